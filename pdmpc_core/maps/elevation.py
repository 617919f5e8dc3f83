"""Which of a map's heights can be trusted to keep roads apart.

A lanelet without heights meets every road that it touches, so dropping them is always safe.
"""

from collections.abc import Iterator, Mapping
from dataclasses import replace

import numpy as np
import shapely

from pdmpc_core.geometry import Array
from pdmpc_core.geometry.polyline import stations
from pdmpc_core.road.lanelets import LEVEL, Lanelet, Road, headroom_for

MAX_GRADE = 0.25
NAMED = 5  # lanelets in a warning
MAX_PARTS = 4000  # of one segment; a map that needs more has some other unit than the metre


def plausible_heights(left: Array, right: Array) -> Array | None:
    """Along the middle of paired (n, 3) bounds, unless no road could be that steep."""
    if not (left[:, 2].any() or right[:, 2].any()):
        return left[:, 2]
    centre, widths = (left + right) / 2, np.hypot(*(left - right)[:, :2].T)
    heights, run = centre[:, 2], MAX_GRADE * stations(centre[:, :2])
    along = max(_largest_rise(heights - run), _largest_rise(-heights - run))
    across = (np.abs(left - right)[:, 2] - MAX_GRADE * widths).max()
    tolerance = LEVEL * headroom_for(widths.max())
    return heights if along <= tolerance and across <= tolerance else None


def _largest_rise(values: Array) -> float:
    return float((values - np.minimum.accumulate(values)).max())


def with_overpasses(road: Road) -> Road:
    """With its `headroom` if one road passes over another, and otherwise without heights."""
    headroom = headroom_for(road.lane_width)
    known = [x.heights for x in road.lanelets.values() if x.heights is not None]
    doubtful = {n for n, lanelet in road.lanelets.items() if lanelet.heights is None}
    lanelets, stacked = dict(road.lanelets), []
    if known and np.ptp(np.concatenate(known)) >= headroom:
        lanelets = {n: _subdivided(lanelet, headroom) for n, lanelet in lanelets.items()}
        for first, second, gap in _overlaps(lanelets):
            if gap >= headroom:
                stacked.append({first, second})
            elif gap > LEVEL * headroom:
                doubtful |= {first, second}
        for first, second, gap in _joints(lanelets):
            if gap > LEVEL * headroom:
                doubtful |= {first, second}
    if listed := [str(n) for n in sorted(doubtful) if not lanelets[n].is_reverse]:
        named = ", ".join(listed[:NAMED]) + ", ..." * (len(listed) > NAMED)
        warning = f"heights that are too steep or leave no headroom are ignored, in lanelet {named}"
        road = replace(road, warnings=(*road.warnings, warning))
    if all(pair & doubtful for pair in stacked):
        flat = {n: replace(lanelet, heights=None) for n, lanelet in road.lanelets.items()}
        return replace(road, lanelets=flat)
    lanelets |= {n: replace(lanelets[n], heights=None) for n in doubtful}
    return replace(road, lanelets=lanelets, headroom=headroom)


def _subdivided(lanelet: Lanelet, longest: float) -> Lanelet:
    """With segments so short that each has one height."""
    if lanelet.heights is None:
        return lanelet
    counts = np.ceil(np.diff(stations(lanelet.centre)) / longest).astype(int).clip(1, MAX_PARTS)
    places = np.concatenate([[0], np.cumsum(np.repeat(1 / counts, counts))])
    return lanelet.at(places)


def _joints(lanelets: Mapping[int, Lanelet]) -> Iterator[tuple[int, int, float]]:
    for number, own in lanelets.items():
        for other in own.successors:
            if own.heights is not None and (onward := lanelets[other].heights) is not None:
                yield number, other, abs(own.heights[-1] - onward[0])


def _overlaps(lanelets: Mapping[int, Lanelet]) -> Iterator[tuple[int, int, float]]:
    """Wherever a centre line runs over a lanelet: the two, and how far apart they are."""
    numbers, quads, heights = [], [], []
    for number, own in lanelets.items():
        if own.heights is not None:
            numbers += [number] * (len(own.heights) - 1)
            quads.append(np.stack([own.left[:-1], own.left[1:], own.right[1:], own.right[:-1]], 1))
            heights.append((own.heights[:-1] + own.heights[1:]) / 2)
    corners, middles = np.concatenate(quads), np.concatenate(heights)
    tree = shapely.STRtree(shapely.polygons(corners))
    a, b = tree.query(shapely.points(corners.mean(axis=1)), predicate="within")
    for i, j, gap in zip(a.tolist(), b.tolist(), np.abs(middles[a] - middles[b]), strict=True):
        if gap:
            yield numbers[i], numbers[j], gap
