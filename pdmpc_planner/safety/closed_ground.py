"""The ground of closed lanelets, as obstacles for one vehicle.

Closing a lanelet must not close its open neighbours, nor the lanes that cross it. So what it shares
with those is left out, and so is the room that a vehicle needs to follow one that is very narrow.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import shapely

from pdmpc_core.caching import cached_in_first_argument
from pdmpc_core.geometry.convex import Polygons
from pdmpc_core.geometry.shapes import moved, rectangle
from pdmpc_core.messages import Plan
from pdmpc_core.records import record
from pdmpc_core.road.arena import Arena
from pdmpc_core.road.corridor import Corridors
from pdmpc_core.road.route import Route, walls_of
from pdmpc_core.scenario import Scenario
from pdmpc_core.scenario.anchoring import footprint

SIGHT = 3  # look-aheads, which hold any plan, detour or shunt
PLAY = 0.1  # vehicle widths beyond the margin, since maneuvers follow a line only roughly


@record
class ClosedGround(NamedTuple):
    clear: tuple[Polygons, ...] = ()  # of the vehicle's plan, so that no new one may touch it
    ahead: tuple[Polygons, ...] = ()  # on its plan; it brakes for this if it can


def closed_ground(scenario: Scenario, plan: Plan, commanded: tuple[int, ...]) -> ClosedGround:
    """Without what the vehicle is on, and the closed lanelets by which its route leads off that."""
    road, corridors, occupancy = (
        scenario.road,
        scenario.corridors,
        scenario.automaton.occupancy(plan),
    )
    route, body = scenario.route(plan), footprint(scenario, plan.pose)
    # What the map closes is open to a route that lists it, and by their rules to planning problems.
    listed = road.not_for_cars if isinstance(route, Arena) else route.itinerary.lanelets
    closed = (road.not_for_cars - road.both_ways(listed)).union(commanded)
    taken, exits, leaving = set[int](), set[int](), False
    for number in _lanelets_ahead(scenario, plan):
        leaving = number in closed and (
            leaving or body.intersects(_ground(route, corridors, closed, number, True)[0])
        )
        (exits if leaving else taken).update(road.both_ways([number]))
    near = corridors.near(shapely.points(plan.x, plan.y), SIGHT * scenario.look_ahead)
    grounds = [
        _ground(route, corridors, closed, lanelet.id, lanelet.id in taken)
        for lanelet in near
        if lanelet.id in closed and lanelet.id not in exits
    ]
    edges = [edge for area, edge in grounds if edge and not body.intersects(area)]
    return ClosedGround(
        tuple(edge for edge in edges if not occupancy.overlaps(edge)),
        tuple(edge for edge in edges if occupancy.overlaps(edge)),
    )


def _lanelets_ahead(scenario: Scenario, plan: Plan) -> Iterator[int]:
    """Those of its route, from its tail on."""
    route = scenario.route(plan)
    station = route.lap_station(plan.station)
    since, until = station - scenario.profile.length, min(station + scenario.look_ahead, route.goal)
    return (number for number, begin, end in _spans(route) if begin < until and end > since)


def _spans(route: Route) -> Iterator[tuple[int, float, float]]:
    """Of a loop, also in the laps before and after."""
    for lap in (-route.length, 0.0, route.length) if route.loop else (0.0,):
        yield from zip(route.itinerary.lanelets, *(route.spans + lap).T.tolist(), strict=True)


@cached_in_first_argument(maxsize=None)
def _ground(
    route: Route, corridors: Corridors, closed: frozenset[int], number: int, taken: bool
) -> tuple[shapely.Geometry, Polygons]:
    """Its area and its edge. If the route has `taken` the lanelet, junctions are no way onto it."""
    profile, gap, area = corridors.automaton.profile, corridors.gap, corridors.area(number)
    room = profile.margin + PLAY * profile.width
    half_width = profile.width / 2 + room
    opened = [] if taken else _along(route, corridors, closed, area, room)
    for other in corridors.near(area, half_width):
        line = shapely.linestrings(other.centre)
        if other.id not in closed and not (taken and shapely.dwithin(line, area, gap)):
            opened += [corridors.area(other.id), line.buffer(half_width, cap_style="flat")]
    # Shrinking and growing again drops the slivers between bounds that do not quite agree.
    core = (area - shapely.union_all([shapely.Polygon(), *opened])).buffer(-gap, join_style="mitre")
    area = core.buffer(gap, join_style="mitre").simplify(gap / 2)
    return area, walls_of(area)


def _along(
    route: Route, corridors: Corridors, closed: frozenset[int], area: shapely.Geometry, room: float
) -> list[shapely.Geometry]:
    """The vehicle on the open parts of its route near the area. In a bend its nose swings out."""
    profile, stations = corridors.automaton.profile, route.spacing * np.arange(len(route.points))
    chosen = shapely.dwithin(area, shapely.points(route.points), profile.length)
    for number, begin, end in _spans(route):
        if number in closed:
            chosen &= (stations < begin - profile.length) | (stations > end + profile.length)
    body = rectangle(profile.length + 2 * room, profile.width + 2 * room)
    poses = np.column_stack([route.points, route.yaws])[chosen]
    return [shapely.polygons(outline) for outline in moved(body, poses)]
