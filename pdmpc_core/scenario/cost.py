# cython: language_level=3, boundscheck=False, wraparound=False, cdivision=True, infer_types=True
"""The objective (1a) of the paper: reference points along a line, and a plan's distance from them.

Compiled. cost.pxd has the cost of one step, which the search adds up as it goes.
"""

from collections.abc import Sequence

import cython
from cython.cimports.libc.math import floor
from cython.cimports.pdmpc_core.geometry.rows import row, rows_of

from pdmpc_core.geometry import Array, Pose

Point = tuple[float, float]


def points_along(
    stations: Array,
    here: cython.double,
    marks: Sequence[float],
    limit: cython.double,
    loop: cython.bint = False,
) -> list[Point]:
    """So many rows of the stations on from the row `here`, but none beyond the row `limit`."""
    rows = rows_of(stations, 2)
    count: cython.longlong = rows.count
    mark: cython.double
    points = []
    for mark in marks:
        mark = min(here + mark, limit)
        if not loop:
            mark = min(max(mark, 0.0), count - 1.0)
        share = mark - floor(mark)
        index = (cython.cast(cython.longlong, floor(mark)) % count + count) % count
        at, then = row(rows, index), row(rows, (index + 1) % count)
        points.append((at[0] + share * (then[0] - at[0]), at[1] + share * (then[1] - at[1])))
    return points


def cost(poses: Sequence[Pose], points: Sequence[Point]) -> float:
    """Of each pose from its point, summed, in m²."""
    total: cython.double = 0
    for pose, point in zip(poses, points, strict=True):
        total += stage_cost(pose[0] - point[0], pose[1] - point[1])
    return float(total)
