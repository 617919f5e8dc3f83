"""Lines of straight pieces, and the arcs that round their corners."""

import cmath
import math

import numpy as np
import shapely

from pdmpc_core.geometry import Array
from pdmpc_core.maps.lines.graph import Points, as_points, as_xy

ARC_STEP = 0.13  # rad between the points of an arc
SAME_POINT = 1e-5  # m


def stations(line: Points) -> Array:
    return np.append(0.0, np.abs(np.diff(line)).cumsum())


def corners(line: Points) -> Array:
    """The angle by which it turns left at each inner point."""
    steps = np.diff(line)
    return np.asarray(np.angle(steps[1:] * steps[:-1].conj()))


def radii(line: Points, reach: float) -> Array:
    """At each point, of the circle through the points so far before and behind it."""
    reached = stations(line)
    coming, going = (np.interp(reached + x, reached, line) - line for x in (-reach, reach))
    sines = np.sin(np.abs(np.angle(-going * coming.conj())).clip(0, math.pi / 2))
    is_inner = np.abs(coming * going) > SAME_POINT**2
    return np.asarray(np.abs(going - coming) / (2 * sines * is_inner + 1e-9))


def distinct(line: Points) -> Points:
    return np.asarray(line[np.append(True, np.abs(np.diff(line)) > SAME_POINT)])


def simplified(line: Points, tolerance: float) -> Points:
    simple = shapely.simplify(shapely.linestrings(as_xy(line)), tolerance)
    return distinct(as_points(shapely.get_coordinates(simple)))


def part(line: Points, begin: float, end: float) -> Points:
    reached = stations(line)
    end = min(end, reached[-1])
    wanted = [begin, *reached[(reached > begin + SAME_POINT) & (reached < end - SAME_POINT)], end]
    return np.asarray(np.interp(wanted, reached, line))


def rounded(line: Points, radius: float, sag: float) -> Points:
    """With at least this radius, and more where that cuts a corner by less than the `sag`.

    Two corners that lack the room share what lies between them.
    """
    angles, steps = corners(line), np.diff(line)
    slopes = np.concatenate([[0], np.tan(np.abs(angles) / 2), [0]])
    room = np.abs(steps) / np.maximum(slopes[1:] + slopes[:-1], 1e-12)
    points = [line[:1]]
    for k, angle in enumerate(angles.tolist()):
        own = min(max(radius, radius_missing(angle, sag)), room[k], room[k + 1])
        heading = steps[k] / abs(steps[k])
        points.append(_arc(line[k + 1] - own * slopes[k + 1] * heading, heading, own, angle))
    return distinct(np.concatenate([*points, line[-1:]]))


def radius_missing(angle: float, miss: float) -> float:
    """Of the arc that passes its corner at this distance."""
    return miss / max(1 / math.cos(angle / 2) - 1, 1e-6)


def swing_room(angle: float, radius: float, miss: float) -> float:
    """How far before its corner a `swung` turn begins."""
    centre = (radius + miss) * cmath.exp(0.5j * angle)
    return centre.imag + math.sqrt(max(4 * radius**2 - (radius + centre.real) ** 2, 0))


def swung(begin: complex, corner: complex, end: complex, radius: float, miss: float) -> Points:
    """A turn that first swings out, so as to `miss` its corner by no more than that."""
    angle = cmath.phase((end - corner) / (corner - begin))
    side, angle = math.copysign(1, angle), abs(angle)
    miss = min(miss, radius / math.cos(angle / 2) - radius)  # as a plain arc does
    room = max(swing_room(angle, radius, miss), SAME_POINT)
    fit = min(1, abs(corner - begin) / room, abs(end - corner) / room)
    away = math.acos(min((1 + (1 + miss / radius) * math.cos(angle / 2)) / 2, 1))
    heading = (corner - begin) / abs(corner - begin)
    arcs = [np.array([begin, corner - fit * room * heading])]
    for turn in (-side * away, side * (angle + 2 * away), -side * away):
        arcs.append(_arc(arcs[-1][-1], heading, fit * radius, turn))
        heading *= cmath.exp(1j * turn)
    return distinct(np.concatenate([*arcs, [end]]))


def _arc(begin: complex, heading: complex, radius: float, angle: float) -> Points:
    turns = np.linspace(0, angle, 1 + math.ceil(abs(angle) / ARC_STEP))
    return np.asarray(
        begin + math.copysign(radius, angle) * 1j * heading * (1 - np.exp(1j * turns))
    )
