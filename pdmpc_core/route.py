"""An itinerary as geometry: evenly spaced stations to follow, and the corridor around them."""

import math
from collections.abc import Sequence
from functools import cached_property
from itertools import pairwise

import numpy as np
import shapely
from numpy.typing import NDArray

from pdmpc_core.convex import Polygons
from pdmpc_core.corridor import Corridors
from pdmpc_core.mission import Itinerary
from pdmpc_core.road import Array, Lanelet, Pose
from pdmpc_core.shapes import moved, rectangle

STATIONS_PER_LENGTH = 4  # of the vehicle


class Route:
    """A station is a distance along the route. On a loop it keeps growing from lap to lap."""

    def __init__(self, itinerary: Itinerary, corridors: Corridors) -> None:
        self.itinerary = itinerary
        self.loop = itinerary.loop
        self._corridors = corridors
        self._profile = profile = corridors.automaton.profile
        line = centre_line([corridors.road.lanelets[i] for i in itinerary.lanelets], self.loop)
        self.length = float(np.hypot(*np.diff(line, axis=0).T).sum())
        count = max(2, round(self.length * STATIONS_PER_LENGTH / profile.length))
        self.spacing = self.length / count
        points = _resampled(line, count + 1)
        self.points = points[:-1] if self.loop else points
        self.headings = _headings(self.points, self.loop)
        self.yaws = _trailing_yaws(self.headings, self.spacing, profile.wheelbase / 2, self.loop)
        self.goal = math.inf if self.loop else self._goal_station()

    def prepare(self, driven: bool) -> None:
        """Build now what would otherwise be built in the middle of a step."""
        for name in ("table", "cells", "walls", "in_zone") if driven else ("table", "cells"):
            getattr(self, name)

    def _goal_station(self) -> float:
        last = self.length - 0.75 * self._profile.length  # the nose stays on the road
        if self.itinerary.goal is None:
            return last
        distances = np.hypot(*(self.points - self.itinerary.goal).T)
        nearest = np.flatnonzero(distances <= distances.min() + self.spacing / 2)
        return min(last, float(nearest[-1]) * self.spacing)

    @cached_property
    def table(self) -> Array:
        """For each station: x, y, then cosine and sine of the heading and of the body's yaw."""
        angles = [f(angle) for angle in (self.headings, self.yaws) for f in (np.cos, np.sin)]
        return np.ascontiguousarray(np.column_stack([self.points, *angles]))

    def index(self, station: float) -> int:
        index = round(station / self.spacing)
        return index % len(self.points) if self.loop else min(max(index, 0), len(self.points) - 1)

    def pose(self, station: float) -> Pose:
        index = self.index(station)
        beyond = math.remainder(station - index * self.spacing, self.length)
        x, y = self.points[index] + beyond * self.table[index, 2:4]
        return float(x), float(y), float(self.yaws[index])

    def project(self, pose: Pose) -> tuple[float, float]:
        """The nearest station that points the pose's way, and its distance."""
        offsets = np.array(pose[:2]) - self.points
        distances = np.where(np.cos(self.headings - pose[2]) > 0.5, np.hypot(*offsets.T), np.inf)
        index = int(distances.argmin())
        along = float(offsets[index] @ self.table[index, 2:4])
        return index * self.spacing + along, float(distances[index])

    @cached_property
    def _caps(self) -> list[shapely.Geometry]:
        """Room for the tail of a vehicle that starts at the very beginning of a trip."""
        if self.loop:
            return []
        first = self._corridors.road.lanelets[self.itinerary.lanelets[0]]
        cap = rectangle(1.5 * self._profile.length, first.width)
        return [shapely.polygons(moved(cap, np.array([*self.points[0], self.headings[0]])))]

    @cached_property
    def surface(self) -> shapely.Geometry:
        """Where the body must stay."""
        corridors = self._corridors
        parts = [corridors.surface(i) for i in dict.fromkeys(self.itinerary.lanelets)]
        whole = corridors.joined([*parts, *self._caps], shapely.linestrings(self.points))
        slack = corridors.gap / 4
        return shapely.simplify(shapely.buffer(whole, -slack, join_style="mitre"), slack)

    @cached_property
    def walls(self) -> Polygons:
        """The edge of the surface, as line segments."""
        if self._corridors.road.open_ground:
            return Polygons()
        rings = shapely.get_rings(shapely.get_parts(self.surface))
        return Polygons(
            np.array(wall) for ring in rings for wall in pairwise(shapely.get_coordinates(ring))
        )

    @cached_property
    def cells(self) -> Polygons:
        """Convex polygons that cover every occupancy whose body is on the surface."""
        corridors = self._corridors
        if corridors.road.open_ground:
            size = 1000 * self.length
            return Polygons([rectangle(size, size) + self.points[0]])
        cells = [
            cell for i in dict.fromkeys(self.itinerary.lanelets) for cell in corridors.cells(i)
        ]
        return Polygons(cells + [corridors.cell_around(cap) for cap in self._caps])

    @cached_property
    def in_zone(self) -> NDArray[np.bool_]:
        """For each station, whether a vehicle at rest there blocks a crossing or a merge."""
        zones = shapely.union_all([self._corridors.zone(i) for i in self.itinerary.lanelets])
        shapely.prepare(zones)
        near = shapely.dwithin(zones, shapely.points(self.points), self._profile.length / 2)
        return np.asarray(near)


def centre_line(lanelets: Sequence[Lanelet], loop: bool) -> Array:
    """Join the centre lines. Where the next lanelet is a neighbour, blend into it."""
    groups = [[lanelets[0]]]
    for before, lanelet in pairwise(lanelets):
        if _abreast(before, lanelet):
            groups[-1].append(lanelet)
        else:
            groups.append([lanelet])
    if loop and len(groups) > 1 and _abreast(lanelets[-1], lanelets[0]):
        groups[0] = groups.pop() + groups[0]
    parts = [
        group[0].centre if len(group) == 1 else _blend(group[0], group[-1]) for group in groups
    ]
    return np.vstack([*parts, parts[0][:1]] if loop else parts)


def _abreast(before: Lanelet, after: Lanelet) -> bool:
    return after.id in (before.left_neighbour, before.right_neighbour)


def _blend(source: Lanelet, target: Lanelet) -> Array:
    count = max(33, 2 * len(source.centre))
    share = ((1 - np.cos(np.linspace(0, np.pi, count))) / 2)[:, None]
    return (1 - share) * _resampled(source.centre, count) + share * _resampled(target.centre, count)


def _resampled(line: Array, count: int) -> Array:
    reached = np.concatenate([[0], np.cumsum(np.hypot(*np.diff(line, axis=0).T))])
    stations = np.linspace(0, reached[-1], count)
    return np.column_stack([np.interp(stations, reached, line[:, k]) for k in range(2)])


def _headings(points: Array, loop: bool) -> Array:
    if loop:
        steps = np.roll(points, -1, axis=0) - np.roll(points, 1, axis=0)
    else:
        steps = np.gradient(points, axis=0)
    return np.asarray(np.arctan2(steps[:, 1], steps[:, 0]))


def _trailing_yaws(headings: Array, spacing: float, rear: float, loop: bool) -> Array:
    """The yaw of a body whose centre follows the line: its rear axle is dragged along."""
    run_up = headings[-4 * STATIONS_PER_LENGTH :].tolist() if loop else []
    course = run_up + headings.tolist()
    decay = math.exp(-spacing / rear)
    yaws = [course[0]]
    for before, after in pairwise(course):
        mean = before + math.remainder(after - before, math.tau) / 2
        yaws.append(mean + decay * math.remainder(yaws[-1] - mean, math.tau))
    return np.array(yaws[len(run_up) :])
