"""Passing something: the cheapest chain of short arcs around it and back to the route.

The detour is published as sideways offsets from the route, so the others see the new way. While
it lasts the vehicle may use the whole roadway, though it prefers its own corridor.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import shapely
from numpy.typing import NDArray

from pdmpc_core.geometry import Array
from pdmpc_core.geometry.convex import Polygons
from pdmpc_core.geometry.shapes import rectangle
from pdmpc_core.messages import Plan
from pdmpc_core.road.route import Route
from pdmpc_core.scenario import Scenario
from pdmpc_core.vehicle.profile import Profile
from pdmpc_planner.agents import way_of
from pdmpc_planner.driving.lane_changes import lane_changes
from pdmpc_planner.way import NOWHERE, Way

CURVATURES = (0.0, 0.3, -0.3, 0.65, -0.65, 1.0, -1.0)  # of the tightest turn
CLEARANCES = (0.06, 0.18)  # vehicle widths around the body: needed, and wished for
# An arc one lane off the route costs 1, and:
TURNING_COST = 10.0  # for each rad² that it turns
LEAVING_COST = 1.0  # if it touches the edge of the corridor
GRAZING_COST = 3.0  # if it has less clearance than wished for


class _Layer(NamedTuple):
    """The poses that are so many arcs from the start."""

    parents: NDArray[np.int64]
    marks: Array
    offsets: Array


def pull_out_room(scenario: Scenario) -> float:
    """How far before something parked a vehicle can still change lanes, in m."""
    return 2 * math.sqrt(scenario.road.lane_width / (0.6 * scenario.automaton.max_curvature))


def lies_in(scenario: Scenario, plan: Plan, route: Route) -> bool:
    """Whether the plan keeps inside a route's corridor."""
    bodies = list(map(shapely.polygons, scenario.automaton.bodies(plan).outlines()))
    return bool(shapely.contains_properly(route.surface, bodies).all())


def find_detour(
    scenario: Scenario, plan: Plan, barrier: float, parked: Polygons, edge: Polygons | None = None
) -> Plan | None:
    """The plan with a detour past the station `barrier`, if any. `edge` is that of the road."""
    edge = edge or scenario.roadways.around(plan.x, plan.y, scenario.route(plan)).edge
    gentle = scenario.profile.kind == "road" and lane_changes(scenario, plan, barrier, parked, edge)
    return gentle or _by_arcs(scenario, plan, barrier, parked, edge)


def _by_arcs(
    scenario: Scenario, plan: Plan, barrier: float, parked: Polygons, roadway: Polygons
) -> Plan | None:
    profile, route, lane = scenario.profile, scenario.route(plan), scenario.road.lane_width
    station = plan.station
    distance = barrier - station + scenario.look_ahead
    way = way_of(scenario, plan._replace(detour=()), station, distance)
    passed = (barrier + profile.length - way.origin) / way.spacing
    last = min(way.count - 3, (route.goal - way.origin) / way.spacing)
    corridor = route.walls
    tight, roomy = (_body(profile, share * profile.width) for share in CLEARANCES)
    wide, wider = (_body(profile, profile.margin + share * profile.width) for share in CLEARANCES)
    arcs = _arcs(scenario, 2 * way.spacing)

    poses = np.array([plan.pose])
    marks, offsets, _ = _abreast(way.stations, poses, np.array([way.here]))
    layers = [_Layer(np.zeros(1, dtype=int), marks, offsets)]
    costs = np.zeros(1)
    best = math.inf, 0, 0  # cost, layer and index of the cheapest return to the route
    while len(poses) and len(layers) < way.count:
        parents, choices = np.divmod(np.arange(len(poses) * len(arcs)), len(arcs))
        (x, y, yaw), (dx, dy, turn) = poses[parents].T, arcs[choices].T
        c, s = np.cos(yaw), np.sin(yaw)
        poses = np.column_stack([x + c * dx - s * dy, y + s * dx + c * dy, yaw + turn])
        before = marks[parents]
        marks, offsets, turned = _abreast(way.stations, poses, before + 2)
        costs = costs[parents] + np.abs(offsets) / lane + TURNING_COST * turn**2
        costs += LEAVING_COST * tight.hits(poses, corridor)
        costs += GRAZING_COST * (wider.hits(poses, parked) | roomy.hits(poses, roadway))
        free = ~(wide.hits(poses, parked) | tight.hits(poses, roadway))
        free &= (before < marks) & (marks < last) & (costs < best[0])
        free &= (np.abs(turned) < 0.9) & (np.abs(offsets) < 2.2 * lane)
        # Of the poses that are much alike, only the cheapest goes on.
        ranked = np.flatnonzero(free)[np.argsort(costs[free], kind="stable")]
        cells = 100 * np.round(offsets / (0.06 * lane)) + np.round(turned / 0.08)
        kept = ranked[np.unique(cells[ranked], return_index=True)[1]]
        poses, costs, marks, offsets, turned = (
            v[kept] for v in (poses, costs, marks, offsets, turned)
        )
        layers.append(_Layer(parents[kept], marks, offsets))
        back = (marks > passed) & (np.abs(offsets) < 0.1 * lane) & (np.abs(turned) < 0.2)
        for index in np.flatnonzero(back).tolist():
            contact = way.first_contact(parked, marks[index])
            room = (contact - marks[index]) * way.spacing
            if contact == NOWHERE or room > pull_out_room(scenario):
                best = min(best, (costs[index], len(layers) - 1, index))
    return None if best[0] == math.inf else _with_trail(plan, way, layers[: best[1] + 1], best[2])


def _body(profile: Profile, room: float) -> Polygons:
    return Polygons([rectangle(profile.length + 2 * room, profile.width + 2 * room)])


def _abreast(stations: Array, poses: Array, marks: Array) -> tuple[Array, Array, Array]:
    """Each pose's mark, near the given one; its offset to the left; and its yaw off the route's."""
    spacing = float(np.hypot(*(stations[1, :2] - stations[0, :2])))
    for _ in range(2):
        nearest = np.clip(np.round(marks).astype(int), 0, len(stations) - 1)
        x, y, c, s, yaw_c, yaw_s = stations[nearest].T
        dx, dy = poses[:, 0] - x, poses[:, 1] - y
        marks = nearest + (dx * c + dy * s) / spacing
    turned = (poses[:, 2] - np.arctan2(yaw_s, yaw_c) + np.pi) % math.tau - np.pi
    return marks, dy * c - dx * s, turned


def _with_trail(plan: Plan, way: Way, layers: Sequence[_Layer], index: int) -> Plan:
    trail = [(layers[-1].marks[index] + 2, 0.0)]
    for layer in reversed(layers):
        trail.append((layer.marks[index], layer.offsets[index]))
        index = layer.parents[index]
    marks, offsets = np.array(trail[::-1]).T
    first = math.floor(marks[0])
    samples = np.interp(np.arange(first, marks[-1] + 1), marks, offsets)
    return plan._replace(
        detour_begin=way.origin + first * way.spacing, detour=tuple(samples.tolist())
    )


def _arcs(scenario: Scenario, length: float) -> Array:
    """Where arcs of the body's centre end, seen from their start."""
    arcs = []
    for share in CURVATURES:
        curvature = share * scenario.automaton.max_curvature
        turn = curvature * length
        course = math.asin(curvature * scenario.profile.lever) + turn / 2
        arcs.append((length * math.cos(course), length * math.sin(course), turn))
    return np.array(arcs)
