# cython: language_level=3, boundscheck=False, wraparound=False, cdivision=True, infer_types=True
"""The stretch of its route that a vehicle means to drive next, and what lies on it.

Ways serve progress only: no safety argument rests on them. Positions on a way are *marks*, which
count stations from its beginning. Compiled; test/planner/test_way.py checks it against
shapely.
"""

from __future__ import annotations

from collections.abc import Sequence

import cython
import numpy as np
from cython.cimports.libc.math import INFINITY, ceil, cos, fabs, floor, rint, sin, sqrt
from cython.cimports.libc.string import memcpy
from cython.cimports.pdmpc_core.geometry.convex import (
    Polygons,
    boxes_meet,
    outside_an_edge,
)
from cython.cimports.pdmpc_core.geometry.rows import row, rows_of

from pdmpc_core.geometry import Pose
from pdmpc_core.road.route import Route
from pdmpc_core.scenario.cost import Point, points_along
from pdmpc_core.vehicle.profile import Profile

BEHIND = cython.declare(cython.int, 8)  # stations kept behind the vehicle, for backing up
NOWHERE = -1


class Way:
    def __init__(
        self,
        route: Route,
        station: cython.double,
        pose: Pose | None,
        distance: cython.double,
        profile: Profile,
        detour_begin: cython.double,
        detour: Sequence[float],
    ) -> None:
        """The way from near `station` on. `pose` is where the vehicle is, if it is there."""
        shape = cython.declare(cython.double[8])
        table = rows_of(route.table, 6)
        mark: cython.int
        self.spacing = route.spacing
        self.half_length, self.half_width = profile.length / 2, profile.width / 2
        first: cython.longlong = (
            cython.cast(cython.longlong, floor(station / self.spacing)) - BEHIND
        )
        last: cython.longlong = first + BEHIND + cython.cast(cython.int, distance / self.spacing)
        size_of_table: cython.longlong = table.count
        if not route.loop:
            first = max(0, min(first, size_of_table - 2))
            last = max(first + 1, min(last, size_of_table - 1))
        self.count, self.origin = last - first + 1, first * self.spacing
        self.stations = np.empty((self.count, 6))
        self.rows = rows_of(self.stations, 6)
        source = (first % size_of_table + size_of_table) % size_of_table
        for mark in range(self.count):
            memcpy(row(self.rows, mark), row(table, source), 48)
            source = source + 1 if source + 1 < size_of_table else 0
        if detour:
            begin = min(max((detour_begin - self.origin) / self.spacing, -1e6), 1e6)
            self._shift(round(begin), detour, profile.lever)
        self.fronts = Polygons.__new__(Polygons)
        self.fronts.make_room(self.count, 4 * self.count)
        for mark in range(self.count):
            self._box(mark, 0, self.half_length, self.half_width, shape)
            self.fronts.push(shape, 4, -1)
        self.here = (station - self.origin) / self.spacing
        if pose is not None:
            self.here = self.locate(pose[0], pose[1], self.here - BEHIND, self.here + BEHIND)

    def _shift(
        self, first: cython.int, offsets: Sequence[float], rear: cython.double
    ) -> cython.int:
        """Move the stations from the mark `first` on to the left, and let the body follow them."""
        mark: cython.int
        offset: cython.double
        end: cython.int = min(first + len(offsets), self.count)
        for mark in range(end):
            at = row(self.rows, mark)
            offset = offsets[max(mark - first, 0)]
            at[0], at[1] = at[0] - offset * at[3], at[1] + offset * at[2]
        for mark in range(1, min(end + BEHIND, self.count - 1)):
            at, before = row(self.rows, mark), row(self.rows, mark - 1)
            dx, dy = at[6] - before[0], at[7] - before[1]
            norm = max(sqrt(dx * dx + dy * dy), 1e-9)
            at[2], at[3] = dx / norm, dy / norm
            dx, dy = at[0] - before[0] + rear * before[4], at[1] - before[1] + rear * before[5]
            norm = max(sqrt(dx * dx + dy * dy), 1e-9)
            at[4], at[5] = dx / norm, dy / norm
        return 0

    def _box(
        self,
        mark: cython.int,
        back: cython.double,
        front: cython.double,
        side: cython.double,
        out: cython.p_double,
    ) -> cython.void:
        at = row(self.rows, mark)
        x, y, c, s = at[0], at[1], at[4], at[5]
        out[0], out[1] = x + c * front + s * side, y + s * front - c * side
        out[2], out[3] = x + c * front - s * side, y + s * front + c * side
        out[4], out[5] = x - c * back - s * side, y - s * back + c * side
        out[6], out[7] = x - c * back + s * side, y - s * back - c * side

    def _from(self, mark: cython.double) -> cython.int:
        return cython.cast(cython.int, min(max(ceil(mark), 0.0), self.count))

    def locate(
        self, x: cython.double, y: cython.double, low: cython.double, high: cython.double
    ) -> cython.double:
        """The mark from `low` to `high` that is abreast of a point."""
        mark: cython.int
        nearest: cython.int = min(self._from(low), self.count - 1)
        least: cython.double = INFINITY
        for mark in range(nearest, self._from(high)):
            dx, dy = x - row(self.rows, mark)[0], y - row(self.rows, mark)[1]
            if dx * dx + dy * dy < least:
                nearest, least = mark, dx * dx + dy * dy
        at = row(self.rows, nearest)
        return nearest + ((x - at[0]) * at[2] + (y - at[1]) * at[3]) / self.spacing

    def aside(self, pose: Pose, mark: cython.double) -> cython.double:
        """How far the nose or the tail of a vehicle at a mark is off the line."""
        x: cython.double
        y: cython.double
        yaw: cython.double
        x, y, yaw = pose
        at = row(self.rows, min(self._from(mark - 0.5), self.count - 1))
        turned = fabs(sin(yaw) * at[4] - cos(yaw) * at[5])
        return fabs((y - at[1]) * at[2] - (x - at[0]) * at[3]) + self.half_length * turned

    def mark(self, station: cython.double) -> cython.double:
        return (station - self.origin) / self.spacing

    def station(self, mark: cython.double) -> cython.double:
        return self.origin + mark * self.spacing

    def point(self, mark: cython.double) -> Point:
        """Of the nearest station."""
        at = row(self.rows, self._from(min(rint(mark), self.count - 1)))
        return at[0], at[1]

    def points(self, distances: Sequence[float], limit: cython.double) -> list[Point]:
        """The points so far along from the vehicle, but none beyond the mark `limit`."""
        return points_along(self.stations, self.here, [d / self.spacing for d in distances], limit)

    def ground(
        self, begin: cython.double, end: cython.double, room: cython.double, step: cython.int = -1
    ) -> Polygons:
        """What the vehicle covers from one mark to another, with room to either side.

        It holds at the `step`, or else always.
        """
        shape = cython.declare(cython.double[8])
        mark: cython.int
        ground: Polygons = Polygons.__new__(Polygons)
        for mark in range(self._from(begin - 0.5), self._from(end + 0.5)):
            self._box(mark, self.half_length, self.half_length, self.half_width + room, shape)
            ground.push(shape, 4, step)
        return ground

    def beyond(
        self, poses: Sequence[Pose], step: cython.int, distance: cython.double, room: cython.double
    ) -> Polygons:
        """What the front covers on so many more metres from each pose, from that step on."""
        shape = cython.declare(cython.double[8])
        mark: cython.int
        at: cython.double = self.here
        ground: Polygons = Polygons.__new__(Polygons)
        for x, y, _ in poses:
            at = self.locate(x, y, at - 1, self.count)
            for mark in range(self._from(at), self._from(at + distance / self.spacing + 1)):
                self._box(mark, 0, self.half_length, self.half_width + room, shape)
                ground.push(shape, 4, step)
            step += 1
        return ground

    def first_contact(
        self,
        others: Polygons,
        begin: cython.double,
        end: cython.double = INFINITY,
        room: cython.double = 0,
        skip: cython.int = 0,
    ) -> cython.int:
        """The first of these marks at which the front, with room beside it, touches a polygon."""
        shape = cython.declare(cython.double[8])
        box = cython.declare(cython.double[4])
        mark: cython.int
        i: cython.int
        grown = max(room, 0.0)
        for mark in range(self._from(begin), self._from(end + 0.5)):
            front = self.fronts.boxes + 4 * mark
            box = [front[0] - grown, front[1] - grown, front[2] + grown, front[3] + grown]
            if boxes_meet(box, others.bounds):
                self._box(mark, 0, self.half_length, self.half_width + room, shape)
                for i in range(skip, others.count):
                    if boxes_meet(box, others.boxes + 4 * i) and others.meets(i, shape, 4, box):
                        return mark
        return NOWHERE

    def first_shared(self, other: Way, room: cython.double) -> cython.int:
        """The first mark ahead of the vehicle that touches the way ahead of the other."""
        return self.first_contact(other.fronts, self.here, INFINITY, room, other._from(other.here))

    def meetings(self, other: Way, stride: cython.double, steps: cython.int) -> cython.int:
        """At how many steps the two would touch if both drove `stride` metres in each."""
        a = cython.declare(cython.double[8])
        b = cython.declare(cython.double[8])
        step: cython.int
        own: cython.int
        theirs: cython.int
        total: cython.int = 0
        for step in range(1, steps + 1):
            own = min(self._from(self.here + step * stride / self.spacing), self.count - 1)
            theirs = min(other._from(other.here + step * stride / other.spacing), other.count - 1)
            self._box(own, self.half_length, self.half_length, self.half_width, a)
            other._box(theirs, other.half_length, other.half_length, other.half_width, b)
            total += not (outside_an_edge(a, 4, b, 4) or outside_an_edge(b, 4, a, 4))
        return total
