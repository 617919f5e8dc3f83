"""The lanelet around a centre line, wider where a body swings out."""

import math

import numpy as np
import shapely

from pdmpc_core.geometry import Array
from pdmpc_core.maps.lines import curves
from pdmpc_core.maps.lines.graph import Points, as_points, as_xy
from pdmpc_core.maps.lines.needs import Needs
from pdmpc_core.road.lanelets import Lanelet

OVERHANG = 0.85  # vehicle lengths from the axle that does not slip to the nose
ROOM = 0.4  # vehicle widths beside the body in a bend, if the lane has as many
CUT = 1.5  # vehicle widths by which one may cut a bend that is too tight for it
TAPER = 0.12  # m to the side for each m along


def half_widths(line: Points, width: float, two_way: bool, needs: Needs) -> Array:
    aside = width / 4 * (two_way and needs.passes_on(width))
    radii = curves.radii(line, needs.radius / 2)
    outer = np.maximum(radii, needs.radius) + needs.width / 2
    swing = np.hypot(outer, OVERHANG * needs.length) - outer
    swing += np.clip(needs.radius - radii, 0, CUT * needs.width)
    halves = np.minimum(width / 2, aside + (0.5 + ROOM) * needs.width) + swing
    slope = TAPER * curves.stations(line)
    rising = np.maximum.accumulate((halves - slope)[::-1])[::-1] + slope
    falling = np.maximum.accumulate(halves + slope) - slope
    return np.asarray(np.maximum(np.maximum(rising, falling), width / 2))


def with_points_at_bends(line: Points, reach: float) -> Points:
    """So that what is widened for a bend does not run along a whole straight piece."""
    if len(line) == 2:
        return line
    wanted = reached = curves.stations(line)
    for distance in reach * np.array([0.25, 1, 2, 4]):
        long = np.flatnonzero(np.diff(reached) > 2.5 * distance)
        wanted = np.concatenate([wanted, reached[long] + distance, reached[long + 1] - distance])
    return np.asarray(np.interp(np.sort(wanted), reached, line))


def lanelet_around(
    number: int, line: Points, halves: Array, ends: tuple[complex, complex] | None = None
) -> Lanelet:
    """`ends` lead from its first and its last point to the left bound."""
    headings = np.diff(line) / np.abs(np.diff(line))
    bends = np.concatenate([[0], curves.corners(line), [0]])
    normals = 1j * np.append(headings[0], headings) * np.exp(0.5j * bends)
    to_left = halves * normals / np.maximum(np.cos(bends / 2), 0.5)
    if ends:
        to_left[[0, -1]] = ends
    left, right = (as_xy(_unfolded(line + side, line, halves)) for side in (to_left, -to_left))
    is_midway = np.abs((left + right) / 2 - as_xy(line)).max() < curves.SAME_POINT
    return Lanelet(number, left, right, own_centre=None if is_midway else as_xy(line))


def turn_around(line: Points, halves: Array, ends: tuple[complex, complex]) -> list[Lanelet]:
    """In two, if it comes back over its own ground, which a single outline would leave out."""
    whole = lanelet_around(0, line, halves, ends)
    if abs(curves.corners(line).sum()) < 2 or shapely.polygons(whole.outline).is_valid:
        return [whole]
    reached = curves.stations(line)
    k = 1 + int(np.abs(reached[1:-1] - reached[-1] / 2).argmin())
    joint = halves[k] * 1j * np.exp(1j * np.angle(line[k + 1] - line[k - 1]))
    return [
        lanelet_around(0, line[: k + 1], halves[: k + 1], (ends[0], joint)),
        lanelet_around(0, line[k:], halves[k:], (joint, ends[1])),
    ]


def _unfolded(bound: Points, line: Points, halves: Array) -> Points:
    """Inside a tight bend a bound would run backwards. There it stays in the corner."""
    if not (backwards := (np.diff(bound) * np.diff(line).conj()).real < 0).any():
        return bound
    distances = shapely.distance(shapely.points(as_xy(bound)), shapely.linestrings(as_xy(line)))
    folded = np.append(backwards, False) | np.append(False, backwards)
    found = np.flatnonzero(folded | (distances < halves.min() * math.cos(curves.ARC_STEP)))
    for run in np.split(found, 1 + np.flatnonzero(np.diff(found) > 1)):
        if ends := [end for end in (0, len(bound) - 1) if end in run]:  # these meet other lanelets
            bound[run] = bound[[min(ends, key=lambda end: abs(end - k)) for k in run]]
        else:
            bound[run] = _corner(bound, line, run[0], run[-1])
    return bound


def _corner(bound: Points, line: Points, first: int, last: int) -> complex:
    """Where the bound crosses itself, or else the middle of what is folded."""
    middle = (first + last + 1) // 2
    before, after = bound[first - 1 : middle + 1], bound[middle : last + 2]
    if len(before) > 1 and len(after) > 1:
        met = shapely.intersection(*(shapely.linestrings(as_xy(x)) for x in (before, after)))
        if len(crossings := as_points(shapely.get_coordinates(met))):
            return complex(crossings[np.abs(crossings - line[middle]).argmax()])
    return complex(bound[first] + bound[last]) / 2
