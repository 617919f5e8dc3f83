"""Overtaking: a detour around the ground that a slow vehicle covers until it has been passed."""

import math
from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np

from pdmpc_core.geometry.convex import Polygons
from pdmpc_core.geometry.shapes import moved, rectangle
from pdmpc_core.messages import Plan
from pdmpc_core.road.route import Route
from pdmpc_core.scenario import Scenario
from pdmpc_planner.agents import Agent, Situation
from pdmpc_planner.driving import traffic
from pdmpc_planner.driving.detour import find_detour, pull_out_room
from pdmpc_planner.driving.guidance import JAMMED_AFTER, is_slow
from pdmpc_planner.way import NOWHERE

WITHIN = 2.5  # times the room for pulling out: how near a slow vehicle has to be
CUT_IN = 1  # vehicle lengths ahead of it


class _Slow(NamedTuple):
    mark: int  # at which it is in the way
    speed: float
    route: Route  # that it follows, as far as is known
    station: float
    ahead: float = 0.0  # m before it in which no plan may end


def overtaking(
    scenario: Scenario, situation: Situation, plan: Plan, in_the_way: Iterable[Polygons]
) -> Plan | None:
    """The plan with such a detour, if a slow vehicle is near and a lane is free."""
    own, profile, route = situation.own, scenario.profile, scenario.route(plan)
    near = own.way.here + WITHIN * pull_out_room(scenario) / own.way.spacing
    if profile.kind == "road":  # it begins to slow down as soon as one is on its way
        near = own.way.count
    ahead = [slow for slow in _slow_vehicles(scenario, situation) if NOWHERE != slow.mark < near]
    if not ahead:
        return None
    slow = min(ahead, key=lambda slow: slow.mark)
    contact = own.way.origin + slow.mark * own.way.spacing
    seconds = (contact - plan.station + 2 * profile.length) / (own.speed - slow.speed)
    stretch = CUT_IN * profile.length + slow.speed * seconds
    if stretch > scenario.look_ahead:
        return None
    stretch += slow.ahead
    taken = [_lane(scenario, slow, stretch), *in_the_way]
    taken += [other.place for other in situation.others if other.state.waited >= JAMMED_AFTER]
    edge = scenario.roadways.around(plan.x, plan.y, route).edge
    # Only a road with one lane and no crossing ahead is a reason to use the oncoming one.
    lanelet = scenario.road.lanelets[route.itinerary.lanelets[route.places(contact)[0]]]
    marks = route.index(plan.station) + np.arange(2 * own.way.count)
    if scenario.road.lanes_beside(lanelet) or route.in_zone.take(marks, mode="wrap").any():
        edge = edge.joined(route.oncoming)
    elif _meets_oncoming(situation, contact + stretch - plan.station + 2 * pull_out_room(scenario)):
        return None
    return find_detour(scenario, plan, contact + stretch, Polygons.lasting(taken), edge)


def _slow_vehicles(scenario: Scenario, situation: Situation) -> Iterator[_Slow]:
    own, way = situation.own, situation.own.way
    for meeting, other in situation.neighbours:
        if meeting.own_gap >= 0 and is_slow(other.speed, own) and not _is_oncoming(own, other):
            mark, route = way.first_contact(other.place, way.here), scenario.route(other.plan)
            if mark != NOWHERE:
                yield _Slow(mark, other.speed, route, other.plan.station)
    for car in situation.obstacles:
        if traffic.is_slow_ahead(car, own):
            mark = way.first_contact(traffic.footprint(car), way.here)
            station = way.origin + mark * way.spacing + car.length
            profile = scenario.profile
            seconds = (profile.kind == "road") * profile.horizon * profile.step_time
            ahead = traffic.SPEED_ALLOWANCE * car.speed * seconds
            yield _Slow(mark, car.speed, scenario.route(own.plan), station, ahead)


def _lane(scenario: Scenario, slow: _Slow, stretch: float) -> Polygons:
    """From its tail on."""
    profile, route = scenario.profile, slow.route
    stations = np.arange(-profile.length / 2, stretch + profile.length, route.spacing)
    marks = [route.index(slow.station + station) for station in stations.tolist()]
    strip = rectangle(route.spacing, profile.width + profile.margin)
    return Polygons(moved(strip, np.column_stack([route.points[marks], route.headings[marks]])))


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


def _is_oncoming(own: Agent, other: Agent) -> bool:
    return own.heading[0] * other.heading[0] + own.heading[1] * other.heading[1] < -0.7
