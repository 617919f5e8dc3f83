"""What a vehicle announces when something parked or slow is in its way: a detour, or a stall."""

from collections.abc import Iterator, Sequence

from pdmpc_core.geometry.convex import Polygons
from pdmpc_core.messages import Plan
from pdmpc_core.scenario import Scenario
from pdmpc_planner.agents import Situation
from pdmpc_planner.driving.detour import find_detour, lies_in
from pdmpc_planner.driving.guidance import JAMMED_AFTER, Guidance
from pdmpc_planner.driving.overtaking import overtaking
from pdmpc_planner.way import NOWHERE

RETRY_STEPS = 10  # between a stalled vehicle's searches for a detour
OVERTAKE_STEPS = 3  # the same behind a slow vehicle


def announce(
    scenario: Scenario,
    situation: Situation,
    plan: Plan,
    guidance: Guidance,
    standing: Sequence[Polygons],
) -> Plan:
    """The new plan with its announcements."""
    own = situation.own
    if guidance.barrier != NOWHERE:
        due = (plan.step + plan.vehicle) % RETRY_STEPS == 0
        if guidance.limited and own.plan.stalled and not due:
            return plan._replace(stalled=True)
        if guidance.limited or (due and plan.detour and own.state.waited >= JAMMED_AFTER):
            contact = own.way.origin + guidance.barrier * own.way.spacing
            parked = Polygons.lasting(_in_the_way(situation, standing))
            return find_detour(scenario, plan, contact, parked) or plan._replace(stalled=True)
        return plan
    if (plan.step + plan.vehicle) % OVERTAKE_STEPS == 0:
        plan = overtaking(scenario, situation, plan, _in_the_way(situation, standing)) or plan
    route = scenario.route(plan)
    if plan.detour and plan.station >= plan.detour_begin + len(plan.detour) * route.spacing:
        return (
            plan._replace(detour_begin=0.0, detour=()) if lies_in(scenario, plan, route) else plan
        )
    return plan


def _in_the_way(situation: Situation, standing: Sequence[Polygons]) -> Iterator[Polygons]:
    yield from standing
    yield from (other.place for _, other in situation.neighbours if other.parked)
    yield from (claim.ground for claim in situation.claims.values())
