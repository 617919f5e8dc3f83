"""What a held-up vehicle announces for the next round: a detour, a stall, or reverse gear."""

from collections.abc import Sequence

from pdmpc_core.convex import Polygons
from pdmpc_core.messages import Encounter, Plan
from pdmpc_core.scenario import Scenario
from pdmpc_planner.detour import find_detour, pull_out_room
from pdmpc_planner.outlook import Outlook

RETRY_STEPS = 10  # between a stalled vehicle's searches for a detour
BACK_OFF = 1.5  # times the room for pulling out: how far a vehicle retreats to find a detour


def around_barrier(
    scenario: Scenario,
    own: Outlook,
    plan: Plan,
    barrier: int,
    neighbours: Sequence[tuple[Encounter, Outlook]],
    standing: Sequence[Polygons],
) -> tuple[Plan, bool]:
    """The plan with a detour, or stalled; and whether the vehicle should back up first."""
    if own.plan.stalled and (plan.step + plan.vehicle) % RETRY_STEPS:
        return plan._replace(stalled=True), False
    way, route = own.way, scenario.route(plan.route)
    contact = way.origin + barrier * way.spacing
    fixed = [*standing, *(other.place for _, other in neighbours if not other.replans)]
    queued = [other.place for _, other in neighbours if other.plan.stalled]
    pose = plan.x, plan.y, plan.yaw
    detour = find_detour(scenario, plan, plan.station, pose, contact, _merged([*fixed, *queued]))
    if detour is not None:
        return detour, False
    if not scenario.automaton.rests(own.plan):
        return plan._replace(stalled=True), False
    retreat = contact - BACK_OFF * pull_out_room(scenario)
    if plan.station > retreat + way.spacing:
        # Those who queue behind will make room, so they do not count.
        if find_detour(scenario, plan, retreat, route.pose(retreat), contact, _merged(fixed)):
            return plan, True
    # It will be here for long, so it had better not block a crossing.
    in_zone = bool(route.in_zone[route.index(plan.station)])
    return plan._replace(stalled=not in_zone), in_zone


def must_make_room(scenario: Scenario, neighbours: Sequence[tuple[Encounter, Outlook]]) -> bool:
    """Whether the vehicle just ahead is waiting to back up."""
    return any(
        other.plan.reverse and 0 <= meeting.own_gap < scenario.profile.length
        for meeting, other in neighbours
    )


def _merged(groups: Sequence[Polygons]) -> Polygons:
    """All the polygons, holding at every step."""
    return Polygons(outline for group in groups for outline in group.outlines())
