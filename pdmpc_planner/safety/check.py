"""The check that every plan passes before it leaves its planner.

It trusts neither the search nor the policy, and shares no code with them. A plan that passes
meets the constraints, stays on the road and lies in the reachable set that the neighbours know.
"""

import shapely

from pdmpc_core.geometry.convex import Polygons
from pdmpc_core.messages import Plan
from pdmpc_core.scenario import Scenario
from pdmpc_planner.safety.constraints import Constraints
from pdmpc_planner.safety.contact import touch, touching


def objection(scenario: Scenario, plan: Plan, current: Plan, constraints: Constraints) -> str:
    """Why the plan may not take the place of the current one, or ""."""
    automaton = scenario.automaton
    if not (scenario.is_sound(plan) and plan.continues(current)):
        return "does not start where the vehicle is, or is malformed"
    if plan.trims != current.trims:
        gear = -1 if current.reverse else 1
        if automaton.backs_up(current) or any(
            gear * automaton.trims[trim].speed < 0 for trim in plan.trims
        ):
            return "is not in the gear that was announced"
    if scenario.overpasses and not scenario.overpasses.keeps_height(plan, current):
        return "changes to a road above or below"
    # A corridor that it takes on will bound its next plan and its reachable set.
    enters = not plan.detour and (current.detour or not plan.has_route_of(current))
    if enters and (why := _outside(scenario, plan) or _off_road(scenario, plan, plan)):
        return why
    if plan.trims == current.trims:
        return ""  # it takes no new ground
    return _off_road(scenario, plan, current) or conflict(scenario, plan, constraints)


def anchor_objection(scenario: Scenario, plan: Plan, constraints: Constraints) -> str:
    """Why a car that has no plan may not get this one, or ""."""
    if not (scenario.is_sound(plan) and scenario.automaton.rests(plan)):
        return "is malformed"
    return first_objection(scenario, plan, constraints)


def first_objection(scenario: Scenario, plan: Plan, constraints: Constraints) -> str:
    """Why a car may not start on this plan, or ""."""
    if not scenario.is_sound(plan):
        return "is malformed"
    why = _outside(scenario, plan) or _off_road(scenario, plan, plan)
    return why or conflict(scenario, plan, constraints)


def conflict(scenario: Scenario, plan: Plan, constraints: Constraints) -> str:
    occupancy = scenario.automaton.occupancy(plan)
    if touch(occupancy, scenario.obstacle_polygons):
        return "touches an obstacle"
    for vehicle, polygons in constraints.obstacles:
        if touch(occupancy, polygons):
            return overlap_with(vehicle)
    for vehicle, polygons in constraints.threats:
        if touch(occupancy, polygons, constraints.reserved):
            return f"overlaps vehicle {vehicle} or what that can reach"
    for vehicle, polygons in constraints.contested:
        if touch(occupancy, polygons, constraints.promised):
            return f"breaks its promise to vehicle {vehicle}"
    return ""


def overlap_with(vehicle: int) -> str:
    return f"overlaps vehicle {vehicle} or its plan" if vehicle else "touches an obstacle"


def overlapping(occupancies: dict[int, Polygons]) -> list[tuple[int, int]]:
    """The pairs of vehicles whose plans touch."""
    vehicles = sorted(occupancies)
    pairs = touching([occupancies[vehicle] for vehicle in vehicles])
    return [(vehicles[first], vehicles[second]) for first, second in pairs]


def _outside(scenario: Scenario, plan: Plan) -> str:
    """Walls keep a vehicle in only if it starts inside."""
    if plan.detour:
        inside = scenario.corridors.is_on_road(plan.x, plan.y)
    else:
        inside = shapely.contains_xy(scenario.route(plan).surface, plan.x, plan.y)
    return "" if inside else "is off its route's road"


def _off_road(scenario: Scenario, plan: Plan, walled_as: Plan) -> str:
    crosses = touch(scenario.automaton.bodies(plan), scenario.walls(walled_as))
    return "crosses the edge of the road" if crosses else ""
