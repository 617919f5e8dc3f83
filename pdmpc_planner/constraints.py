"""What a new plan must avoid of each coupled neighbour, under each set of rules.

docs/safety.md proves that `reservations` keeps all plans disjoint.
"""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

from pdmpc_core.convex import Polygons
from pdmpc_core.messages import Assignment
from pdmpc_core.scenario import Scenario
from pdmpc_core.shapes import moved
from pdmpc_planner.outlook import Course, Outlook


class Constraints(NamedTuple):
    obstacles: dict[int, Polygons]  # by vehicle
    threats: dict[int, Polygons]  # these bind only outside the vehicle's own current plan
    relies_on: tuple[int, ...]


def reservations(
    scenario: Scenario,
    coupled: Sequence[Outlook],
    assignment: Assignment,
    courses: Mapping[int, Course],
) -> Constraints:
    obstacles, threats = {}, {}
    for other in coupled:
        vehicle = other.vehicle
        obstacles[vehicle] = courses.get(vehicle, other).occupancy
        known = vehicle in courses or vehicle in assignment.settled or not other.replans
        if not known and vehicle not in assignment.below:
            threats[vehicle] = other.reach
    return Constraints(obstacles, threats, tuple(courses))


def published(
    scenario: Scenario,
    coupled: Sequence[Outlook],
    assignment: Assignment,
    courses: Mapping[int, Course],
) -> Constraints:
    """The paper's rules. Relying on every neighbour makes a whole component fall back together."""
    obstacles = {}
    for other in coupled:
        vehicle, plan = other.vehicle, other.plan
        if vehicle in assignment.below:
            start = scenario.automaton.poses(plan)[0]
            obstacles[vehicle] = Polygons([moved(scenario.automaton.footprint, start)])
        elif vehicle in courses or vehicle in assignment.settled:
            obstacles[vehicle] = courses.get(vehicle, other).occupancy
        else:
            obstacles[vehicle] = other.reach
    return Constraints(obstacles, {}, tuple(other.vehicle for other in coupled if other.replans))


def previous_plans(
    scenario: Scenario,
    coupled: Sequence[Outlook],
    assignment: Assignment,
    courses: Mapping[int, Course],
) -> Constraints:
    """The paper's unsafe baseline: trust a parallel predecessor to keep to its last plan."""
    obstacles = {
        other.vehicle: courses.get(other.vehicle, other).occupancy
        for other in coupled
        if other.vehicle not in assignment.below
    }
    return Constraints(obstacles, {}, ())


RULES = {
    "reservations": reservations,
    "paper": published,
    "previous-plan": previous_plans,
    "none": previous_plans,  # with nobody coupled
}
