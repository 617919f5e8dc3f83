"""From the lights and signs that lanelets refer to, to one stop line for each lane and turn.

A file may draw a line across several lanes, and on a lanelet before or after the one that refers
to it. Where a light and a sign share a place, they share the line.
"""

import math
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
import shapely

from pdmpc_core.geometry import Array
from pdmpc_core.road.lanelets import Lanelet, predecessors
from pdmpc_core.road.rules import Sign, StopLine
from pdmpc_core.text import listed

# In lane widths:
NEAR = 0.1  # a line so near to a lanelet's end is at that end
REACH = 15  # before and after a lanelet, within which its line is sought


class Rule(NamedTuple):
    """A light or a sign for a lanelet."""

    lanelet: int
    drawn: Sequence[Array] = ()  # lines, of which one should be its own; else it has its end
    light: int | None = None
    sign: Sign = ""
    onward: tuple[int, ...] = ()


class _Spot(NamedTuple):
    lanelet: Lanelet
    ends: Array
    onward: tuple[int, ...]


@dataclass
class _Place:
    ends: Array
    # By successor, or by None at a dead end:
    lights: dict[int | None, int] = field(default_factory=dict)
    signs: dict[int | None, Sign] = field(default_factory=dict)


def stop_lines(
    lanelets: Mapping[int, Lanelet], rules: Iterable[Rule]
) -> tuple[tuple[StopLine, ...], list[str]]:
    """With warnings. Of several lights for one turn, the first holds."""
    finder, places, astray = _Finder(lanelets), defaultdict[int, list[_Place]](list), set()
    for rule in rules:
        own = lanelets[rule.lanelet]
        spots = finder.spots(rule) if rule.drawn else []
        if rule.drawn and not spots:
            astray.add(own.id)
        for lanelet, ends, onward in spots or [_Spot(own, across(own, -1), rule.onward)]:
            place = _place(places[lanelet.id], ends, lanelet.width)
            for way in onward or _ways(lanelet):
                if rule.light is not None:
                    place.lights.setdefault(way, rule.light)
                if rule.sign and place.signs.get(way) != "stop":
                    place.signs[way] = rule.sign
    lines = [line for n in places for place in places[n] for line in _lines(lanelets[n], place)]
    named = listed(sorted(astray))
    warning = f"a stop line that does not cross its lane is moved to the end of lanelet {named}"
    return tuple(lines), [warning] * bool(astray)


def across(lanelet: Lanelet, index: int) -> Array:
    return np.array([lanelet.left[index], lanelet.right[index]])


def _ways(lanelet: Lanelet) -> Sequence[int | None]:
    return lanelet.successors or [None]


def _place(known: list[_Place], ends: Array, width: float) -> _Place:
    for place in known:
        if math.dist(place.ends.mean(axis=0), ends.mean(axis=0)) < width / 2:
            return place
    known.append(_Place(ends))
    return known[-1]


def _lines(lanelet: Lanelet, place: _Place) -> Iterator[StopLine]:
    alike = defaultdict[tuple[int | None, Sign], list[int]](list)
    for way in _ways(lanelet):
        alike[place.lights.get(way), place.signs.get(way, "")] += [] if way is None else [way]
    for (light, sign), onward in alike.items():
        if light is not None or sign:
            yield StopLine(lanelet.id, place.ends, light, sign, tuple(onward) * (len(alike) > 1))


class _Finder:
    def __init__(self, lanelets: Mapping[int, Lanelet]) -> None:
        self._lanelets = lanelets
        self._before = predecessors(lanelets)

    def spots(self, rule: Rule) -> list[_Spot]:
        """On the lanelet, or else after it or before it, or else abreast of a line beside it."""
        own, drawn = self._lanelets[rule.lanelet], rule.drawn
        if own.twin is not None:  # the line is for those who meet it late
            station, _ = _crossing(own, drawn, math.inf) or (own.length, None)
            own = self._lanelets[own.twin] if station < own.length / 2 else own
        onward = rule.onward if own.id == rule.lanelet else ()
        return (
            self._on(own, drawn, onward, NEAR)
            or self._along(own, drawn, onward or own.successors, forwards=True)
            or self._along(own, drawn, self._before[own.id], forwards=False)
            or self._on(own, drawn, onward, 1.0)
        )

    def _along(
        self, own: Lanelet, drawn: Sequence[Array], firsts: Iterable[int], forwards: bool
    ) -> list[_Spot]:
        found, queue, seen = [], [(own.id, n, 0.0) for n in firsts], set()
        for last, number, distance in queue:
            if (last, number) in seen or distance > REACH * own.width:
                continue
            seen.add((last, number))
            lanelet = self._lanelets[number]
            found += (spots := self._on(lanelet, drawn, () if forwards else (last,), NEAR))
            beyond = lanelet.successors if forwards else self._before[number]
            queue += [(number, n, distance + lanelet.length) for n in beyond if not spots]
        return found

    def _on(
        self, own: Lanelet, drawn: Sequence[Array], onward: tuple[int, ...], within: float
    ) -> list[_Spot]:
        """A line at a lanelet's beginning ends those before it."""
        if (crossing := _crossing(own, drawn, within * own.width)) is None:
            return []
        station, ends = crossing
        if station < min(NEAR * own.width, own.length / 2) and self._before[own.id]:
            before = (self._lanelets[number] for number in self._before[own.id])
            return [_Spot(lanelet, across(lanelet, -1), (own.id,)) for lanelet in before]
        return [_Spot(own, ends, onward)]


def _crossing(own: Lanelet, drawn: Sequence[Array], within: float) -> tuple[float, Array] | None:
    """How far along the lanelet the nearest line lies, and its piece from bound to bound."""
    pieces = np.concatenate([np.stack([line[:-1], line[1:]], axis=1) for line in drawn])
    pieces = pieces[(pieces[:, 0] != pieces[:, 1]).any(axis=1)]
    centre, shapes = shapely.linestrings(own.centre), shapely.linestrings(pieces)
    gaps = shapely.distance(centre, shapes)
    if not len(gaps) or gaps.min() > within:
        return None
    first, last = pieces[nearest := gaps.argmin()]
    point = shapely.get_point(shapely.shortest_line(centre, shapes[nearest]), 0)
    bounds = shapely.shortest_line(shapely.linestrings([own.left, own.right]), point)
    middle, along = shapely.get_coordinates(point)[0], (last - first) / math.dist(first, last)
    offsets = shapely.get_coordinates(bounds)[::2] - middle
    # A line that slants is longer than the lane is wide. One that runs along it is squared.
    slant = abs((offsets[0] - offsets[1]) @ along) / max(math.dist(*offsets), 1e-9)
    if slant > 0.5:
        offsets = np.outer(offsets @ along / slant**2, along)
    return float(centre.project(point)), middle + offsets
