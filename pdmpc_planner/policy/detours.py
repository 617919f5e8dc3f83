"""A way round: the cheapest chain of short arcs past a barrier, and back to the route.

A detour is published as sideways offsets from the route, so the others see the new way. While it
lasts the vehicle may use the whole roadway, though it prefers its own corridor.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from pdmpc_core.geometry import Array
from pdmpc_core.geometry.convex import Polygons
from pdmpc_core.messages import Plan
from pdmpc_core.road.lane_changes import change_length
from pdmpc_core.scenario.ways import WAY_BEYOND
from pdmpc_core.vehicle.profile import WAY_ROOM
from pdmpc_planner.method import traffic
from pdmpc_planner.method.agents import way_of
from pdmpc_planner.method.navigation import lies_in
from pdmpc_planner.method.problem import ControlProblem
from pdmpc_planner.method.situation import Situation
from pdmpc_planner.policy.right_of_way import ACROSS
from pdmpc_planner.search.arcs import Surroundings, cheapest_offsets
from pdmpc_planner.search.way import NOWHERE


class Barrier(NamedTuple):
    """What is in the way, and will not get out of it soon."""

    mark: int
    vehicle: int
    speed: float


def way_round(problem: ControlProblem, plan: Plan, barrier: Barrier) -> Plan | None:
    """The plan with a detour past it, if there is one."""
    scenario, situation, own = problem.scenario, problem.situation, problem.own
    profile, route, contact = scenario.profile, own.route, own.way.station(barrier.mark)
    lanelet = scenario.road.lanelets[route.itinerary.lanelets[route.places(contact)[0]]]
    edge = scenario.roadways.around(plan.x, plan.y, route).edge
    taken = [ground for _, ground in problem.standing]
    taken += [other.remaining_way for other in situation.others if other.parked]
    passed = contact + profile.length
    if barrier.speed:
        seconds = (passed + profile.length - plan.station) / (own.speed - barrier.speed)
        if profile.kind == "road":  # its plans are long, and may not end within the other's reach
            seconds += traffic.SPEED_ALLOWANCE * profile.horizon * profile.step_time
        stretch = profile.length + barrier.speed * seconds
        slow = next((o.plan for o in situation.others if o.vehicle == barrier.vehicle), None)
        slow = slow or plan._replace(detour=(), station=passed)
        ahead, passed = way_of(scenario, slow, slow.station, stretch), passed + stretch
        # It is in one place at a time, and the search will find the gap beside that.
        taken.append(ahead.ground(ahead.here, ahead.count, -WAY_ROOM * profile.width / 2))
        # Only a road with one lane and no crossing ahead is a reason to use the oncoming one.
        marks = route.index(plan.station) + np.arange(own.way.count + ahead.count)
        if scenario.road.lanes_beside(lanelet) or route.in_zone.take(marks, mode="wrap").any():
            edge = edge.joined(route.oncoming)
        elif _meets_oncoming(situation, passed - plan.station + WAY_BEYOND * profile.length):
            return None

    gentle = change_length(lanelet, profile) * (profile.kind == "road")
    distance = passed - plan.station + scenario.look_ahead + gentle
    way = way_of(scenario, plan._replace(detour=()), plan.station, distance, plan.pose)
    around = Surroundings(scenario, way, Polygons.lasting(taken), edge, route.walls)
    offsets = cheapest_offsets(around, plan.pose, way.mark(passed), way.mark(route.goal))
    if offsets is None:
        return None
    # At speed it changes lanes as gently as there is room for, so as not to slow down.
    for marks_aside in round(gentle / way.spacing), round(gentle / way.spacing / 2):
        smooth = _smoothed(offsets, min(marks_aside, barrier.mark - round(own.way.here)))
        if marks_aside and not plan.detour and around.admit(smooth):
            offsets = smooth
            break
    used = np.flatnonzero(offsets)
    first, last = math.floor(way.here), min(max(used, default=0) + 2, way.count)
    detour = tuple(offsets[first : max(last, first + 2)].tolist())
    return plan._replace(detour_begin=way.station(first), detour=detour)


def is_needless(problem: ControlProblem, hindrances: Sequence[Polygons]) -> bool:
    """Of a detour: whether the vehicle has yet to pull out, and its route is free again."""
    scenario, own, plan = problem.scenario, problem.own, problem.plan._replace(detour=())
    distance = max(own.detour_end - plan.station, 0.0) + scenario.profile.length
    way = way_of(scenario, plan, plan.station, distance, plan.pose)
    return (
        way.aside(plan.pose, way.here) <= ACROSS * scenario.profile.breadth
        and all(way.first_contact(ground, way.here) == NOWHERE for ground in hindrances)
        and lies_in(scenario, plan, own.route)
    )


def _smoothed(offsets: Array, marks: int) -> Array:
    """With each change of side spread over so many marks, and no nearer to what it passes."""
    window = np.hanning(max(marks, 1) // 2 * 2 + 3)[1:-1]
    nearby = np.lib.stride_tricks.sliding_window_view(
        np.pad(offsets, len(window) // 2), len(window)
    )
    widest = nearby[np.arange(len(offsets)), np.abs(nearby).argmax(axis=1)]
    return np.convolve(np.pad(widest, len(window) // 2), window / window.sum(), "valid")


def _meets_oncoming(situation: Situation, distance: float) -> bool:
    """Whether something comes the other way before the vehicle has driven so far."""
    own = situation.own
    cars = [(other.plan.pose, other.speed) for other in situation.others if not other.parked]
    for (x, y, yaw), speed in cars + [(car.pose, car.speed) for car in situation.obstacles]:
        dx, dy = x - own.plan.x, y - own.plan.y
        facing = math.cos(yaw - own.plan.yaw) < 0 < dx * own.heading[0] + dy * own.heading[1]
        if facing and speed > 0 and math.hypot(dx, dy) < distance * (1 + speed / own.speed):
            return True
    return False
