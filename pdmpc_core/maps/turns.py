"""The line from the end of one lane to the beginning of another, as gentle as it can be.

A bend's curvature sets the speed, so the few straight pieces that a map draws will not do.
Points are complex numbers here.
"""

from itertools import product
from typing import Any

import numpy as np
from numpy.typing import NDArray

from pdmpc_core.geometry import Array
from pdmpc_core.road.lanelets import Lanelet

LEEWAY = 0.4  # m by which a turn may leave the line that is drawn for it
STRAIGHT = 0.01  # m
SPACING = 0.3  # m; points of a drawn line that are nearer to each other say nothing of its heading

_Points = NDArray[np.complexfloating[Any, Any]]

# The cubic Bézier curves to choose from, by the lengths of their handles in chords.
_HANDLES = np.array(list(product(np.geomspace(0.1, 1.0, 14), repeat=2)))
_FINER = np.array(list(product(np.geomspace(0.88, 1 / 0.88, 7), repeat=2)))
_T = np.linspace(0, 1, 17)
_BASIS = np.array([(1 - _T) ** 3, 3 * _T * (1 - _T) ** 2, 3 * _T**2 * (1 - _T), _T**3])


def turn_line(before: Lanelet, after: Lanelet, drawn: Array | None = None) -> Array:
    """Where no curve keeps near the `drawn` line, that line itself."""
    ends = np.array([before.centre[-1], after.centre[0]])
    begin, end = ends @ (1, 1j)
    leaving, arriving = np.array([before.directions[-1], after.directions[0]]) @ (1, 1j)
    chord = abs(end - begin)
    guide = None if drawn is None else _thinned(begin, drawn[1:-1, :2] @ (1, 1j), end)
    if max(abs(begin + chord * way - end) for way in (leaving, arriving)) < STRAIGHT and (
        guide is None or _distances(guide[None], guide[[0, -1]])[0] < LEEWAY
    ):
        return ends

    def best(handles: Array) -> tuple[Array, _Points, float]:
        controls = np.tile([begin, begin, end, end], (len(handles), 1))
        controls[:, 1:3] += chord * handles * (leaving, -arriving)
        curves = controls @ _BASIS
        beyond = np.zeros(len(curves)) if guide is None else _distances(curves, guide) - LEEWAY
        index = np.lexsort([_sharpest(curves, leaving, arriving), beyond.clip(0)])[0]
        return handles[index], curves[index], beyond[index]

    _, curve, beyond = best(best(_HANDLES)[0] * _FINER)
    line = guide if guide is not None and beyond > 0 else curve
    return np.column_stack([line.real, line.imag])


def least_radius(before: Lanelet, after: Lanelet, drawn: Array | None = None) -> float:
    """Of the turn between the two."""
    line = turn_line(before, after, drawn) @ (1, 1j)
    leaving, arriving = np.array([before.directions[-1], after.directions[0]]) @ (1, 1j)
    return 1 / max(float(_sharpest(line[None], leaving, arriving)[0]), 1e-9)


def _thinned(begin: complex, between: _Points, end: complex) -> _Points:
    points = [begin]
    for point in between.tolist():
        if min(abs(point - points[-1]), abs(point - end)) > SPACING:
            points.append(point)
    return np.array([*points, end])


def _sharpest(curves: _Points, leaving: complex, arriving: complex) -> Array:
    """The greatest curvature of each, with that of its joints to the lanes."""
    steps = np.empty((len(curves), curves.shape[1] + 1), complex)
    steps[:, 0], steps[:, 1:-1], steps[:, -1] = 1e-9 * leaving, np.diff(curves), 1e-9 * arriving
    turns, lengths = np.abs(np.angle(steps[:, 1:] * steps[:, :-1].conj())), np.abs(steps)
    return np.asarray((2 * turns / (lengths[:, 1:] + lengths[:, :-1] + 1e-12)).max(axis=1))


def _distances(curves: _Points, line: _Points) -> Array:
    """How far each curve strays from the line, or the line from it."""

    def farthest(points: _Points, lines: _Points) -> Array:
        offsets, steps = points[:, :, None] - lines[:, None, :-1], np.diff(lines)[:, None]
        along = (offsets * (steps.conj() / (np.abs(steps) ** 2 + 1e-18))).real.clip(0, 1)
        return np.asarray(np.abs(offsets - along * steps).min(axis=2).max(axis=1))

    return np.maximum(farthest(curves, line[None]), farthest(line[None], curves))
