"""Where the vehicles of a demand come onto the map and leave it, and the plans that they bring."""

import math

from pdmpc_core.caching import cached_in_first_argument
from pdmpc_core.geometry import Pose
from pdmpc_core.messages import Plan
from pdmpc_core.road.mission import Transit
from pdmpc_core.road.route import Route
from pdmpc_core.road.stop_lines import gates_ahead
from pdmpc_core.scenario import Scenario
from pdmpc_core.scenario.reference import speeds_along
from pdmpc_core.scenario.ways import plan_end

HELD = 2  # steps for which such a plan keeps its speed, until the planner's first one comes
PREVIEW = 0.8  # s; and a vehicle length
ASTRAY = 0.2  # vehicle widths by which it may end beside its route


def entry_station(scenario: Scenario) -> float:
    """The tail is just on the map there."""
    return scenario.profile.length / 2 + scenario.profile.margin


@cached_in_first_argument(maxsize=None)
def exit_station(route: Route, scenario: Scenario, last: int) -> float:
    """At which the nose reaches the end of a lanelet; infinite if the route does not take it."""
    if last not in (path := route.itinerary.lanelets):
        return math.inf
    lanelet, length = scenario.road.lanelets[last], scenario.profile.length
    (x, y), (dx, dy) = lanelet.centre[-1].tolist(), lanelet.directions[-1].tolist()
    latest = route.spans[len(path) - 1 - path[::-1].index(last), 1] + 2 * length
    return route.project((x, y, math.atan2(dy, dx)), latest)[0] - entry_station(scenario)


def finishing_time(scenario: Scenario, plan: Plan, station: float) -> float | None:
    """When the plan gets to a station, if it does so within its first step."""
    stride = scenario.automaton.lengths[scenario.automaton.maneuvers(plan.trims)[0]]
    if plan.station + stride <= station:
        return None
    share = max(station - plan.station, 0.0) / stride if stride > 0 else 0.0
    return (plan.step + share) * scenario.profile.step_time


@cached_in_first_argument(maxsize=None)
def entry_plans(route: Route, scenario: Scenario, transit: Transit) -> list[Plan]:
    """One for each speed at which a vehicle may enter, the fastest first and the last at rest.

    Each comes to rest along the route, short of any junction and stop line.
    """
    automaton, begin = scenario.automaton, entry_station(scenario)
    resting = scenario.resting_plan(0, 0, route.pose(begin), transit, begin)
    gate = next(gates_ahead(route, begin), None)
    usual = speeds_along(route, scenario)[0][route.index(begin)]
    straight = {t.speed: k for k, t in enumerate(automaton.trims) if not t.steering}
    plans = []
    for speed in sorted((v for v in straight if 0 < v <= usual + 1e-6), reverse=True):
        plan = resting._replace(trims=_stopping(scenario, route, resting, straight[speed]))
        if not automaton.allows(plan.trims):
            continue
        end, bodies = plan_end(scenario, plan), automaton.bodies(plan)
        last = automaton.last_pose(plan)
        if not (
            (gate and end > gate.halt)
            or route.in_zone[route.index(begin) : route.index(end) + 1].any()
            or abs(_aside(route, last, end)) > ASTRAY * scenario.profile.width
            or bodies.overlaps(route.walls)
            or automaton.occupancy(plan).overlaps(scenario.obstacle_polygons)
        ):
            plans.append(plan)
    return [*plans, resting]


def _stopping(scenario: Scenario, route: Route, start: Plan, trim: int) -> tuple[int, ...]:
    """In each step it takes the steering that points it best at the route ahead."""
    automaton, profile = scenario.automaton, scenario.profile
    trims, pose, station = [trim], start.pose, start.station
    for step in range(profile.horizon):
        following = automaton.in_gear(trims[-1], reverse=False)
        speeds = {automaton.trims[b].speed for b in following}
        speed = automaton.trims[trim].speed
        holds = step < HELD and automaton.steps_to_rest[trim] < profile.horizon - step
        speed = speed if holds and speed in speeds else min(speeds)
        ahead, options = profile.length + PREVIEW * profile.time_scale * speed, []
        for option in (b for b in following if automaton.trims[b].speed == speed):
            maneuver = automaton.maneuver[trims[-1], option]
            x, y, yaw = after = automaton.chain(pose, (maneuver,))[1]
            steering = automaton.trims[option].steering
            yaw += ahead / 2 * math.tan(steering) / profile.wheelbase
            reached = station + automaton.lengths[maneuver]
            aim = x + ahead * math.cos(yaw), y + ahead * math.sin(yaw), yaw
            miss = abs(_aside(route, aim, reached + ahead))
            options.append((round(miss, 6), abs(steering), option, after, reached))
        *_, option, pose, station = min(options)
        trims.append(option)
    return tuple(trims)


def _aside(route: Route, pose: Pose, station: float) -> float:
    x, y, c, s = route.table[route.index(station), :4].tolist()
    return float((pose[1] - y) * c - (pose[0] - x) * s)
