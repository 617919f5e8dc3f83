"""Evenly spaced points that a vehicle can follow, shaped from a rough line."""

import math
from copy import copy
from functools import cache, cached_property

import numpy as np
import shapely
from numpy.typing import NDArray

from pdmpc_core.geometry import Array
from pdmpc_core.geometry.polyline import resampled, stations
from pdmpc_core.geometry.shapes import moved
from pdmpc_core.vehicle.automaton import Automaton

POINTS_PER_LENGTH = 4  # of the vehicle
BLUR = 1.5  # points; the standard deviation of the filter that rounds corners off
FAIRING_BLURS = (3.0, 6.0, 12.0, 24.0)
MAX_EASINGS = 60
MAX_NUDGES = 10
# In the vehicle's greatest curvature:
EASED = 0.9  # tighter bends are cut
TIGHTEST = 1.05  # a planner gets round this by swinging a little wide
# In vehicle widths:
FAIRING = 0.14
NUDGE = 0.04
WANTED_CLEARANCE = 0.12  # between the body and the road's edge
NEEDED_CLEARANCE = 0.03

_FLANKS = np.array([(along, side) for side in (1, -1) for along in np.linspace(-0.5, 0.5, 5)])


class Track:
    """A loop does not repeat its first point."""

    def __init__(self, line: Array, loop: bool, automaton: Automaton) -> None:
        self._loop = loop
        self._automaton = automaton
        closed = np.vstack([line, line[:1]]) if loop else line
        self.length = max(float(stations(closed)[-1]), 1e-9)  # easing can shrink a loop to a point
        count = max(3, round(self.length * POINTS_PER_LENGTH / automaton.profile.length))
        self.spacing = self.length / count
        self.points = resampled(closed, count + 1)[: count + (not loop)]

    @cached_property
    def headings(self) -> Array:
        padded = _padded(self.points, 1, self._loop)
        dx, dy = (padded[2:] - padded[:-2]).T
        return np.asarray(np.arctan2(dy, dx))

    @cached_property
    def yaws(self) -> Array:
        """The yaw of a body whose centre follows the points: its rear axle is dragged along."""
        run_up = self.headings[-4 * POINTS_PER_LENGTH :] if self._loop else np.empty(0)
        course = np.concatenate([run_up, self.headings])
        turns = np.diff(course)
        means = course[:-1] + (turns - math.tau * np.round(turns / math.tau)) / 2
        decay = math.exp(-self.spacing / max(self._automaton.profile.lever, 1e-9))
        yaw, wrap, tau = float(course[0]), math.remainder, math.tau
        yaws = [yaw, *[yaw := mean + decay * wrap(yaw - mean, tau) for mean in means.tolist()]]
        return np.array(yaws[len(run_up) :])

    def shifted(self, shift: Array) -> "Track":
        track = copy(self)
        track.points = self.points + shift
        return track

    def smoothed(self) -> "Track":
        """With corners rounded off, and bends that are too tight eased."""
        loop = self._loop
        points = _blurred(self.points, loop)
        points += _blurred(self.points - points, loop)  # so that an even bend keeps its radius
        for _ in range(MAX_EASINGS):
            tight = _curvatures(points, loop) > EASED * self._automaton.max_curvature
            if not tight.any():
                break
            points += _spread(tight, loop) * (_blurred(points, loop) - points)
        profile = self._automaton.profile
        if profile.kind == "road":
            points = _faired(points, loop, FAIRING * profile.width)
        return Track(points, loop, self._automaton)

    def fitted(self, surface: shapely.Geometry) -> "Track":
        """Nudged off the edge wherever the body would come close, as a nose does in a bend."""
        track, loop = self, self._loop
        for _ in range(MAX_NUDGES):
            left, right = track._touches(surface, WANTED_CLEARANCE)
            if (left == right).all():
                break
            shifts = (
                NUDGE * self._automaton.profile.width * (_spread(right, loop) - _spread(left, loop))
            )
            normals = np.column_stack([-np.sin(track.headings), np.cos(track.headings)])
            track = Track(track.points + shifts * normals, loop, self._automaton)
        return track

    def faults(self, surface: shapely.Geometry) -> NDArray[np.bool_]:
        """For each point, whether the bend is too tight or the road too narrow."""
        left, right = self._touches(surface, NEEDED_CLEARANCE)
        return np.asarray(left | right | self.too_tight)

    @cached_property
    def too_tight(self) -> NDArray[np.bool_]:
        return _curvatures(self.points, self._loop) > TIGHTEST * self._automaton.max_curvature

    def _touches(self, surface: shapely.Geometry, clearance: float) -> NDArray[np.bool_]:
        """[left or right, point]: whether that flank comes so near to the edge."""
        profile = self._automaton.profile
        flanks = _FLANKS * (profile.length, (0.5 + clearance) * profile.width)
        x, y = moved(flanks, np.column_stack([self.points, self.yaws])).T
        inside = shapely.contains_xy(surface, x, y).reshape(2, -1, len(self.points))
        return np.asarray(~inside.all(axis=1))


def _faired(line: Array, loop: bool, tolerance: float) -> Array:
    """As smooth as it gets within the tolerance. At speed, even a slight kink would be a bend."""
    points = line
    for blur in FAIRING_BLURS:
        if 3 * blur >= len(line):
            break
        smooth = _blurred(points, loop, blur)
        smooth += _blurred(points - smooth, loop, blur)
        points = points + _affordable(points - line, smooth - points, tolerance, loop, blur)
    return points


def _affordable(offsets: Array, steps: Array, tolerance: float, loop: bool, blur: float) -> Array:
    """The steps, faded out smoothly so that none takes its offset beyond the tolerance."""
    sizes, along = np.maximum((steps**2).sum(axis=1), 1e-18), (offsets * steps).sum(axis=1)
    left = np.maximum(tolerance**2 - (offsets**2).sum(axis=1), 0)
    shares = np.minimum((np.sqrt(along**2 + sizes * left) - along) / sizes, 1)
    # A mean of values that are each the least of its window is nowhere more than the share.
    kernel = _kernel(blur / 2)
    padded = np.pad(shares, len(kernel) - 1, "wrap" if loop else "edge")
    least = np.lib.stride_tricks.sliding_window_view(padded, len(kernel)).min(axis=1)
    return np.asarray(np.convolve(least, kernel, "valid")[:, None] * steps)


def _curvatures(points: Array, loop: bool) -> Array:
    steps = np.diff(_padded(points, 1, loop), axis=0) @ (1, 1j)
    turns = np.abs(np.angle(steps[1:] * steps[:-1].conj()))
    return np.asarray(2 * turns / np.maximum(np.abs(steps[1:]) + np.abs(steps[:-1]), 1e-12))


def _spread(marked: NDArray[np.bool_], loop: bool, blur: float = BLUR) -> Array:
    """A column of weights that fade smoothly around the marked points."""
    widened = 2 * blur * _blurred(marked[:, None].astype(float), loop, blur)
    return _blurred(np.clip(widened, 0, 1), loop, blur)


def _blurred(values: Array, loop: bool, blur: float = BLUR) -> Array:
    kernel = _kernel(blur)
    columns = _padded(values, len(kernel) // 2, loop).T
    return np.column_stack([np.convolve(column, kernel, "valid") for column in columns])


@cache
def _kernel(blur: float) -> Array:
    reach = round(3 * blur)
    kernel = np.exp(-((np.arange(-reach, reach + 1) / blur) ** 2) / 2)
    return np.asarray(kernel / kernel.sum())


def _padded(values: Array, count: int, loop: bool) -> Array:
    """A loop wraps round. An open line is mirrored about its ends, which keeps them in place."""
    if loop:
        return values.take(np.arange(-count, len(values) + count), axis=0, mode="wrap")
    return np.pad(values, ((count, count), (0, 0)), "reflect", reflect_type="odd")
