"""What a new plan must avoid of each coupled neighbour, under each set of rules.

docs/safety.md proves that `reservations` keeps all plans disjoint.
"""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

from pdmpc_core.geometry.convex import Polygons
from pdmpc_core.geometry.shapes import moved
from pdmpc_core.messages import Assignment
from pdmpc_core.scenario import Scenario
from pdmpc_planner.agents import Agent, Reservation


class Constraints(NamedTuple):
    obstacles: dict[int, Polygons]  # by vehicle
    threats: dict[int, Polygons]  # these bind only outside the vehicle's own current plan
    relies_on: tuple[int, ...]


def reserving(
    scenario: Scenario,
    coupled: Sequence[Agent],
    assignment: Assignment,
    reservations: Mapping[int, Reservation],
) -> Constraints:
    obstacles, threats = {}, {}
    for other in coupled:
        vehicle = other.vehicle
        obstacles[vehicle] = reservations.get(vehicle, other).occupancy
        known = vehicle in reservations or vehicle in assignment.settled or not other.replans
        if not known and vehicle not in assignment.below:
            threats[vehicle] = other.reach
    return Constraints(obstacles, threats, tuple(reservations))


def published(
    scenario: Scenario,
    coupled: Sequence[Agent],
    assignment: Assignment,
    reservations: Mapping[int, Reservation],
) -> Constraints:
    """The paper's rules. Relying on every neighbour makes a whole component fall back together."""
    obstacles = {}
    for other in coupled:
        vehicle, plan = other.vehicle, other.plan
        if vehicle in assignment.below:
            start = scenario.automaton.poses(plan)[0]
            obstacles[vehicle] = Polygons([moved(scenario.automaton.footprint, start)])
        elif vehicle in reservations or vehicle in assignment.settled:
            obstacles[vehicle] = reservations.get(vehicle, other).occupancy
        else:
            obstacles[vehicle] = other.reach
    return Constraints(obstacles, {}, tuple(other.vehicle for other in coupled if other.replans))


def previous_plans(
    scenario: Scenario,
    coupled: Sequence[Agent],
    assignment: Assignment,
    reservations: Mapping[int, Reservation],
) -> Constraints:
    """The paper's unsafe baseline: trust a parallel predecessor to keep to its last plan."""
    obstacles = {
        other.vehicle: reservations.get(other.vehicle, other).occupancy
        for other in coupled
        if other.vehicle not in assignment.below
    }
    return Constraints(obstacles, {}, ())


RULES = {
    "reservations": reserving,
    "paper": published,
    "previous-plan": previous_plans,
    "none": previous_plans,  # with nobody coupled
}
