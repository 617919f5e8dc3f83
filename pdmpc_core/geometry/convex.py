# cython: language_level=3, boundscheck=False, wraparound=False, cdivision=True, infer_types=True
"""Convex polygons that hold at given steps, and the few operations that planning needs.

Vertices run counter-clockwise. Two vertices make a line segment. Touching counts as overlap, and
so does containment. A polygon may come with *slices*: the parts of it that hold in each fifth of
its step. Two such polygons overlap only if slices of the same time do.

Compiled, and convex.pxd declares its C types. test/core/test_convex.py checks it against shapely.
"""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from typing import Optional

import cython
import numpy as np
from cython.cimports.libc.math import INFINITY, cos, fabs, sin
from cython.cimports.libc.stdlib import free, malloc
from cython.cimports.libc.string import memcpy
from numpy.typing import NDArray

from pdmpc_core.geometry import Array, Pose

ALWAYS = -1  # the step of a polygon that holds at every step
MAX_GIVEN_VERTICES = 64  # so that clipped polygons fit the buffers of 384 numbers
SLICES_OF_A_STEP = SLICES

# A step makes dozens of lists, so their memory is used again. Each block links to the next.
_spare = cython.declare(cython.p_void[6])  # by the size: 512 bytes, doubled so many times


class Polygons:
    """A list of convex polygons, each with its step and its bounding box."""

    def __cinit__(self) -> None:
        self.bounds[0] = self.bounds[1] = INFINITY
        self.bounds[2] = self.bounds[3] = -INFINITY

    def __init__(self, outlines: Iterable[Array] = (), steps: Sequence[int] | None = None) -> None:
        points: cython.double[:, ::1]
        for index, outline in enumerate(outlines):
            if not 2 <= len(outline) <= MAX_GIVEN_VERTICES:
                raise ValueError(f"a polygon has {len(outline)} vertices")
            points = np.array(outline, dtype=float, order="C")
            if _twice_area(cython.address(points[0, 0]), len(outline)) < 0:
                points = np.array(outline[::-1], dtype=float, order="C")
            step = ALWAYS if steps is None else steps[index]
            self.push(cython.address(points[0, 0]), len(outline), step)

    def __dealloc__(self) -> None:
        _release(self.xy, self.vertex_room // 32)
        _release(self.boxes, self.polygon_room // 11)

    def __len__(self) -> int:
        return int(self.count)

    def __reduce__(self) -> tuple[object, ...]:
        slices = self.slices, [self.first_slice[i] for i in range(self.count)]
        return Polygons, (self.outlines(), self.steps()), slices

    def __setstate__(self, state: tuple[Polygons, list[int]]) -> None:
        self.slices = state[0]
        for i in range(self.count):
            self.first_slice[i] = state[1][i]

    def cut(self, slices: Polygons) -> None:
        """Give each polygon its slices: what lies inside it of the next five of these."""
        piece = cython.declare(cython.double[384])
        i: cython.int
        k: cython.int
        if slices.count != SLICES * self.count:
            raise ValueError(f"{slices.count} slices for {self.count} polygons")
        self.slices = Polygons.__new__(Polygons)
        for i in range(self.count):
            whole = self.during(i, -1)
            for k in range(SLICES * i, SLICES * (i + 1)):
                part = slices.during(k, -1)
                self.slices.push(piece, clip(part.xy, part.n, whole.xy, whole.n, piece), -1)
            self.first_slice[i] = SLICES * i

    def sliced(self, i: cython.int) -> list[Array]:
        """What holds of a polygon in each fifth of its step."""
        whole = self.outline(i)
        if self.first_slice[i] < 0:
            return [whole] * SLICES
        return [self.slices.outline(self.first_slice[i] + k) for k in range(SLICES)]

    def outlines(self, step: int | None = None) -> list[Array]:
        """The polygons as arrays: all, or those that hold at `step`."""
        return [
            self.outline(i)
            for i in range(self.count)
            if step is None or self.step[i] in (step, ALWAYS)
        ]

    def steps(self) -> list[int]:
        return [self.step[i] for i in range(self.count)]

    def outline(self, i: cython.int) -> Array:
        if not 0 <= i < self.count:
            raise IndexError(f"no polygon {i}")
        flat = [self.xy[k] for k in range(2 * self.first[i], 2 * self.first[i + 1])]
        return np.array(flat).reshape(-1, 2)

    def extents(self) -> Array:
        """Least x, least y, greatest x and greatest y of each polygon."""
        return np.array([self.boxes[k] for k in range(4 * self.count)]).reshape(-1, 4)

    def add_hulls(self, clouds: Array) -> None:
        """Add the convex hull of each row of [row, point, (x, y)]."""
        i: cython.int
        size: cython.int = clouds.shape[1]
        if not 3 <= size <= MAX_GIVEN_VERTICES:
            raise ValueError(f"a hull of {size} points")
        points: cython.double[:, ::1] = np.array(clouds, order="C").reshape(-1, 2 * size)
        for i in range(points.shape[0]):
            cloud = cython.address(points[i, 0])
            self.push(cloud, _wrap(cloud, size), -1)

    def add_segments(self, line: Array) -> None:
        """Add those from each point of [point, (x, y)] to the next."""
        i: cython.int
        points: cython.double[:, ::1] = np.array(line, dtype=float, order="C").reshape(-1, 2)
        for i in range(points.shape[0] - 1):
            self.push(cython.address(points[i, 0]), 2, -1)

    def spanned(self, other: Polygons, firsts: Sequence[int]) -> Polygons:
        """At each step h, the hull of this polygon and the other's from `firsts[h]` to h.

        Both have one for each step. Slices are spanned alike.
        """
        result: Polygons = Polygons.__new__(Polygons)
        hull = cython.declare(cython.double[384])
        h: cython.int
        k: cython.int
        first: cython.int
        if not self.count == other.count == len(firsts):
            raise ValueError("a span needs two polygons and a first step for each step")
        for h in range(self.count):
            first = min(max(firsts[h], 0), h)
            result.push(hull, _span(self, other, first, h, -1, hull), h)
            if self.first_slice[h] >= 0:
                result.begin_slices()
                for k in range(SLICES):
                    result.slices.push(hull, _span(self, other, first, h, k, hull), -1)
        return result

    def arranged(self, indices: Sequence[int], poses: Sequence[Pose]) -> Polygons:
        """Polygon `indices[h]` moved to `poses[h]`, holding at step h."""
        result: Polygons = Polygons.__new__(Polygons)
        h: cython.int
        i: cython.int
        for h in range(len(indices)):
            i = indices[h]
            if not 0 <= i < self.count:
                raise IndexError(f"no polygon {i}")
            at = place_of(poses[h])
            result.push_moved(self, i, cython.address(at), h)
        return result

    def moved(self, pose: Pose) -> Polygons:
        """All of them at a pose, holding at every step."""
        result: Polygons = Polygons.__new__(Polygons)
        at = place_of(pose)
        i: cython.int
        for i in range(self.count):
            result.push_placed(self, i, cython.address(at), -1)
        return result

    def joined(self, other: Polygons) -> Polygons:
        result: Polygons = Polygons.__new__(Polygons)
        result.take(self, self.bounds)
        result.take(other, other.bounds)
        return result

    @staticmethod
    def lasting(groups: Iterable[Polygons]) -> Polygons:
        """The polygons of all the groups, holding at every step."""
        result: Polygons = Polygons.__new__(Polygons)
        group: Polygons
        i: cython.int
        for group in groups:
            for i in range(group.count):
                result.push_whole(group, i, -1)
        return result

    def later(self, steps: cython.int, horizon: cython.int) -> Polygons:
        """These polygons as they hold so many steps on. Those of the last step hold for good."""
        result: Polygons = Polygons.__new__(Polygons)
        h: cython.int
        i: cython.int
        for h in range(horizon):
            for i in range(self.count):
                if self.step[i] == h + steps:
                    result.push_from(self, i, h)
                elif self.step[i] < 0 or self.step[i] == horizon - 1 < h + steps:
                    result.push_whole(self, i, h)
        return result

    # Cython 3.0, which ROS 2 installs have, does not read `Polygons | None`.
    def clipped(self, pose: Pose, cells: Optional[Polygons], extra: Polygons) -> Polygons:  # noqa: UP045
        """These polygons moved to `pose` and cut down to the union of `cells`, plus `extra`."""
        result: Polygons = Polygons.__new__(Polygons)
        moved = cython.declare(cython.double[384])
        piece = cython.declare(cython.double[384])
        box = cython.declare(cython.double[4])
        i: cython.int
        j: cython.int
        at = place_of(pose)
        result.make_room(80, 512)
        for i in range(self.count):
            n = self.place(i, cython.address(at), moved, box)
            if cells is None:
                result.push(moved, n, self.step[i])
                continue
            for j in range(cells.count):
                if boxes_meet(box, cells.boxes + 4 * j):
                    window = cells.xy + 2 * cells.first[j]
                    left = clip(moved, n, window, cells.first[j + 1] - cells.first[j], piece)
                    if left:
                        result.push(piece, left, self.step[i])
        for i in range(extra.count):
            result.push_from(extra, i, extra.step[i])
        return result

    def hits(self, poses: Array, others: Polygons) -> NDArray[np.bool_]:
        """For each pose, whether the first polygon, moved there, overlaps any of the others."""
        moved = cython.declare(cython.double[384])
        box = cython.declare(cython.double[4])
        at: cython.double[:, :] = poses
        found: cython.uchar[::1] = np.zeros(len(poses), dtype=np.uint8)
        i: cython.int
        j: cython.int
        if not (len(poses) and self.count):
            return np.asarray(found).view(bool)
        radius = 2 * max(-self.bounds[0], -self.bounds[1], self.bounds[2], self.bounds[3])
        box = [*(poses[:, :2].min(axis=0) - radius), *(poses[:, :2].max(axis=0) + radius)]
        near: Polygons = Polygons.__new__(Polygons)
        near.take(others, box)
        others = near
        for i in range(len(poses)):
            there: Place = Place(at[i, 0], at[i, 1], cos(at[i, 2]), sin(at[i, 2]))
            n = self.place(0, cython.address(there), moved, box)
            for j in range(others.count):
                if others.meets(j, moved, n, box):
                    found[i] = True
                    break
        return np.asarray(found).view(bool)

    def overlaps(self, other: Polygons) -> bool:
        """Whether a polygon of each overlap at a step at which both hold."""
        i: cython.int
        j: cython.int
        if not boxes_meet(self.bounds, other.bounds):
            return False
        for i in range(self.count - 1, -1, -1):  # late steps are the largest
            box = self.boxes + 4 * i
            if not boxes_meet(box, other.bounds):
                continue
            xy, n = self.xy + 2 * self.first[i], self.first[i + 1] - self.first[i]
            for j in range(other.count):
                together = self.step[i] == other.step[j] or self.step[i] < 0 or other.step[j] < 0
                near = together and boxes_meet(box, other.boxes + 4 * j)
                if near and other.meets(j, xy, n, box) and self.slices_meet(i, other, j):
                    return True
        return False

    def slices_meet(self, i: cython.int, other: Polygons, j: cython.int) -> cython.bint:
        """Of two polygons that overlap."""
        k: cython.int
        if self.first_slice[i] < 0 or other.first_slice[j] < 0:
            return True
        for k in range(SLICES):
            own, box = self.during(i, k), self.slices.boxes + 4 * (self.first_slice[i] + k)
            if other.slices.meets(other.first_slice[j] + k, own.xy, own.n, box):
                return True
        return False

    def during(self, i: cython.int, k: cython.int) -> Outline:
        """Slice k of polygon i. All of it if it has none, or for a negative k."""
        if k >= 0 and self.first_slice[i] >= 0:
            return self.slices.during(self.first_slice[i] + k, -1)
        outline: Outline = Outline(self.xy + 2 * self.first[i], self.first[i + 1] - self.first[i])
        return outline

    def clear(self) -> cython.void:
        self.count = 0
        if self.slices is not None:
            self.slices.count = 0

    def push(self, xy: cython.p_double, n: cython.int, step: cython.int) -> cython.int:
        memcpy(self.vacancy(n), xy, 16 * n)
        enclose(xy, n, self.boxes + 4 * self.count)
        self.close(n, step)
        return 0

    def vacancy(self, n: cython.int) -> cython.p_double:
        """Where to write the next polygon, which has so many vertices."""
        used: cython.int = self.first[self.count] if self.count else 0
        if self.count == self.polygon_room or used + n > self.vertex_room:
            self.make_room(1, n)
        self.first[self.count] = used
        return self.xy + 2 * used

    def close(self, n: cython.int, step: cython.int) -> cython.void:
        """Add the polygon whose vertices and box have been written."""
        k: cython.int
        box = self.boxes + 4 * self.count
        for k in range(2):
            self.bounds[k] = min(self.bounds[k], box[k])
            self.bounds[k + 2] = max(self.bounds[k + 2], box[k + 2])
        self.first[self.count + 1] = self.first[self.count] + n
        self.step[self.count], self.first_slice[self.count] = step, -1
        self.count += 1

    def make_room(self, polygons: cython.int, vertices: cython.int) -> cython.int:
        """For so many more. In 512 bytes go 32 vertices, or all else of 11 polygons."""
        used: cython.int = self.first[self.count] if self.count else 0
        if used + vertices > self.vertex_room:
            size = _doubled(used + vertices, 32)
            xy = cython.cast(cython.p_double, _acquire(size))
            memcpy(xy, self.xy, 16 * used)
            _release(self.xy, self.vertex_room // 32)
            self.xy, self.vertex_room = xy, 32 * size
        if self.count + polygons > self.polygon_room:
            size = _doubled(self.count + polygons, 11)
            boxes, room = cython.cast(cython.p_double, _acquire(size)), 11 * size
            steps = cython.cast(cython.p_int, boxes + 4 * room)
            if self.count:
                memcpy(boxes, self.boxes, 32 * self.count)
                memcpy(steps, self.step, 4 * self.count)
                memcpy(steps + room, self.first_slice, 4 * self.count)
                memcpy(steps + 2 * room, self.first, 4 * (self.count + 1))
            _release(self.boxes, self.polygon_room // 11)
            self.boxes, self.step, self.polygon_room = boxes, steps, room
            self.first_slice, self.first = steps + room, steps + 2 * room
        return 0

    def push_from(self, source: Polygons, i: cython.int, step: cython.int) -> cython.int:
        """Add polygon i of the source, with its slices."""
        k: cython.int
        self.push_whole(source, i, step)
        if source.first_slice[i] >= 0:
            self.begin_slices()
            for k in range(source.first_slice[i], source.first_slice[i] + SLICES):
                self.slices.push_whole(source.slices, k, -1)
        return 0

    def push_whole(self, source: Polygons, i: cython.int, step: cython.int) -> cython.int:
        """The same without them."""
        xy, n = source.xy + 2 * source.first[i], source.first[i + 1] - source.first[i]
        memcpy(self.vacancy(n), xy, 16 * n)
        memcpy(self.boxes + 4 * self.count, source.boxes + 4 * i, 32)
        self.close(n, step)
        return 0

    def push_moved(
        self, source: Polygons, i: cython.int, at: cython.pointer(Place), step: cython.int
    ) -> cython.int:
        """The same as `push_from`, moved to a place."""
        k: cython.int
        self.push_placed(source, i, at, step)
        if source.first_slice[i] >= 0:
            self.begin_slices()
            for k in range(source.first_slice[i], source.first_slice[i] + SLICES):
                self.slices.push_placed(source.slices, k, at, -1)
        return 0

    def push_placed(
        self, source: Polygons, i: cython.int, at: cython.pointer(Place), step: cython.int
    ) -> cython.int:
        """The same without its slices."""
        n = source.first[i + 1] - source.first[i]
        out = self.vacancy(n)
        source.place(i, at, out, self.boxes + 4 * self.count)
        self.close(n, step)
        return 0

    def begin_slices(self) -> cython.int:
        """The next slices to be added are those of the last polygon."""
        if self.slices is None:
            self.slices = Polygons.__new__(Polygons)
            self.slices.make_room(SLICES * 8, SLICES * 100)
        self.first_slice[self.count - 1] = self.slices.count
        return 0

    def take(self, source: Polygons, view: cython.p_double) -> cython.int:
        """Add those of the polygons whose boxes meet the box `view`."""
        i: cython.int
        for i in range(source.count):
            if boxes_meet(source.boxes + 4 * i, view):
                self.push_from(source, i, source.step[i])
        return 0

    def place(
        self, i: cython.int, at: cython.pointer(Place), out: cython.p_double, box: cython.p_double
    ) -> cython.int:
        """Write polygon i at a place, and its box there."""
        k: cython.int
        xy, n = self.xy + 2 * self.first[i], self.first[i + 1] - self.first[i]
        x, y, c, s = at.x, at.y, at.c, at.s
        far: cython.double = INFINITY
        x0, y0, x1, y1 = far, far, -far, -far
        for k in range(n):
            u, v = x + c * xy[2 * k] - s * xy[2 * k + 1], y + s * xy[2 * k] + c * xy[2 * k + 1]
            out[2 * k], out[2 * k + 1] = u, v
            x0, y0, x1, y1 = min(x0, u), min(y0, v), max(x1, u), max(y1, v)
        box[0], box[1], box[2], box[3] = x0, y0, x1, y1
        return n

    def meets(
        self, i: cython.int, xy: cython.p_double, n: cython.int, box: cython.p_double
    ) -> cython.bint:
        """Whether polygon i overlaps the given one, by the separating-axis test."""
        own, m = self.xy + 2 * self.first[i], self.first[i + 1] - self.first[i]
        if not (boxes_meet(self.boxes + 4 * i, box) and m and n):  # a slice may be empty
            return False
        return not (outside_an_edge(own, m, xy, n) or outside_an_edge(xy, n, own, m))


@cython.cfunc
@cython.exceptval(check=False)
def _doubled(needed: cython.int, each: cython.int) -> cython.int:
    """The least power of two for which so many times `each` will do."""
    size: cython.int = 1
    while size * each < needed:
        size *= 2
    return size


@cython.cfunc
@cython.exceptval(check=False)
def _shelf(size: cython.int) -> cython.pp_void:
    """Where the spare blocks of so many times 512 bytes begin. Large ones have none."""
    k: cython.int
    for k in range(6):
        if size == 1 << k:
            return cython.address(_spare[k])
    return cython.NULL


@cython.cfunc
@cython.exceptval(check=True)
def _acquire(size: cython.int) -> cython.p_void:
    shelf = _shelf(size)
    if shelf and shelf[0]:
        block = shelf[0]
        shelf[0] = cython.cast(cython.pp_void, block)[0]
        return block
    block = malloc(512 * cython.cast(cython.size_t, size))
    if block == cython.NULL:
        raise MemoryError
    return block


@cython.cfunc
@cython.exceptval(check=False)
def _release(block: cython.p_void, size: cython.int) -> cython.void:
    shelf = _shelf(size)
    if shelf:
        cython.cast(cython.pp_void, block)[0], shelf[0] = shelf[0], block
    else:
        free(block)


@cython.cfunc
def _twice_area(xy: cython.p_double, n: cython.int) -> cython.double:
    k: cython.int
    total: cython.double = 0
    for k in range(2, n):
        total += (xy[2 * k - 2] - xy[0]) * (xy[2 * k + 1] - xy[1])
        total -= (xy[2 * k - 1] - xy[1]) * (xy[2 * k] - xy[0])
    return total


@cython.cfunc
@cython.exceptval(-1)
def _span(
    own: Polygons,
    other: Polygons,
    first: cython.int,
    last: cython.int,
    k: cython.int,
    out: cython.p_double,
) -> cython.int:
    i: cython.int
    part = own.during(last, k)
    n = part.n
    memcpy(out, part.xy, 16 * n)
    for i in range(first, last + 1):
        part = other.during(i, k)
        if 2 * (n + part.n) > 384:
            raise ValueError("a span has too many vertices")
        memcpy(out + 2 * n, part.xy, 16 * part.n)
        n = _wrap(out, n + part.n)
    return n


@cython.cfunc
@cython.exceptval(check=False)
def _wrap(xy: cython.p_double, size: cython.int) -> cython.int:
    """Put their convex hull in the place of up to 192 points, by Andrew's monotone chain.

    They are sorted askew. Along an upright edge, rounding would decide the order of their x.
    """
    chain = cython.declare(cython.double[768])
    i: cython.int
    j: cython.int
    n: cython.int = 0
    least: cython.int = 2
    for i in range(1, size):
        x, y, j = xy[2 * i], xy[2 * i + 1], i
        while j and xy[2 * j - 2] - x > (y - xy[2 * j - 1]) * 0.3183:
            xy[2 * j], xy[2 * j + 1] = xy[2 * j - 2], xy[2 * j - 1]
            j -= 1
        xy[2 * j], xy[2 * j + 1] = x, y
    for j in range(2 * size - 1):  # along the bottom, and back along the top
        at = xy + 2 * min(j, 2 * size - 2 - j)
        if j == size:
            least = n + 1
        while n >= least and _bends_right(chain + 2 * n - 4, at):
            n -= 1
        chain[2 * n], chain[2 * n + 1] = at[0], at[1]
        n += 1
    memcpy(xy, chain, 16 * min(n - 1, size))
    return min(n - 1, size)


@cython.cfunc
@cython.exceptval(check=False)
def _bends_right(edge: cython.p_double, point: cython.p_double) -> cython.bint:
    """Or goes straight on, give or take rounding."""
    dx, dy = edge[2] - edge[0], edge[3] - edge[1]
    return dx * (point[1] - edge[1]) - dy * (point[0] - edge[0]) <= 1e-13


def enclose(xy: cython.p_double, n: cython.int, box: cython.p_double) -> cython.void:
    k: cython.int
    x0, y0, x1, y1 = xy[0], xy[1], xy[0], xy[1]
    for k in range(1, n):
        x0, x1 = min(x0, xy[2 * k]), max(x1, xy[2 * k])
        y0, y1 = min(y0, xy[2 * k + 1]), max(y1, xy[2 * k + 1])
    box[0], box[1], box[2], box[3] = x0, y0, x1, y1


def outside_an_edge(
    a: cython.p_double, na: cython.int, b: cython.p_double, nb: cython.int
) -> cython.bint:
    """Whether all of b lies strictly beyond one edge of a."""
    i: cython.int
    j: cython.int = 0
    x, y = a[2 * na - 2], a[2 * na - 1]
    for i in range(na):
        dx, dy = a[2 * i] - x, a[2 * i + 1] - y
        # Clipping can leave edges so short that their direction is noise.
        if fabs(dx) + fabs(dy) > 1e-7:
            # A vertex that is inside one edge is mostly inside the next too.
            for _ in range(nb):
                if dx * (b[2 * j + 1] - y) >= dy * (b[2 * j] - x):
                    break
                j = j + 1 if j + 1 < nb else 0
            else:
                return True
        x, y = a[2 * i], a[2 * i + 1]
    return False


def contains(
    outer: cython.p_double, n_outer: cython.int, xy: cython.p_double, n: cython.int
) -> cython.bint:
    """Whether all the points lie in `outer`, give or take 0.1 µm of rounding."""
    i: cython.int
    j: cython.int
    x, y = outer[2 * n_outer - 2], outer[2 * n_outer - 1]
    for i in range(n_outer):
        dx, dy = outer[2 * i] - x, outer[2 * i + 1] - y
        slack = 1e-7 * max(fabs(dx), fabs(dy))
        for j in range(n):
            if dx * (xy[2 * j + 1] - y) + slack < dy * (xy[2 * j] - x):
                return False
        x, y = outer[2 * i], outer[2 * i + 1]
    return True


def clip(
    xy: cython.p_double,
    n: cython.int,
    window: cython.p_double,
    n_window: cython.int,
    out: cython.p_double,
) -> cython.int:
    """Write the part of a polygon inside `window` (Sutherland and Hodgman); count its vertices."""
    spare = cython.declare(cython.double[384])
    sides = cython.declare(cython.double[96])
    i: cython.int
    j: cython.int
    source: cython.p_double = xy
    target: cython.p_double
    x, y = window[2 * n_window - 2], window[2 * n_window - 1]
    for i in range(n_window):
        dx, dy = window[2 * i] - x, window[2 * i + 1] - y
        if fabs(dx) + fabs(dy) > 1e-7 and 4 * n < 384:  # skipping only leaves more
            outside: cython.int = 0
            for j in range(n):
                sides[j] = dx * (source[2 * j + 1] - y) - dy * (source[2 * j] - x)
                outside += sides[j] < 0
            if outside == n:
                return 0
            if outside:
                target = cython.address(spare[0]) if source == out else out
                source, n = target, _cut(source, sides, n, target)
        x, y = window[2 * i], window[2 * i + 1]
    if source != out:
        memcpy(out, source, 16 * n)
    return n


@cython.cfunc
@cython.inline
@cython.exceptval(check=False)
def _cut(
    xy: cython.p_double, sides: cython.p_double, n: cython.int, out: cython.p_double
) -> cython.int:
    """Write the part in which `sides` is not negative; count its vertices.

    Every candidate is written, and the next takes the place of one that is not kept.
    """
    j: cython.int
    kept: cython.int = 0
    px, py, before = xy[2 * n - 2], xy[2 * n - 1], sides[n - 1]
    for j in range(n):
        qx, qy, side = xy[2 * j], xy[2 * j + 1], sides[j]
        share = before / (before - side)
        out[2 * kept], out[2 * kept + 1] = px + share * (qx - px), py + share * (qy - py)
        kept += (before < 0) != (side < 0)
        out[2 * kept], out[2 * kept + 1] = qx, qy
        kept += side >= 0
        px, py, before = qx, qy, side
    return kept
