"""Successors and neighbours from where the bounds of lanelets meet."""

import math
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace
from itertools import product

import numpy as np

from pdmpc_core.road import Lanelet

TOLERANCE = 1 / 30  # of the lane width


def linked_by_position(lanelets: Sequence[Lanelet]) -> dict[int, Lanelet]:
    """B succeeds A if both its bounds begin where A's end. Neighbours have a bound in common."""
    tolerance = TOLERANCE * float(np.median([lanelet.width for lanelet in lanelets]))
    beginnings, lefts, rights = (_Index(tolerance) for _ in range(3))
    for lanelet in lanelets:
        beginnings.add([*lanelet.left[0], *lanelet.right[0]], lanelet.id)
        lefts.add([*lanelet.left[0], *lanelet.left[-1]], lanelet.id)
        rights.add([*lanelet.right[0], *lanelet.right[-1]], lanelet.id)
    return {
        lanelet.id: replace(
            lanelet,
            successors=beginnings.find([*lanelet.left[-1], *lanelet.right[-1]]),
            left_neighbour=min(rights.find([*lanelet.left[0], *lanelet.left[-1]]), default=None),
            right_neighbour=min(lefts.find([*lanelet.right[0], *lanelet.right[-1]]), default=None),
        )
        for lanelet in lanelets
    }


class _Index:
    """Finds pairs of points, given as x, y, x, y, in constant time."""

    def __init__(self, tolerance: float) -> None:
        self._tolerance = tolerance
        self._cells: dict[tuple[int, ...], list[tuple[list[float], int]]] = defaultdict(list)

    def _cell(self, pair: list[float]) -> tuple[int, ...]:
        return tuple(math.floor(value / self._tolerance) for value in pair[:2])

    def add(self, pair: list[float], lanelet: int) -> None:
        self._cells[self._cell(pair)].append((pair, lanelet))

    def find(self, pair: list[float]) -> tuple[int, ...]:
        around = product(*(range(index - 1, index + 2) for index in self._cell(pair)))
        found = (
            lanelet
            for cell in around
            for other, lanelet in self._cells.get(cell, ())
            if max(math.dist(pair[:2], other[:2]), math.dist(pair[2:], other[2:])) < self._tolerance
        )
        return tuple(sorted(found))
