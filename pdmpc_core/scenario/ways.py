"""A vehicle's *remaining way*, on which the right of way is settled, and the times of that order.

It runs along the route from the end of the plan, and on through any conflict zone that it reaches.
"""

from pdmpc_core.messages import Plan
from pdmpc_core.scenario import Scenario
from pdmpc_core.vehicle.stopping import free_distance

WAY_BEYOND = 3  # vehicle lengths; enough to leave a lane that it crosses, or to pull out
# In steps without progress:
OVERDUE = 10  # after which a vehicle goes before all that it can
PATIENCE = 25  # after which it no longer expects what holds it up to move


def plan_end(scenario: Scenario, plan: Plan) -> float:
    """A station, roughly."""
    automaton = scenario.automaton
    return plan.station + sum([automaton.lengths[m] for m in automaton.maneuvers(plan.trims)])


def way_end(scenario: Scenario, plan: Plan, speed: float, age: int = 0) -> float:
    """The station, for a vehicle that aims for this speed. Its next plan ends no further.

    If it may have had other plans for `age` steps, this is the furthest that its way can end now.
    """
    automaton, profile, route = scenario.automaton, scenario.profile, scenario.route(plan)
    if profile.kind == "road":
        stride = free_distance(profile, max([automaton.trims[t].speed for t in plan.trims]))
    else:
        stride = automaton.range * min(speed / automaton.top_speed, 1.0)
    end, free = plan_end(scenario, plan), plan.station + stride
    if age:
        end = free + age * automaton.top_speed * profile.step_time
    elif plan.stalled or not speed:
        return end
    detour = plan.detour_begin + len(plan.detour) * route.spacing if plan.detour else end
    # From a goal inside a zone it may be sent on, so it needs a way out.
    return route.beyond_zone(min(max(end + WAY_BEYOND * profile.length, free, detour), route.goal))


def way_bounds(scenario: Scenario, plan: Plan, speed: float) -> tuple[float, ...]:
    """Least x, least y, greatest x and greatest y of its ground."""
    route, length = scenario.route(plan), scenario.profile.length
    x, y = route.points_between(plan_end(scenario, plan), way_end(scenario, plan, speed))
    room = length + max(map(abs, plan.detour), default=0.0)
    return min(x) - room, min(y) - room, max(x) + room, max(y) + room
