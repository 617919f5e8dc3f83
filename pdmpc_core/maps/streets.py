"""Lanelets for maps that have only centre lines and widths, and the turns that join them."""

import math
from dataclasses import replace

import numpy as np

from pdmpc_core.geometry import Array
from pdmpc_core.geometry.polyline import shares, stations
from pdmpc_core.maps.bounds import make_lanelet
from pdmpc_core.maps.turns import turn_line
from pdmpc_core.road.lanelets import Lanelet

TOUCHING = 0.15  # m; lanes that end so near to each other need no turn between them
WIDENING = 3.0  # m to either side in the middle of a turn, times its radius; a nose swings out
MAX_WIDENING = 0.8  # m
MAX_MITRE = 2.0  # half widths from a corner of the centre line to its bounds


class Streets:
    """Numbers lanelets from 1, as they are added."""

    def __init__(self) -> None:
        self.lanelets: dict[int, Lanelet] = {}

    def lane(self, line: Array, width: float, limit: float | None) -> int:
        """The line has no repeated points, and may have heights in a third column."""
        return self._add(line, width / 2 * _normals(line), limit)

    def connect(
        self, first: int, second: int, limit: float | None, drawn: Array | None = None
    ) -> int:
        """The new successor of the first: a turn that keeps near what is `drawn`, or the second."""
        before, after = self.lanelets[first], self.lanelets[second]
        if math.dist(before.centre[-1], after.centre[0]) > TOUCHING:
            onward = self._turn(before, after, limit, drawn)
        else:  # in a bend, square ends would leave a notch
            left = np.vstack([before.left[-1], after.left[1:]])
            right = np.vstack([before.right[-1], after.right[1:]])
            if after.length > after.width:
                self.change(second, left=left, right=right)
            onward = second
        self.change(first, successors=(*before.successors, onward))
        return onward

    def change(self, number: int, **fields: object) -> None:
        self.lanelets[number] = replace(self.lanelets[number], **fields)  # type: ignore[arg-type]

    def end_of(self, number: int) -> Array:
        lanelet = self.lanelets[number]
        return np.array([lanelet.left[-1], lanelet.right[-1]])

    def _turn(
        self, before: Lanelet, after: Lanelet, limit: float | None, drawn: Array | None
    ) -> int:
        line = turn_line(before, after, drawn)
        along = shares(line)[:, None]
        ends = (before.left[-1] - before.right[-1]) / 2, (after.left[0] - after.right[0]) / 2
        halves = np.interp(along, (0, 1), np.hypot(*np.transpose(ends)))
        angle = np.abs(_bends(line)[1]).sum()
        widening = min(WIDENING * angle / stations(line)[-1], MAX_WIDENING)
        sides = _normals(line) * (halves + widening * np.sqrt(4 * along * (1 - along)))
        sides[[0, -1]] = ends
        if before.heights is not None and after.heights is not None:
            line = np.c_[line, np.interp(along, (0, 1), (before.heights[-1], after.heights[0]))]
        number = self._add(line, sides, limit)
        self.change(number, successors=(after.id,))
        return number

    def _add(self, line: Array, to_left: Array, limit: float | None) -> int:
        number, aside = len(self.lanelets) + 1, np.zeros(line.shape)
        aside[:, :2] = to_left
        lanelet = make_lanelet(number, line + aside, line - aside)
        assert lanelet
        self.lanelets[number] = replace(lanelet, speed_limit=limit)
        return number


def _bends(line: Array) -> tuple[Array, Array]:
    """The heading with which it reaches each point, and the angle by which it turns there."""
    steps = np.diff(line[:, :2], axis=0) @ (1, 1j)
    steps = np.concatenate([steps[:1], steps, steps[-1:]])
    return np.angle(steps[:-1]), np.angle(steps[1:] * steps[:-1].conj())


def _normals(line: Array) -> Array:
    """From each point to the left, as far as puts it a metre from both its segments."""
    headings, turns = _bends(line)
    normals = np.array([-np.sin(headings + turns / 2), np.cos(headings + turns / 2)])
    return np.asarray(normals / np.maximum(np.cos(turns / 2), 1 / MAX_MITRE)).T
