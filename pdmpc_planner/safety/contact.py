# cython: language_level=3, boundscheck=False, wraparound=False, cdivision=True, infer_types=True
"""Whether polygons touch, for the check of plans.

The search separates polygons by an axis and clips them. This asks where their edges cross and which
corners lie inside the other, so that no mistake can be in both. Compiled;
test/planner/test_contact.py checks it against shapely.
"""

from collections.abc import Sequence
from typing import Optional

import cython
from cython.cimports.libc.math import fabs
from cython.cimports.pdmpc_core.geometry.convex import SLICES, Polygons

ROUNDING = cython.declare(cython.double, 1e-6)  # m by which a point may miss the ground it is on

Ring = cython.struct(xy=cython.p_double, n=cython.int, box=cython.p_double)


# Cython 3.0, which ROS 2 installs have, does not read `Polygons | None`.
def touch(plan: Polygons, others: Polygons, held: Optional[Polygons] = None) -> bool:  # noqa: UP045
    """Whether a plan, which has one polygon for each step, touches one of the others.

    Ground that the plan `held` has at the same time does not count.
    """
    step: cython.int
    j: cython.int
    k: cython.int
    if _apart(plan.bounds, others.bounds):
        return False
    for j in range(others.count):
        if _apart(plan.bounds, others.boxes + 4 * j):
            continue
        for step in range(plan.count):
            together = others.step[j] < 0 or others.step[j] == step
            if together and not _apart(plan.boxes + 4 * step, others.boxes + 4 * j):
                spared = Ring(cython.NULL, 0, cython.NULL)
                if not _share_ground(_ring(plan, step, -1), _ring(others, j, -1), spared):
                    continue
                for k in range(SLICES):
                    if held is not None and step < held.count:
                        spared = _ring(held, step, k)
                    if _share_ground(_ring(plan, step, k), _ring(others, j, k), spared):
                        return True
    return False


def touching(plans: Sequence[Polygons]) -> list[tuple[int, int]]:
    """The indices of each two plans that touch."""
    i: cython.int
    j: cython.int
    first: Polygons
    second: Polygons
    pairs = []
    for i in range(len(plans)):
        first = plans[i]
        for j in range(i):
            second = plans[j]
            if not _apart(first.bounds, second.bounds) and touch(first, second):
                pairs.append((j, i))
    return pairs


@cython.cfunc
@cython.exceptval(check=False)
def _ring(polygons: Polygons, i: cython.int, k: cython.int) -> Ring:
    """A polygon's slice k. If it has none, or for a negative k, all of it."""
    if k >= 0 and polygons.first_slice[i] >= 0:
        polygons, i = polygons.slices, polygons.first_slice[i] + k
    first = polygons.first[i]
    ring: Ring = Ring(
        polygons.xy + 2 * first, polygons.first[i + 1] - first, polygons.boxes + 4 * i
    )
    return ring


@cython.cfunc
@cython.exceptval(check=False)
def _apart(a: cython.p_double, b: cython.p_double) -> cython.bint:
    """Of two bounding boxes."""
    return (a[2] < b[0]) | (b[2] < a[0]) | (a[3] < b[1]) | (b[3] < a[1])


@cython.cfunc
@cython.exceptval(check=False)
def _spans_meet(
    a: cython.double, da: cython.double, b: cython.double, db: cython.double
) -> cython.bint:
    return fabs(2 * (a - b) + da - db) <= fabs(da) + fabs(db) + 1e-9


@cython.cfunc
@cython.exceptval(check=False)
def _comes_near(
    box: cython.p_double, x: cython.double, y: cython.double, dx: cython.double, dy: cython.double
) -> cython.bint:
    """Of the edge that goes so far from a point."""
    return _spans_meet(x, dx, box[0], box[2] - box[0]) and _spans_meet(
        y, dy, box[1], box[3] - box[1]
    )


@cython.cfunc
@cython.exceptval(check=False)
def _share_ground(a: Ring, b: Ring, spared: Ring) -> cython.bint:
    """What two polygons share has its corners among theirs and where their edges cross.

    If all of those are on the convex polygon `spared`, then so is the rest.
    """
    i: cython.int
    j: cython.int
    if _apart(a.box, b.box):
        return False
    if _has_corner_in(a, b, spared) or _has_corner_in(b, a, spared):
        return True
    for i in range(a.n):
        p, before = a.xy + 2 * i, a.xy + 2 * ((i or a.n) - 1)
        ax, ay = before[0] - p[0], before[1] - p[1]
        for j in range(b.n if _comes_near(b.box, p[0], p[1], ax, ay) else 0):
            q, before = b.xy + 2 * j, b.xy + 2 * ((j or b.n) - 1)
            bx, by = before[0] - q[0], before[1] - q[1]
            dx, dy = q[0] - p[0], q[1] - p[1]
            first, second = ax * dy - ay * dx, ax * (dy + by) - ay * (dx + bx)
            near, far = bx * dy - by * dx, bx * (dy - ay) - by * (dx - ax)
            # Rounding can make two edges on one line seem to cross, however far apart they are.
            beside = _spans_meet(p[0], ax, q[0], bx) and _spans_meet(p[1], ay, q[1], by)
            if first * second <= 0 and near * far <= 0 and near != far and beside:
                share = near / (near - far)
                if not _on(spared, p[0] + share * ax, p[1] + share * ay):
                    return True
    return False


@cython.cfunc
@cython.exceptval(check=False)
def _has_corner_in(a: Ring, b: Ring, spared: Ring) -> cython.bint:
    i: cython.int
    for i in range(a.n):
        x, y = a.xy[2 * i], a.xy[2 * i + 1]
        if _comes_near(b.box, x, y, 0, 0) and _inside(b, x, y) and not _on(spared, x, y):
            return True
    return False


@cython.cfunc
@cython.exceptval(check=False)
def _inside(ring: Ring, x: cython.double, y: cython.double) -> cython.bint:
    """A ray from a point inside crosses the outline an odd number of times."""
    i: cython.int
    odd: cython.bint = False
    for i in range(ring.n if ring.n > 2 else 0):
        p, q = ring.xy + 2 * i, ring.xy + 2 * ((i or ring.n) - 1)
        if (p[1] > y) != (q[1] > y) and x < p[0] + (y - p[1]) / (q[1] - p[1]) * (q[0] - p[0]):
            odd = not odd
    return odd


@cython.cfunc
@cython.exceptval(check=False)
def _on(ring: Ring, x: cython.double, y: cython.double) -> cython.bint:
    """Inside, or on the outline but for rounding."""
    i: cython.int
    if _inside(ring, x, y):
        return True
    for i in range(ring.n):
        p, q = ring.xy + 2 * i, ring.xy + 2 * ((i or ring.n) - 1)
        dx, dy = q[0] - p[0], q[1] - p[1]
        share = ((x - p[0]) * dx + (y - p[1]) * dy) / (dx * dx + dy * dy + 1e-300)
        share = min(max(share, 0.0), 1.0)
        dx, dy = p[0] + share * dx - x, p[1] + share * dy - y
        if dx * dx + dy * dy <= ROUNDING * ROUNDING:
            return True
    return False
