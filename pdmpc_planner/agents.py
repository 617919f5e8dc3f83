"""What follows from one vehicle's committed plan: where it will be, can be and wants to be."""

import math
from collections.abc import Sequence
from functools import cached_property
from typing import NamedTuple

from pdmpc_core.geometry import Pose
from pdmpc_core.geometry.convex import Polygons
from pdmpc_core.messages import Encounter, Obstacle, Plan, Status, VehicleState
from pdmpc_core.scenario import Scenario
from pdmpc_planner.way import Way

CLAIM_ROOM = 0.2  # vehicle widths to either side, since plans follow a way only roughly


def way_of(
    scenario: Scenario, plan: Plan, begin: float, distance: float, pose: Pose | None = None
) -> Way:
    """The plan's route and detour from the station `begin` on."""
    route = scenario.route(plan.route)
    return Way(route, begin, pose, distance, scenario.profile, plan.detour_begin, plan.detour)


class Reservation:
    """Where a plan leads."""

    def __init__(self, scenario: Scenario, plan: Plan, way: Way) -> None:
        automaton = scenario.automaton
        maneuvers = automaton.maneuvers(plan.trims)
        poses = automaton.chain(plan, maneuvers)
        self.way = way
        self._clearance = scenario.profile.margin + CLAIM_ROOM * scenario.profile.width
        self.occupancy = automaton.occupancy_polygons.arranged(maneuvers, poses)
        self.place = automaton.occupancy_polygons.arranged((0,), poses[-1:])  # at rest, at the end
        self.end = way.locate(poses[-1][0], poses[-1][1], way.here - 8, way.count)  # as a mark

    @cached_property
    def claim(self) -> Polygons:
        """The way beyond the plan's end."""
        claim: Polygons = self.way.claim(self.end, self._clearance)
        return claim


class Agent(Reservation):
    def __init__(self, scenario: Scenario, state: VehicleState) -> None:
        plan = state.plan
        super().__init__(
            scenario, plan, way_of(scenario, plan, plan.station, scenario.look_ahead, plan[2:5])
        )
        self.state = state
        self.plan = plan
        self.vehicle = plan.vehicle
        self.replans = state.status == Status.DRIVING
        self.fixed = not self.replans or scenario.missions[plan.vehicle].speed == 0
        self.parked = self.fixed or plan.stalled  # it will stay where its plan ends
        self.reach = scenario.reach(plan, self.occupancy) if self.replans else self.occupancy
        self.met: dict[int, tuple[VehicleState, Encounter | None]] = {}  # by the other's id
        self._next: tuple[Plan, Reservation] | None = None
        self.heading = math.cos(plan.yaw), math.sin(plan.yaw)

    def after(self, scenario: Scenario, plan: Plan) -> Reservation | None:
        """The reservation of the vehicle's new plan, or None if that is not a sound successor."""
        if self._next is None or self._next[0] is not plan:
            if plan[:5] != self.plan[:5] or not scenario.is_sound(plan):
                return None
            self._next = plan, Reservation(scenario, plan, self.way)
        return self._next[1]


class Situation(NamedTuple):
    """What a tick told the planner."""

    own: Agent
    neighbours: Sequence[tuple[Encounter, Agent]]
    obstacles: Sequence[Obstacle]


class Agents:
    """Remembers each vehicle's latest agent, so that planners in one process share the work."""

    def __init__(self, scenario: Scenario) -> None:
        self._scenario = scenario
        self._latest: dict[int, Agent] = {}

    def of(self, states: tuple[VehicleState, ...], step: int) -> list[Agent] | None:
        """The agents, or None if a state is not a sound one for this step."""
        agents = []
        for state in states:
            agent = self._latest.get(state.plan.vehicle)
            if agent is None or agent.state is not state:
                plan = state.plan
                if not (plan.step == step and self._scenario.is_sound(plan) and state.waited >= 0):
                    return None
                agent = self._latest[plan.vehicle] = Agent(self._scenario, state)
            agents.append(agent)
        return agents
