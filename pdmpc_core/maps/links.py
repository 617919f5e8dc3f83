"""Successors and neighbours from where the bounds of lanelets meet."""

import math
from collections import defaultdict
from collections.abc import Collection, Mapping
from dataclasses import replace

import numpy as np

from pdmpc_core.geometry import Array
from pdmpc_core.geometry.polyline import resampled
from pdmpc_core.road.lanelets import Lanelet, headroom_for, predecessors

TOLERANCE = 1 / 30  # of the lane width
NEAR_MISS = 1 / 3


def linked_by_position(lanelets: Collection[Lanelet]) -> dict[int, Lanelet]:
    """B succeeds A if both its bounds begin where A's end. Neighbours have a bound in common.

    Neither holds for lanelets of which one lies above the other.
    """
    if not lanelets:
        return {}
    tolerance = TOLERANCE * _lane_width(lanelets)
    headroom = headroom_for(tolerance / TOLERANCE)

    def meet(one: Lanelet, end: int, other: Lanelet, other_end: int) -> bool:
        if one.heights is None or other.heights is None:
            return True
        return bool(abs(one.heights[end] - other.heights[other_end]) < headroom)

    beginnings, lefts = _Index(tolerance), _Index(tolerance)
    for lanelet in lanelets:
        beginnings.add(lanelet.left[0], lanelet.right[0], lanelet)
        lefts.add(lanelet.left[0], lanelet.left[-1], lanelet)
    right_of = {
        lanelet.id: other.id
        for lanelet in lanelets
        for other in lefts.find(lanelet.right[0], lanelet.right[-1])
        if other is not lanelet
        and np.ptp(lanelet.right, axis=0).any()  # two corners may turn about one point
        and _coincide(lanelet.right, other.left, 3 * tolerance)
        and meet(lanelet, 0, other, 0)
        and meet(lanelet, -1, other, -1)
    }
    left_of = {right: left for left, right in right_of.items()}
    return {
        lanelet.id: replace(
            lanelet,
            successors=tuple(
                sorted(
                    other.id
                    for other in beginnings.find(lanelet.left[-1], lanelet.right[-1])
                    if meet(lanelet, -1, other, 0)
                )
            ),
            left_neighbour=left_of.get(lanelet.id),
            right_neighbour=right_of.get(lanelet.id),
        )
        for lanelet in lanelets
    }


def near_misses(lanelets: Collection[Lanelet]) -> list[str]:
    """A warning for each dead end that another lanelet almost continues."""
    if not lanelets:
        return []
    beginnings = _Index(NEAR_MISS * _lane_width(lanelets))
    for lanelet in lanelets:
        beginnings.add(lanelet.left[0], lanelet.right[0], lanelet)
    return [
        f"lanelet {lanelet.id}: lanelet {other.id} begins near its end, but their bounds do not "
        "meet, so they are not linked"
        for lanelet in lanelets
        if not (lanelet.successors or lanelet.is_reverse or lanelet.shoulder)
        for other in beginnings.find(lanelet.left[-1], lanelet.right[-1])
        if other.id not in (lanelet.id, lanelet.twin) and not other.shoulder
    ]


def through_lanelets(lanelets: Mapping[int, Lanelet]) -> set[int]:
    """The lanelets that are left when dead ends are cut back, in both directions."""
    after = {number: set(lanelet.successors) for number, lanelet in lanelets.items()}
    before = {number: set(others) for number, others in predecessors(lanelets).items()}
    kept, doubtful = set(lanelets), list(lanelets)
    while doubtful:
        number = doubtful.pop()
        if number in kept and not (kept & after[number] and kept & before[number]):
            kept.remove(number)
            doubtful += after[number] | before[number]
    return kept


def _lane_width(lanelets: Collection[Lanelet]) -> float:
    lanes = [lanelet for lanelet in lanelets if not lanelet.shoulder]
    return max(1e-9, float(np.median([lanelet.width for lanelet in lanes or lanelets])))


def _coincide(one: Array, other: Array, tolerance: float) -> bool:
    """Of two lines with the same ends, whether there is no island between them."""
    if one.shape == other.shape and np.abs(one - other).max() < tolerance:
        return True
    return bool(np.abs(resampled(one, 5) - resampled(other, 5)).max() < tolerance)


class _Index:
    """Finds lanelets by a pair of points, in constant time."""

    def __init__(self, tolerance: float) -> None:
        self._tolerance = tolerance
        self._size = 16 * tolerance
        self._cells: dict[tuple[float, float], list[tuple[list[float], list[float], Lanelet]]]
        self._cells = defaultdict(list)

    def add(self, first: Array, second: Array, lanelet: Lanelet) -> None:
        x, y = point = first.tolist()
        self._cells[x // self._size, y // self._size].append((point, second.tolist(), lanelet))

    def find(self, first: Array, second: Array) -> list[Lanelet]:
        near, one, two = self._tolerance, first.tolist(), second.tolist()
        columns, rows = ({(v - near) // self._size, (v + near) // self._size} for v in one)
        return [
            lanelet
            for column in sorted(columns)
            for row in sorted(rows)
            for a, b, lanelet in self._cells.get((column, row), ())
            if math.dist(one, a) < near and math.dist(two, b) < near
        ]
