"""What a held-up vehicle announces for the next round: a detour, a stall, or reverse gear."""

from collections.abc import Sequence

from pdmpc_core.geometry.convex import Polygons
from pdmpc_core.messages import Plan
from pdmpc_core.scenario import Scenario
from pdmpc_planner.agents import Situation
from pdmpc_planner.driving.detour import find_detour, pull_out_room, without_finished_detour
from pdmpc_planner.driving.guidance import JAMMED_AFTER, Guidance
from pdmpc_planner.way import NOWHERE

RETRY_STEPS = 10  # between a stalled vehicle's searches for a detour
BACK_OFF = 1.5  # times the room for pulling out: how far a vehicle retreats to find a detour


def announce(
    scenario: Scenario,
    situation: Situation,
    plan: Plan,
    guidance: Guidance,
    standing: Sequence[Polygons],
    back_up: bool,
) -> Plan:
    """The new plan with its announcements. Reverse gear is engaged on the current plan instead."""
    own = situation.own
    if guidance.barrier != NOWHERE:
        due = (plan.step + plan.vehicle) % RETRY_STEPS == 0
        if guidance.limited and own.plan.stalled and not due:
            plan = plan._replace(stalled=True)
        elif guidance.limited or (due and plan.detour and own.state.waited >= JAMMED_AFTER):
            plan, too_close = _around(scenario, situation, plan, guidance.barrier, standing)
            back_up |= too_close
    if own.state.waited and not back_up:  # make room for the vehicle just ahead
        back_up = any(
            other.plan.reverse and 0 <= meeting.own_gap < scenario.profile.length
            for meeting, other in situation.neighbours
        )
    if back_up and scenario.automaton.rests(own.plan):
        return plan._replace(trims=own.plan.trims, reverse=True)
    if plan.detour and guidance.barrier == NOWHERE:
        return without_finished_detour(scenario, plan)
    return plan


def _around(
    scenario: Scenario, situation: Situation, plan: Plan, barrier: int, standing: Sequence[Polygons]
) -> tuple[Plan, bool]:
    """The plan with a detour, or stalled; and whether backing up would allow a detour."""
    own, neighbours = situation.own, situation.neighbours
    way, route = own.way, scenario.route(plan.route)
    contact = way.origin + barrier * way.spacing
    fixed = [*standing, *(other.place for _, other in neighbours if other.fixed)]
    queued = [other.place for _, other in neighbours if other.plan.stalled]
    parked = _merged([*fixed, *queued])
    detour = find_detour(scenario, plan, plan.station, plan.pose, contact, parked)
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


def _merged(groups: Sequence[Polygons]) -> Polygons:
    """All the polygons, holding at every step."""
    return Polygons(outline for group in groups for outline in group.outlines())
