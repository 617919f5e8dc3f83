"""Passing something parked: a search over short arcs for a way around it and back to the route.

The detour is published as sideways offsets from the route, so the others see the new way. While
it lasts the vehicle may use the whole roadway, though it prefers its own corridor.
"""

import heapq
import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import shapely

from pdmpc_core.convex import Polygons
from pdmpc_core.messages import Plan
from pdmpc_core.road import Pose
from pdmpc_core.scenario import Scenario
from pdmpc_core.shapes import moved, rectangle
from pdmpc_planner.outlook import way_of
from pdmpc_planner.way import NOWHERE

CURVATURES = (0.0, 0.4, -0.4, 0.85, -0.85)  # of the tightest turn
CLEARANCE = 0.08  # vehicle widths beyond the margin, since plans follow a way only roughly
MAX_POSES = 800  # expanded in one search
LEAVING_COST = 1.0  # of an arc outside the corridor; an arc one lane off the route costs 1
EAGERNESS = 0.5  # what a mark of progress is worth


class _Node(NamedTuple):
    estimate: float
    cost: float
    pose: Pose
    trail: tuple[tuple[float, float], ...]  # mark and offset of each pose so far


def pull_out_room(scenario: Scenario) -> float:
    """How far before something parked a vehicle can still change lanes, in m."""
    return 2 * math.sqrt(scenario.road.lane_width / (0.6 * scenario.automaton.max_curvature))


def without_finished_detour(scenario: Scenario, plan: Plan) -> Plan:
    """The plan without its detour, once that lies behind and the plan is inside the corridor."""
    route, automaton = scenario.route(plan.route), scenario.automaton
    if plan.station < plan.detour_begin + len(plan.detour) * route.spacing:
        return plan
    poses = automaton.poses(plan)
    bodies = [
        shapely.polygons(moved(automaton.body_outlines[maneuver], pose))
        for maneuver, pose in zip(automaton.maneuvers(plan.trims), poses, strict=False)
    ]
    inside = shapely.contains_properly(route.surface, bodies).all()
    return plan._replace(detour_begin=0.0, detour=()) if inside else plan


def find_detour(
    scenario: Scenario, plan: Plan, station: float, pose: Pose, barrier: float, parked: Polygons
) -> Plan | None:
    """The plan with a detour from a pose at `station` past the station `barrier`, if there is one."""
    profile, route = scenario.profile, scenario.route(plan.route)
    lane, length = scenario.road.lane_width, profile.length
    way = way_of(
        scenario, plan._replace(detour=()), station, barrier - station + scenario.look_ahead
    )
    rows = way.stations.tolist()
    passed = (barrier + length - way.origin) / way.spacing
    last = min(way.count - 2, (route.goal - way.origin) / way.spacing)
    grown = 2 * (profile.margin + CLEARANCE * profile.width)
    shapes = Polygons(
        [
            rectangle(length + grown, profile.width + grown),
            rectangle(length, profile.width * (1 + 2 * CLEARANCE)),
        ]
    )
    view = Polygons(
        [moved(rectangle(3 * scenario.look_ahead, 3 * scenario.look_ahead), np.array(pose))]
    )
    roadway, corridor = scenario.roadway(plan.route).touching(view), route.walls.touching(view)
    arcs = _arcs(scenario, 2 * way.spacing)

    def abreast(pose: Pose, near: float) -> tuple[float, float, float]:
        """The mark, the offset to the left, and how far the yaw is off the route's."""
        mark = way.locate(pose[0], pose[1], near - 4, near + 8)
        x, y, c, s, yaw_c, yaw_s = rows[min(max(round(mark), 0), way.count - 1)]
        turned = math.remainder(pose[2] - math.atan2(yaw_s, yaw_c), math.tau)
        return mark, (pose[1] - y) * c - (pose[0] - x) * s, turned

    queue = [_Node(0.0, 0.0, pose, (abreast(pose, way.here)[:2],))]
    seen = set()
    for _ in range(MAX_POSES):
        if not queue:
            break
        _, cost, (x, y, yaw), trail = heapq.heappop(queue)
        c, s = math.cos(yaw), math.sin(yaw)
        for dx, dy, turn in arcs:
            ahead = x + c * dx - s * dy, y + s * dx + c * dy, yaw + turn
            mark, offset, turned = abreast(ahead, trail[-1][0])
            cell = round(mark / 2), round(10 * offset / lane), round(turned / 0.12)
            if (
                cell in seen
                or not trail[-1][0] < mark < last
                or abs(turned) > 1
                or abs(offset) > 2.2 * lane
            ):
                continue
            body = shapes.arranged((1,), (ahead,))
            if shapes.arranged((0,), (ahead,)).overlaps(parked) or body.overlaps(roadway):
                continue
            seen.add(cell)
            longer = (*trail, (mark, offset))
            if mark > passed and abs(offset) < 0.12 * lane and abs(turned) < 0.25:
                contact = way.first_contact(parked, mark)
                if contact == NOWHERE or (contact - mark) * way.spacing > pull_out_room(scenario):
                    marks, offsets = np.array([*longer, (mark + 2, 0.0)]).T
                    first = math.floor(marks[0])
                    samples = np.interp(np.arange(first, marks[-1] + 1), marks, offsets)
                    begin = way.origin + first * way.spacing
                    return plan._replace(detour_begin=begin, detour=tuple(samples.tolist()))
            spent = cost + abs(offset) / lane + abs(turn) + LEAVING_COST * body.overlaps(corridor)
            heapq.heappush(queue, _Node(spent - EAGERNESS * mark, spent, ahead, longer))
    return None


def _arcs(scenario: Scenario, length: float) -> list[Pose]:
    """Where arcs of the body's centre end, seen from their start."""
    arcs = []
    for share in CURVATURES:
        curvature = share * scenario.automaton.max_curvature
        turn = curvature * length
        course = math.asin(curvature * scenario.profile.wheelbase / 2) + turn / 2
        arcs.append((length * math.cos(course), length * math.sin(course), turn))
    return arcs
