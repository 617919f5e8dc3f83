"""Ways to say which two vehicles are coupled.

Safety does not depend on them. Two that are not coupled avoid each other's reachable sets.
"""

import math
from functools import cached_property
from typing import Protocol

import shapely

from pdmpc_core.caching import cached_in_first_argument
from pdmpc_core.geometry import Array, Pose
from pdmpc_core.road.corridor import Corridors
from pdmpc_core.scenario import Scenario
from pdmpc_planner.method.agents import Agent
from pdmpc_planner.method.coupling import can_meet


class VehicleView:
    """What a coupler sees of a vehicle."""

    def __init__(self, agent: Agent) -> None:
        self._scenario = scenario = agent.scenario
        self._agent = agent
        self.id = agent.vehicle
        self.pose = agent.plan.pose
        self.speed = scenario.automaton.speed(agent.plan)

    @cached_property
    def path(self) -> list[Pose]:
        """Its pose now, and after each step of its current plan."""
        return self._scenario.automaton.path(self._agent.plan)

    @cached_property
    def lanelets(self) -> list[int]:
        """Those of its route that it can get to within the horizon, the one that it is on first."""
        plan = self._agent.plan
        route, ahead = self._scenario.route(plan), self._scenario.automaton.range
        here = route.lap_station(plan.station)
        found = [
            (begin + lap, number)
            for lap in ((0.0, route.length) if route.loop else (0.0,))
            for number, (begin, end) in zip(
                route.itinerary.lanelets, route.spans.tolist(), strict=True
            )
            if begin + lap <= here + ahead and end + lap >= here
        ]
        return list(dict.fromkeys(number for _, number in sorted(found)))

    def reachable_set(self, step: int) -> list[Array]:
        """Convex outlines that hold all that it can occupy in a step of the horizon, from 0."""
        return self._agent.reach.outlines(step)

    def can_meet(self, other: "VehicleView") -> bool:
        """Whether the two reachable sets overlap at some step."""
        return can_meet(self._scenario, self._agent, other._agent)


class Coupler(Protocol):
    def couple(self, first: VehicleView, second: VehicleView) -> bool:
        """Whether the two are coupled. The first has the lower id."""


class Always:
    def __init__(self, coupled: bool) -> None:
        self._coupled = coupled

    def couple(self, first: VehicleView, second: VehicleView) -> bool:
        return self._coupled


class DistanceCoupler:
    """Near enough to meet head-on and, on a road, bound for lanelets that touch."""

    def __init__(self, scenario: Scenario) -> None:
        self._scenario = scenario

    def couple(self, first: VehicleView, second: VehicleView) -> bool:
        scenario = self._scenario
        if math.dist(first.pose[:2], second.pose[:2]) > 2 * scenario.longest_range:
            return False
        return scenario.road.open_ground or any(
            not _touching(scenario.corridors, number).isdisjoint(second.lanelets)
            for number in first.lanelets
        )


@cached_in_first_argument(maxsize=None)
def _touching(corridors: Corridors, number: int) -> frozenset[int]:
    outline = shapely.polygons(corridors.road.lanelets[number].outline)
    return frozenset(lanelet.id for lanelet in corridors.near(outline, corridors.gap))
