"""What a vehicle announces when something parked or slow is in its way: a detour, or a stall."""

import math
from collections.abc import Iterator, Sequence

from pdmpc_core.geometry.convex import Polygons
from pdmpc_core.messages import Plan
from pdmpc_core.scenario import Scenario
from pdmpc_planner.agents import Agent, Situation, way_of
from pdmpc_planner.driving import traffic
from pdmpc_planner.driving.detour import find_detour, lies_in, pull_out_room
from pdmpc_planner.driving.guidance import JAMMED_AFTER, Guidance, is_slow
from pdmpc_planner.way import NOWHERE

RETRY_STEPS = 10  # between a stalled vehicle's searches for a detour
OVERTAKE_STEPS = 3  # the same behind a slow vehicle
OVERTAKE_FROM = 2.5  # times the room for pulling out
CUT_IN = 1.5  # vehicle lengths ahead of a slow vehicle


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
        for mark, speed in sorted(_slow_ahead(scenario, situation))[:1]:
            plan = _overtaking(scenario, situation, plan, mark, speed, standing) or plan
    route = scenario.route(plan.route)
    if plan.detour and plan.station >= plan.detour_begin + len(plan.detour) * route.spacing:
        return (
            plan._replace(detour_begin=0.0, detour=()) if lies_in(scenario, plan, route) else plan
        )
    return plan


def _in_the_way(situation: Situation, standing: Sequence[Polygons]) -> Iterator[Polygons]:
    yield from standing
    yield from (other.place for _, other in situation.neighbours if other.parked)
    yield from (claim.ground for claim in situation.claims.values())


def _slow_ahead(scenario: Scenario, situation: Situation) -> Iterator[tuple[int, float]]:
    """The mark and the speed of each slow vehicle that is near enough to be overtaken."""
    own, way = situation.own, situation.own.way
    bodies = [
        (other.place, other.speed)
        for meeting, other in situation.neighbours
        if meeting.own_gap >= 0 and is_slow(other.speed, own) and not _is_oncoming(own, other)
    ] + [
        (traffic.footprint(other), other.speed)
        for other in situation.obstacles
        if is_slow(other.speed, own) and math.cos(other.yaw - own.plan.yaw) > 0.7
    ]
    for body, speed in bodies:
        mark = way.first_contact(body, way.here)
        if NOWHERE != mark < way.here + OVERTAKE_FROM * pull_out_room(scenario) / way.spacing:
            yield mark, speed


def _overtaking(
    scenario: Scenario,
    situation: Situation,
    plan: Plan,
    mark: int,
    speed: float,
    standing: Sequence[Polygons],
) -> Plan | None:
    """With a detour around the ground that a slow vehicle covers until it has been passed."""
    own, profile, route = situation.own, scenario.profile, scenario.route(plan.route)
    contact = own.way.origin + mark * own.way.spacing
    seconds = (contact - plan.station + 2 * profile.length) / (own.speed - speed)
    stretch = CUT_IN * profile.length + speed * seconds
    if stretch > scenario.look_ahead:
        return None
    lane = way_of(scenario, plan._replace(detour=()), contact + profile.length / 2, stretch)
    slow = lane.claim(lane.here, profile.margin)
    others = [other for _, other in situation.neighbours]
    parked = Polygons.lasting(
        [
            slow,
            *_in_the_way(situation, standing),
            *(other.place for other in others if other.state.waited or is_slow(other.speed, own)),
            *(other.claim for other in others if _is_oncoming(own, other)),
        ]
    )
    # Only a road with one lane and no crossing ahead is a reason to use the oncoming one.
    lanelet = scenario.road.lanelets[route.itinerary.lanelets[route.places(contact)[0]]]
    passing = range(route.index(plan.station), route.index(plan.station) + 2 * own.way.count)
    single = not lanelet.neighbours and not route.in_zone.take(passing, mode="wrap").any()
    return find_detour(scenario, plan, contact + stretch, parked, None if single else route.walls)


def _is_oncoming(own: Agent, other: Agent) -> bool:
    return own.heading[0] * other.heading[0] + own.heading[1] * other.heading[1] < -0.7
