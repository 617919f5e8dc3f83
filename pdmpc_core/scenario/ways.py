"""A vehicle's *remaining way*, on which the right of way is settled, and the times of that order.

It runs along the route from the end of the plan, and on through any conflict zone that it reaches.
A red light or a stop sign ends it.
"""

import math

from pdmpc_core.messages import Plan
from pdmpc_core.road.route import Route
from pdmpc_core.scenario import Scenario
from pdmpc_core.vehicle.stopping import stride_of

WAY_BEYOND = 3  # vehicle lengths; enough to leave a lane that it crosses, or to pull out
RUN_UP = 2  # the same, for which a car of the kind `road` waits before a zone
# In steps without progress:
OVERDUE = 10  # after which a vehicle goes before all that it can
ROAD_TURN = 30  # the same for the kind `road`, whose platoons take long to get going
PATIENCE = 25  # after which it no longer expects what holds it up to move


def plan_end(scenario: Scenario, plan: Plan) -> float:
    """A station, roughly."""
    return plan.station + scenario.automaton.distance(plan)


def way_end(scenario: Scenario, plan: Plan, speed: float, age: int = 0) -> float:
    """The station, for a vehicle that aims for this speed. Its next plan ends no further.

    If it may have had other plans for `age` steps, this is the furthest that its way can end now.
    """
    automaton, profile, route = scenario.automaton, scenario.profile, scenario.route(plan)
    fastest = (
        max([automaton.trims[t].speed for t in plan.trims]) if profile.kind == "road" else speed
    )
    end, free = plan_end(scenario, plan), plan.station + stride_of(automaton, fastest)
    if age:
        end = free + age * automaton.top_speed * profile.step_time
    elif plan.stalled or not speed:
        return end
    detour = plan.detour_begin + len(plan.detour) * route.spacing if plan.detour else end
    # From a goal inside a zone it may be sent on, so it needs a way out.
    until = min(max(end + WAY_BEYOND * profile.length, free, detour), route.goal)
    if profile.kind == "road":
        zone = route.next_zone(until)
        until = zone if zone < min(until + RUN_UP * profile.length, route.goal) else until
    until = route.beyond_zone(until)
    return until if age else min(until, max(plan.halt, end))


def passage_end(route: Route, station: float, reach: float) -> float:
    """Of the passage that it is in or within `reach` of, or its goal; or else minus infinity.

    A loop may be one passage all round, so there it ends beyond the next junction out of reach.
    """
    last = route.goal
    if route.loop:
        last = min(route.beyond_zone(route.next_zone(station + reach)), station + route.length / 2)
    ends = [end for at in (station, station + reach) if (end := route.beyond_passage(at)) > at]
    return max(min(max(ends), last), station) if ends else -math.inf


def way_bounds(scenario: Scenario, plan: Plan, speed: float) -> tuple[float, ...]:
    """Least x, least y, greatest x and greatest y of its ground."""
    route, length = scenario.route(plan), scenario.profile.length
    begin, end = plan_end(scenario, plan), way_end(scenario, plan, speed)
    if scenario.has_claims:
        begin, length = plan.station, 2 * max(length, scenario.profile.width)
        end = max(end, passage_end(route, begin, scenario.look_ahead))
    return route.bounds(begin, end, length + max(map(abs, plan.detour)) if plan.detour else length)
