"""An itinerary as geometry: evenly spaced stations to follow, and the corridor around them."""

import math
from functools import cached_property
from itertools import pairwise

import numpy as np
import shapely
from numpy.typing import NDArray

from pdmpc_core import centre_line
from pdmpc_core.convex import Polygons
from pdmpc_core.corridor import Corridors
from pdmpc_core.mission import Itinerary
from pdmpc_core.polyline import resampled, stations
from pdmpc_core.road import Array, Pose
from pdmpc_core.shapes import moved, rectangle

STATIONS_PER_LENGTH = 4  # of the vehicle
EASED = 0.95  # of the vehicle's greatest curvature: tighter bends are cut
# In vehicle widths:
CLEARANCE = 0.05  # that the body needs to the road's edge
SHIFTS = (0, -0.1, 0.1, -0.2, 0.2)  # off the line, which a planner will accept to get through


class Route:
    """A station is a distance along the route. On a loop it keeps growing from lap to lap."""

    def __init__(self, itinerary: Itinerary, corridors: Corridors) -> None:
        self.itinerary = itinerary
        self.loop = itinerary.loop
        self._corridors = corridors
        self._profile = profile = corridors.automaton.profile
        line = centre_line.joined(itinerary, corridors.road.lanelets, profile.length)
        rough, _ = _evenly_spaced(line, self.loop, profile.length)
        line = centre_line.smoothed(rough, self.loop, EASED * corridors.automaton.max_curvature)
        self.points, self.spacing = _evenly_spaced(line, self.loop, profile.length)
        self.length = self.spacing * (len(self.points) - (not self.loop))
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
        """The nearest station that points the pose's way, and its distance.

        Where the route passes a place twice, the first time counts.
        """
        offsets = np.array(pose[:2]) - self.points
        distances = np.where(np.cos(self.headings - pose[2]) > 0.5, np.hypot(*offsets.T), np.inf)
        near = np.flatnonzero(distances <= distances.min() + self.spacing / 2)[:3]
        index = int(near[distances[near].argmin()])
        index = index if index - near[0] < 3 or self.loop else int(near[0])
        along = float(offsets[index] @ self.table[index, 2:4])
        return index * self.spacing + along, float(distances[index])

    def first_fault(self, station: float) -> tuple[float, float] | None:
        """The first point from a station on that the vehicle cannot pass, if there is one."""
        if self._corridors.road.open_ground:
            return None
        length, width = self._profile.length, self._profile.width
        rim = np.vstack(
            [rectangle(share * length, (1 + 2 * CLEARANCE) * width) for share in (1, 0.5, 0)]
        )
        poses = np.column_stack([self.points, self.yaws])
        faults = np.ones(len(poses), dtype=bool)
        for shift in SHIFTS:
            rims = moved(rim + np.array([0, shift * width]), poses[faults]).T
            faults[faults] = ~shapely.contains_xy(self.surface, *rims).all(axis=0)
        bends = np.abs(centre_line.curvatures(self.points, self.loop))
        faults |= bends > self._corridors.automaton.max_curvature
        if not self.loop:
            faults[: self.index(station)] = faults[self.index(self.goal) + 1 :] = False
        x, y = self.points[faults.argmax()].tolist()
        return (x, y) if faults.any() else None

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


class Routes(dict[Itinerary, Route]):
    """Each itinerary's route, built when first asked for."""

    def __init__(self, corridors: Corridors) -> None:
        self.corridors = corridors

    def __missing__(self, itinerary: Itinerary) -> Route:
        return self.setdefault(itinerary, Route(itinerary, self.corridors))


def _evenly_spaced(line: Array, loop: bool, vehicle_length: float) -> tuple[Array, float]:
    """Points along the line, and their spacing. A loop does not repeat its first point."""
    closed = np.vstack([line, line[:1]]) if loop else line
    length = float(stations(closed)[-1])
    count = max(3, round(length * STATIONS_PER_LENGTH / vehicle_length))
    return resampled(closed, count + 1)[: count + (not loop)], length / count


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
