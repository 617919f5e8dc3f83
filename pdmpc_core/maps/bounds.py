"""From bounds as files give them to lanelets whose points pair up.

A bound is an (n, 2) array, or has heights in a third column.
"""

from collections import defaultdict
from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace
from itertools import count

import numpy as np

from pdmpc_core.geometry import Array
from pdmpc_core.geometry.polyline import shares
from pdmpc_core.maps.elevation import plausible_heights
from pdmpc_core.road.lanelets import Lanelet

MAX_LANELETS = 200_000
SAME_POINT = 1e-6  # m
SAME_SHARE = 1e-3  # of a bound's length


def chained(ways: Sequence[list[int]]) -> list[int] | None:
    """The nodes of all the ways, joined where they share an end. None if that makes no line."""
    ending_at: dict[int, set[int]] = defaultdict(set)
    for index, way in enumerate(ways):
        ending_at[way[0]].add(index)
        ending_at[way[-1]].add(index)
    line, used = list(ways[0]), {0}
    for _ in range(2):  # each end in turn
        while onward := ending_at[line[-1]] - used:
            way = ways[index := min(onward)]
            line += way[1:] if way[0] == line[-1] else way[-2::-1]
            used.add(index)
        line.reverse()
    return line if len(used) == len(ways) else None


def are_opposed(left: Array, right: Array) -> bool:
    ends, others = left[[0, -1], :2], right[[0, -1], :2]
    return bool(np.hypot(*(ends - others[::-1]).T).sum() < np.hypot(*(ends - others).T).sum())


def are_swapped(left: Array, right: Array) -> bool:
    """Whether, of two bounds that run the same way, `left` lies on the right."""
    x, y = (np.vstack([right, left[::-1]]) - right[0]).T[:2]
    return bool(x[:-1] @ y[1:] < x[1:] @ y[:-1])


def aligned(left: Array, right: Array) -> tuple[Array, Array]:
    """Both bounds in the direction in which `left` is on the left."""
    if are_opposed(left, right):
        right = right[::-1]
    return (left[::-1], right[::-1]) if are_swapped(left, right) else (left, right)


def merged(*known: Array) -> Array:
    """All these shares from 0 to 1 in order, less those that nearly repeat one."""
    common = np.unique(np.concatenate(known))
    _, firsts = np.unique(np.round(common / SAME_SHARE), return_index=True)
    return np.append(common[firsts[:-1]], 1.0)


def paired(left: Array, right: Array) -> tuple[Array, Array]:
    """Give each point a partner at the same share of the other bound's length."""
    known = shares(left[:, :2]), shares(right[:, :2])
    wanted = merged(*known)
    left, right = (
        np.column_stack([np.interp(wanted, at, column) for column in bound.T])
        for bound, at in zip((left, right), known, strict=True)
    )
    return left, right


def make_lanelet(number: int, left: Array, right: Array) -> Lanelet | None:
    """A lanelet from paired bounds, without repeated points. None if it has no length."""
    centre = (left + right)[:, :2] / 2
    keep = np.concatenate([[True], np.hypot(*(centre[1:] - centre[:-1]).T) > SAME_POINT])
    if keep.sum() < 2:
        return None
    heights = plausible_heights(left[keep], right[keep]) if left.shape[1] > 2 else None
    return Lanelet(number, left[keep, :2], right[keep, :2], heights=heights)


def with_twins(lanelets: Mapping[int, Lanelet], two_way: Collection[int]) -> dict[int, Lanelet]:
    """Add the other direction of each two-way lane, under the negated id where that is free."""
    result = dict(lanelets)
    spare = count(max(map(abs, lanelets), default=0) + 1)
    for number in sorted(two_way):
        own = lanelets[number]
        twin = next(spare) if -number in lanelets else -number
        result[number] = replace(own, twin=twin)
        result[twin] = replace(
            own,
            id=twin,
            left=own.right[::-1],
            right=own.left[::-1],
            heights=None if own.heights is None else own.heights[::-1],
            successors=(),
            left_neighbour=None,
            right_neighbour=None,
            left_solid=own.right_solid,
            right_solid=own.left_solid,
            twin=number,
            is_reverse=True,
        )
    return result
