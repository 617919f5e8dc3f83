"""Passing something parked: a sideways shift of the way, where the corridor has room for it."""

from collections.abc import Sequence

from pdmpc_core.convex import Polygons
from pdmpc_core.messages import Plan
from pdmpc_core.scenario import Scenario
from pdmpc_planner.outlook import Outlook, ramp_length, way_of
from pdmpc_planner.way import NOWHERE

OFFSETS = (0.5, -0.5, 1.0, -1.0, 0.75, -0.75, 0.25, -0.25, 1.15, -1.15)  # lane widths, left first
LONGEST = 24  # vehicle lengths that a detour may last
BEGUN = 0.2  # share of the ramp after which the vehicle has noticeably left its lane


def without_finished_detour(scenario: Scenario, plan: Plan) -> Plan:
    """The plan without its detour once that lies behind, with room to back up."""
    if plan.detour_offset:
        over = plan.detour_end + ramp_length(scenario, plan.detour_offset)
        if plan.station > over + scenario.profile.length:
            return plan._replace(detour_begin=0.0, detour_end=0.0, detour_offset=0.0)
    return plan


def find_detour(
    scenario: Scenario, own: Outlook, barrier: int, parked: Sequence[Polygons]
) -> tuple[Plan | None, bool]:
    """A plan whose way passes the barrier, if any; else whether backing up would allow one."""
    plan, way = own.plan, own.way
    here = way.origin + way.here * way.spacing
    contact = way.origin + barrier * way.spacing
    if plan.detour_offset:
        ramp = ramp_length(scenario, plan.detour_offset)
        if plan.detour_begin - (1 - BEGUN) * ramp < here < plan.detour_end + (1 - BEGUN) * ramp:
            # Already out of its lane: all that it can do is to stay out for longer.
            longer = plan._replace(detour_end=max(plan.detour_end, contact))
            return _extended(scenario, longer, parked, here), False
    too_close = False
    for share in OFFSETS:
        offset = share * scenario.road.lane_width
        ramp = ramp_length(scenario, offset)
        for lead in (1, -1, -3):  # marks after touching at which the shift is complete
            begin = contact + lead * way.spacing
            trial = plan._replace(detour_begin=begin, detour_end=begin, detour_offset=offset)
            found = _extended(scenario, trial, parked, max(begin - ramp, here - ramp))
            if found is not None:
                if here <= begin - (1 - BEGUN) * ramp:
                    return found, False
                too_close = True
                break
    return None, too_close


def _extended(
    scenario: Scenario, plan: Plan, parked: Sequence[Polygons], begin: float
) -> Plan | None:
    """The plan with its detour drawn out until the way back is clear, if it ever is."""
    profile, route = scenario.profile, scenario.route(plan.route)
    ramp = ramp_length(scenario, plan.detour_offset)
    for _ in range(2 * LONGEST):
        if plan.detour_end + ramp > route.goal:
            break
        distance = plan.detour_end + ramp + profile.length - begin
        way = way_of(scenario, plan, begin, distance, False, clearance=profile.margin)
        bare = way_of(scenario, plan, begin, distance, False)
        marks = [way.first_contact(polygons, way.here) for polygons in parked]
        wall = bare.first_contact(route.walls, bare.here)
        if wall != NOWHERE and way.origin + wall * way.spacing < plan.detour_end + ramp / 2:
            break
        touching = [mark for mark in marks if mark != NOWHERE]
        if not touching:
            return plan
        if way.origin + min(touching) * way.spacing <= plan.detour_end:
            break
        plan = plan._replace(detour_end=plan.detour_end + profile.length / 2)
    return None
