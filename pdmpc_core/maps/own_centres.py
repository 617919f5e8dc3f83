"""The centre lines that a Lanelet2 map draws for some of its lanelets.

Such a line may cover only a part of its lanelet, or end beside the next lanelet's. No car can
follow a jump, so there it is eased into the middle of the lane.
"""

import math
from collections.abc import Mapping
from dataclasses import replace

import numpy as np
import shapely

from pdmpc_core.geometry import Array
from pdmpc_core.geometry.polyline import at_shares, shares
from pdmpc_core.maps.bounds import are_opposed, merged
from pdmpc_core.maps.links import TOLERANCE
from pdmpc_core.road.lanelets import Lanelet

EASING = 8.0  # m along the lane for each metre to the side, where there is that much room
_EASING_POINTS = 9

_End = tuple[int, int]  # a lanelet, and 0 for its beginning or -1 for its end


def with_own_centres(
    lanelets: Mapping[int, Lanelet], drawn: Mapping[int, Array]
) -> tuple[dict[int, Lanelet], list[str]]:
    """The linked lanelets with the lines that are `drawn`, and warnings of those that are unfit."""
    lines, warnings = {}, []
    for number, line in drawn.items():
        own = lanelets[number]
        ground = shapely.make_valid(shapely.polygons(own.outline))
        on_it = shapely.dwithin(ground, shapely.points(line), own.width / 2).all()
        line = line[::-1] if are_opposed(own.middle, line) else line
        begin, end = _span(own, line)
        if not (on_it and begin < end):
            why = "its centerline does not run along it"
            warnings.append(f"lanelet {number} is driven in its middle: {why}")
            continue
        lines[number] = line
        if own.twin is not None:
            lines[own.twin] = line[::-1]
    loose = _loose_ends(lanelets, lines)
    fitted = {
        number: _fitted(lanelets[number], line, [(number, end) in loose for end in (0, -1)])
        for number, line in lines.items()
    }
    return {**lanelets, **fitted}, warnings


def _span(lanelet: Lanelet, line: Array) -> tuple[float, float]:
    """The shares of the lanelet's length at which the line begins and ends."""

    def share(end: int) -> float:
        point, edge = shapely.Point(line[end]), [lanelet.left[end], lanelet.right[end]]
        if shapely.dwithin(shapely.linestrings(edge), point, TOLERANCE * lanelet.width):
            return abs(end)
        return float(shapely.linestrings(lanelet.middle).project(point, normalized=True))

    return share(0), share(-1)


def _loose_ends(lanelets: Mapping[int, Lanelet], lines: Mapping[int, Array]) -> set[_End]:
    """Where lanelets join, either all their lines meet or all go to the middle."""
    joints = [
        ((number, -1), (other, 0))
        for number, own in lanelets.items()
        for other in own.successors
        if number in lines or other in lines
    ]

    def meet(before: int, after: int) -> bool:
        near = TOLERANCE * lanelets[before].width
        both = before in lines and after in lines
        return both and math.dist(lines[before][-1], lines[after][0]) <= near

    loose = {end for joint in joints if not meet(joint[0][0], joint[1][0]) for end in joint}
    while more := {end for joint in joints if loose.intersection(joint) for end in joint} - loose:
        loose |= more
    return loose


def _fitted(lanelet: Lanelet, line: Array, loose: list[bool]) -> Lanelet:
    (begin, end), known = _span(lanelet, line), shares(lanelet.middle)
    asides = np.hypot(*(line[[0, -1]] - at_shares(lanelet.middle, np.array([begin, end]))).T)
    eased = np.array(loose) | (begin > 0, end < 1)
    lead_in, lead_out = np.minimum(eased * EASING * asides / lanelet.length, (end - begin) / 2)
    wanted = merged(
        known,
        begin + (end - begin) * shares(line),
        np.linspace(begin, begin + lead_in, _EASING_POINTS),
        np.linspace(end - lead_out, end, _EASING_POINTS),
    )
    finer = lanelet.at(np.interp(wanted, known, range(len(known))))
    weight = _ramp(wanted - begin, lead_in) * _ramp(end - wanted, lead_out)
    offsets = at_shares(line, (wanted - begin) / (end - begin)) - finer.middle
    return replace(finer, own_centre=finer.middle + weight[:, None] * offsets)


def _ramp(along: Array, length: float) -> Array:
    """0 before `along` is 0, and 1 from `length` on."""
    phase = np.clip(along / length, 0, 1) if length else along >= 0
    return np.asarray((1 - np.cos(np.pi * phase)) / 2)
