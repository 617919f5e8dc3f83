"""The reference: where a vehicle would be at each step if it were alone. The cost is its distance.

That is the cost which the paper's authors report. It does not depend on the rules or on the
other vehicles, so it compares any two methods.
"""

import math

import numpy as np

from pdmpc_core.caching import cached_in_first_argument
from pdmpc_core.geometry import Array
from pdmpc_core.messages import Plan
from pdmpc_core.road.route import Route
from pdmpc_core.scenario import Scenario
from pdmpc_core.scenario.cost import Point, cost, points_along
from pdmpc_core.scenario.profile_choice import usual_speed
from pdmpc_core.vehicle.automaton import Automaton
from pdmpc_core.vehicle.trims import MAX_TRIMS


def cost_of(scenario: Scenario, plan: Plan, speed: float, waited: float) -> float:
    """The summed squared distances of the plan's positions from its reference points, in m²."""
    automaton = scenario.automaton
    poses = automaton.path(plan)[1:]
    return cost(poses, reference_points(scenario, plan, speed, waited))


def reference_points(scenario: Scenario, plan: Plan, speed: float, waited: float) -> list[Point]:
    """One for the end of each step, on the plan's route."""
    route = scenario.route(plan)
    marks = [ahead / route.spacing for ahead in distances_ahead(scenario, plan, speed, waited)]
    here, goal = plan.station / route.spacing, route.goal / route.spacing
    return points_along(route.table, here, marks, goal, route.loop)


def distances_ahead(scenario: Scenario, plan: Plan, speed: float, waited: float) -> list[float]:
    """Of the reference points from the plan's start, for a vehicle that aims for `speed`."""
    automaton = scenario.automaton
    speed = min(speed, automaton.top_speed, _speed_limit(scenario, plan))
    distances = _free_distances(automaton, plan.trims[0], speed)
    if lead := _hop_lead(automaton, speed, waited):
        return [max(distance + lead, 0.0) for distance in distances]
    return distances


def braking_distances(automaton: Automaton, trim: int) -> list[float]:
    """Distances from the start, braking as hard as the automaton allows."""
    trims, distances, reached = automaton.trims, [], 0.0
    for _ in range(automaton.profile.horizon):
        slowest = min(automaton.in_gear(trim, reverse=False), key=lambda b: trims[b].speed)
        reached += automaton.lengths[automaton.maneuver[trim, slowest]]
        distances.append(reached)
        trim = slowest
    return distances


def _speed_limit(scenario: Scenario, plan: Plan) -> float:
    """The lowest that a plan can get to."""
    if not scenario.has_speed_limits:
        return math.inf
    route = scenario.route(plan)
    return _limits_ahead(route, scenario)[route.index(plan.station)]


@cached_in_first_argument(maxsize=1)
def _limits_ahead(route: Route, scenario: Scenario) -> list[float]:
    count = int(scenario.look_ahead / 2 / route.spacing)
    limits = np.pad(speeds_along(route, scenario)[1], (0, count), "wrap" if route.loop else "edge")
    return list(np.lib.stride_tricks.sliding_window_view(limits, count + 1).min(axis=1).tolist())


@cached_in_first_argument(maxsize=1)
def speeds_along(route: Route, scenario: Scenario) -> tuple[Array, Array]:
    """For each station of the route: the usual speed, and the limit."""
    settings, profile = scenario.settings, route.profile
    usual, signed = np.full((2, len(route.points)), np.inf)
    for number, (begin, end) in zip(route.itinerary.lanelets, route.spans.tolist(), strict=True):
        lanelet = scenario.road.lanelets[number]
        speed = usual_speed(lanelet, settings, profile)
        # Speeds are compared at the ends of steps, and the spans are rough.
        early = min(speed, profile.max_speed) * profile.step_time + profile.length / 2
        rows = np.arange((begin - early) // route.spacing, (end + early) / route.spacing, dtype=int)
        rows = rows % len(usual) if route.loop else rows[(rows >= 0) & (rows < len(usual))]
        usual[rows] = np.minimum(usual[rows], speed)
        if lanelet.speed_limit and settings.speed_limits:
            signed[rows] = np.minimum(signed[rows], speed)
    return usual, signed


@cached_in_first_argument(maxsize=8 * MAX_TRIMS)
def _free_distances(automaton: Automaton, trim: int, speed: float) -> list[float]:
    """Distances from the start, taking the fastest trim that still allows a stop, up to `speed`."""
    profile, trims = automaton.profile, automaton.trims
    distances, reached = [], 0.0
    for left in range(profile.horizon - 1, -1, -1):
        options = [b for b in automaton.successors[trim] if automaton.steps_to_rest[b] <= left]
        fastest = max(options, key=lambda b: (trims[b].speed, -abs(trims[b].steering)))
        speeds = [min(max(trims[t].speed, 0.0), speed) for t in (trim, fastest)]
        reached += profile.step_time * sum(speeds) / 2
        distances.append(reached)
        trim = fastest
    return distances


def _hop_lead(automaton: Automaton, speed: float, waited: float) -> float:
    """How far the reference has run ahead of a vehicle that stands between two hops.

    One that should be slower than its slowest trim has to hop. If its reference began anew at each
    step, the next hop would be put off for ever.
    """
    if speed >= automaton.top_speed:
        return 0.0
    slowest = min(trim.speed for trim in automaton.trims if trim.speed > 0 and not trim.steering)
    if not 0 < speed < slowest:
        return 0.0
    hop = slowest * automaton.profile.step_time
    return min(speed * (waited + automaton.profile.step_time), 1.5 * hop) - hop / 2
