"""What a held-up vehicle announces for the next round: a detour, a stall, or reverse gear."""

from collections.abc import Sequence

from pdmpc_core.convex import Polygons
from pdmpc_core.messages import Encounter, Plan
from pdmpc_core.scenario import Scenario
from pdmpc_planner.detour import find_detour, pull_out_room
from pdmpc_planner.guidance import JAMMED_AFTER
from pdmpc_planner.outlook import Outlook

RETRY_STEPS = 10  # between a stalled vehicle's searches for a detour
BACK_OFF = 1.5  # times the room for pulling out: how far a vehicle retreats to find a detour


def around_barrier(
    scenario: Scenario,
    own: Outlook,
    plan: Plan,
    barrier: int,
    limiting: bool,
    neighbours: Sequence[tuple[Encounter, Outlook]],
    standing: Sequence[Polygons],
) -> tuple[Plan, bool]:
    """The plan with a detour, or stalled; and whether the vehicle should back up first.

    A barrier is `limiting` once it shortens the plan. One that a detour merely grazes is not.
    """
    due = (plan.step + plan.vehicle) % RETRY_STEPS == 0
    if limiting and own.plan.stalled and not due:
        return plan._replace(stalled=True), False
    if not limiting and not (due and plan.detour and own.state.waited >= JAMMED_AFTER):
        return plan, False
    way, route = own.way, scenario.route(plan.route)
    contact = way.origin + barrier * way.spacing
    fixed = [*standing, *(other.place for _, other in neighbours if not other.replans)]
    queued = [other.place for _, other in neighbours if other.plan.stalled]
    pose = plan.x, plan.y, plan.yaw
    detour = find_detour(scenario, plan, plan.station, pose, contact, _merged([*fixed, *queued]))
    if detour is not None:
        return detour, False
    # Only the first in a queue retreats. Those behind it make room, so they do not count.
    retreat = contact - BACK_OFF * pull_out_room(scenario)
    too_close = (
        scenario.automaton.rests(own.plan)
        and plan.station > retreat + way.spacing
        and any(way.first_contact(polygons, way.here) == barrier for polygons in fixed)
        and find_detour(scenario, plan, retreat, route.pose(retreat), contact, _merged(fixed))
    )
    return plan._replace(stalled=True), bool(too_close)


def must_make_room(scenario: Scenario, neighbours: Sequence[tuple[Encounter, Outlook]]) -> bool:
    """Whether the vehicle just ahead is waiting to back up."""
    return any(
        other.plan.reverse and 0 <= meeting.own_gap < scenario.profile.length
        for meeting, other in neighbours
    )


def _merged(groups: Sequence[Polygons]) -> Polygons:
    """All the polygons, holding at every step."""
    return Polygons(outline for group in groups for outline in group.outlines())
