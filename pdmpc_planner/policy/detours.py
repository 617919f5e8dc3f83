"""A way round: over to the side, along there, and back.

A detour is published as sideways offsets from the route, so the others see the new way. While it
lasts the vehicle may use the whole roadway, though it prefers its own corridor.
"""

import math
from collections.abc import Iterator
from itertools import chain
from typing import NamedTuple

import numpy as np

from pdmpc_core.geometry.convex import Polygons
from pdmpc_core.geometry.shapes import rectangle
from pdmpc_core.messages import Plan
from pdmpc_core.road.lane_changes import change_length
from pdmpc_core.scenario import Scenario
from pdmpc_core.scenario.ways import WAY_BEYOND
from pdmpc_core.vehicle.profile import WAY_ROOM
from pdmpc_planner.method import traffic
from pdmpc_planner.method.agents import Situation, way_of
from pdmpc_planner.method.problem import ControlProblem
from pdmpc_planner.method.way import NOWHERE, Way

# In lanes towards the middle of the road. The nearer to the next lane, the better.
OFFSETS = sorted(np.arange(36, -37, -1) / 16, key=lambda lanes: abs(abs(lanes) - 1))


class Barrier(NamedTuple):
    """What is in the way, and will not get out of it soon."""

    mark: int
    vehicle: int
    speed: float


def way_round(problem: ControlProblem, plan: Plan, barrier: Barrier) -> Plan | None:
    """The plan with a detour past it, if there is one."""
    mark, vehicle, speed = barrier
    scenario, situation, own = problem.scenario, problem.situation, problem.own
    profile, route, contact = scenario.profile, own.route, own.way.station(mark)
    lanelet = scenario.road.lanelets[route.itinerary.lanelets[route.places(contact)[0]]]
    quick = WAY_BEYOND * profile.length
    gentle = change_length(lanelet, profile)
    distance = contact - plan.station + scenario.look_ahead + gentle
    way = way_of(scenario, plan._replace(detour=()), plan.station, distance, plan.pose)
    edge = scenario.roadways.around(plan.x, plan.y, route).edge
    taken = [ground for _, ground in problem.standing]
    taken += [other.remaining_way for other in situation.others if other.parked]
    if speed:
        # It covers so much ground until it has been passed. A plan of the kind `road` is long,
        # and may not end within its reach.
        seconds = (contact - plan.station + 2 * profile.length) / (own.speed - speed)
        if profile.kind == "road":
            seconds += traffic.SPEED_ALLOWANCE * profile.horizon * profile.step_time
        stretch = profile.length + speed * seconds
        # It is in one place at a time, and the search will find the gap beside that.
        slow = next((other.plan for other in situation.others if other.vehicle == vehicle), None)
        slow = slow or plan._replace(detour=(), station=contact + profile.length)
        ahead = way_of(scenario, slow, slow.station, stretch)
        taken.append(ahead.ground(ahead.here, ahead.count, -WAY_ROOM * profile.width / 2))
        # Only a road with one lane and no crossing ahead is a reason to use the oncoming one.
        marks = route.index(plan.station) + np.arange(way.count)
        if scenario.road.lanes_beside(lanelet) or route.in_zone.take(marks, mode="wrap").any():
            edge = edge.joined(route.oncoming)
        elif _meets_oncoming(situation, contact - plan.station + stretch + quick):
            return None

    obstacles, lane = Polygons.lasting(taken), lanelet.width
    lane *= 1 if scenario.settings.drive_on == "right" else -1
    ramps = np.geomspace(gentle, quick, 3).tolist()[
        :: 1 if profile.kind == "road" else -1
    ]  # at speed, the gentlest first
    body, footprint, roomy = (
        Polygons([rectangle(profile.length + 2 * room, profile.width + 2 * room)])
        for room in (0.0, profile.margin, profile.way_room)
    )
    best, fewest = None, math.inf
    for detour in chain(*[_detours(scenario, plan, way, obstacles, ramp, lane) for ramp in ramps]):
        poses = _poses(scenario, detour)
        if not (footprint.hits(poses, obstacles).any() or body.hits(poses, edge).any()):
            close = roomy.hits(poses, obstacles) | footprint.hits(poses, edge)
            if (flaws := close.sum() + body.hits(poses, route.walls).sum()) < fewest:
                best, fewest = detour, flaws
            if not flaws:
                break
    return best


def _detours(
    scenario: Scenario, plan: Plan, way: Way, obstacles: Polygons, ramp: float, lane: float
) -> Iterator[Plan]:
    """Past the first obstacle, and past all that follow it too closely to return between."""
    ramp /= way.spacing
    first = last = way.first_contact(obstacles, way.here, room=scenario.profile.margin)
    while NOWHERE != (following := way.first_contact(obstacles, last + 1)) < last + 2 * ramp:
        last = following
    index = round(way.here - way.mark(plan.detour_begin))
    now = plan.detour[index] if 0 <= index < len(plan.detour) else 0.0
    begin = math.floor(way.here if now else max(way.here, first - ramp))
    end = min(last + 1 + ramp, way.count - 2, way.mark(scenario.route(plan).goal))
    marks = np.arange(begin, end + 1)
    # Two arcs of so many marks together take a vehicle a metre aside at its tightest.
    least = 2 / math.sqrt(scenario.automaton.max_curvature) / way.spacing
    for offset in lane * np.array(OFFSETS) if first != NOWHERE else ():
        out, back = (least * math.sqrt(abs(step)) for step in (offset - now, offset))
        if offset and out <= first + 1 - begin and back <= end - last - 1:
            leaving = (1 - np.cos(np.pi * np.minimum((marks - begin) / (first + 1 - begin), 1))) / 2
            staying = (1 - np.cos(np.pi * np.clip((end - marks) / (end - last - 1), 0, 1))) / 2
            offsets = (now + (offset - now) * leaving) * staying
            yield plan._replace(detour_begin=way.station(begin), detour=tuple(offsets.tolist()))


def _poses(scenario: Scenario, plan: Plan) -> np.ndarray:
    spacing = scenario.route(plan).spacing
    way = way_of(scenario, plan, plan.detour_begin, (len(plan.detour) + 1) * spacing)
    x, y, _, _, c, s = way.stations[round(way.here) + 1 : -1].T
    return np.column_stack([x, y, np.arctan2(s, c)])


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
