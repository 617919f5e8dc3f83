"""Finds junctions from the shapes and links of lanelets alone.

Two lanelets *conflict* where their centre lines cross or merge on one level. Back from there, an
*entry* is the first place at which a vehicle could wait without standing on another lane.
Conflicts that share an entry make a junction.
"""

import math
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator
from functools import cache
from itertools import combinations, product
from typing import NamedTuple

import numpy as np
import shapely
from numpy.typing import NDArray

from pdmpc_core.geometry import Array
from pdmpc_core.geometry.polyline import stations
from pdmpc_core.maps.stop_lines import across
from pdmpc_core.road.lanelets import Lanelet, Road, predecessors
from pdmpc_core.road.rules import StopLine

# In lane widths:
SPACING = 0.25  # of the places that are tried
CLEAR = 0.8  # from the centre line of any other lane
ROOM = 1.5  # that must be clear for a vehicle to wait
SNAP = 6.0  # an entry so soon after a lanelet's beginning moves there
SPAN = 10.0  # from one of a junction's entries, within which another lies inside it


class Approach(NamedTuple):
    """The lanes that enter a junction side by side."""

    lines: list[StopLine]
    direction: Array
    rivals: set[int]  # the indices of the approaches with which it conflicts


class _Entry(NamedTuple):
    lanelet: int
    station: float


class _Stretch(NamedTuple):
    """Clear road before an entry."""

    entry: _Entry
    onward: tuple[int, ...]
    length: float


_Ways = dict[_Entry, set[int]]  # with the successors that lead to the conflict


def junctions(road: Road) -> list[list[Approach]]:
    """Each has two approaches or more."""
    if road.open_ground:
        return []
    lanes = _Lanes(road)
    conflicts = [
        (one, other)
        for one, other in lanes.conflicts()
        if len(_groups([*one, *other], lanes.abreast)) > 1  # else a fork, or a change of lanes
    ]
    ways, rivals = defaultdict[_Entry, set[int]](set), defaultdict[_Entry, set[_Entry]](set)
    for one, other in conflicts:
        for entry, onward in (*one.items(), *other.items()):
            ways[entry] |= onward
        for first, second in product(one, other):
            rivals[first].add(second)
            rivals[second].add(first)
    found = []
    for entries in _groups(rivals, lambda entry, _: rivals[entry]):
        inner = {later for entry in entries for later in lanes.soon_after(entry, entries)}
        groups = _groups([entry for entry in entries if entry not in inner], lanes.abreast)
        approaches = [
            Approach(
                [lanes.stop_line(entry, ways[entry]) for entry in group],
                lanes.direction(group[0]),
                {k for k, g in enumerate(groups) if any(rivals[x].intersection(g) for x in group)},
            )
            for group in groups
        ]
        found += [approaches] * (len(approaches) > 1)
    return found


def _groups(
    entries: Iterable[_Entry], linked: Callable[[_Entry, set[_Entry]], Iterable[_Entry]]
) -> list[list[_Entry]]:
    """Those that are linked, however indirectly. All is in rising order."""
    left, groups = set(entries), []
    for first in sorted(left):
        group = [first] * (first in left)
        left.discard(first)
        for entry in group:
            group += (more := left.intersection(linked(entry, left)))
            left -= more
        groups += [sorted(group)] * bool(group)
    return groups


class _Lanes:
    """Those on which cars drive."""

    def __init__(self, road: Road) -> None:
        self._road = road
        self._lanes = [
            x for x in road.lanelets.values() if not (x.shoulder or x.id in road.not_for_cars)
        ]
        self._centres = np.array([shapely.linestrings(x.centre) for x in self._lanes], dtype=object)
        self._lines = dict(zip((x.id for x in self._lanes), self._centres, strict=True))
        self._tree = shapely.STRtree(self._centres)
        self._before = {
            number: [other for other in others if other in self._lines]
            for number, others in predecessors(road.lanelets).items()
        }
        self._samples = cache(self._sampled)
        self._changes = {n: pair for n in self._lines if (pair := self._changed_lanes(n))}

    def _changed_lanes(self, number: int) -> tuple[int, ...]:
        """Some maps draw each change of lanes as a lanelet. For such a one, its two lanes."""
        lanelets = self._road.lanelets
        for source in (s for before in self._before[number] for s in lanelets[before].successors):
            for target in lanelets[source].neighbours:
                joins = set(lanelets[target].successors).intersection(lanelets[number].successors)
                if joins and number not in (source, target):
                    return source, target
        return ()

    def conflicts(self) -> Iterator[tuple[_Ways, _Ways]]:
        lanelets = self._road.lanelets
        for number in self._lines:
            merging = (other for other in self._before[number] if other not in self._changes)
            for one, other in combinations(merging, 2):
                yield (
                    self._entries(one, lanelets[one].length),
                    self._entries(other, lanelets[other].length),
                )
        for i, j in self._tree.query(self._centres, "intersects").T.tolist():
            a, b = self._lanes[i], self._lanes[j]
            if (
                i < j
                and self._changes.keys().isdisjoint((a.id, b.id))
                and not self._are_linked(a, b)
            ):
                points = shapely.get_coordinates(self._centres[i] & self._centres[j])
                for point in shapely.points(points):
                    on_a, on_b = (line.project(point) for line in self._centres[[i, j]])
                    if self._are_level(a, on_a, b, on_b):
                        yield self._entries(a.id, on_a), self._entries(b.id, on_b)

    def _are_linked(self, a: Lanelet, b: Lanelet) -> bool:
        """Whether they are one lane, in whichever direction, or the branches of a fork."""
        ones, others = (self._road.both_ways([lanelet.id]) for lanelet in (a, b))
        before = [{p for n in own for p in self._before[n]} for own in (ones, others)]
        forks = set(self._before[a.id]).intersection(self._before[b.id])
        parts = any(  # a two-way lane into its directions
            self._road.both_ways(self._before[one.id]).intersection(other.successors)
            for one, other in ((a, b), (b, a))
        )
        return bool(ones & (others | before[1]) or others & before[0] or forks or parts)

    def _are_level(self, a: Lanelet, on_a: Array, b: Lanelet, on_b: Array) -> NDArray[np.bool_]:
        if a.heights is None or b.heights is None:
            return np.ones_like(on_a, dtype=bool)
        one = np.interp(on_a, stations(a.centre), a.heights)
        other = np.interp(on_b, stations(b.centre), b.heights)
        return np.asarray(np.abs(one - other) < self._road.headroom)

    def _sampled(self, number: int) -> tuple[Array, NDArray[np.bool_]]:
        """Stations along a lanelet, and whether each is clear of all other lanes."""
        own, line = self._road.lanelets[number], self._lines[number]
        count = 1 + int(own.length / (SPACING * self._road.lane_width))
        places = (np.arange(count) + 0.5) * own.length / count
        points, clear = shapely.line_interpolate_point(line, places), np.ones(count, dtype=bool)
        for index in self._tree.query(line, "dwithin", own.width):
            other, centre = self._lanes[index], self._centres[index]
            if (
                other.id not in (own.id, own.twin, *self._changes.get(number, ()))
                and other.id not in self._changes
            ):
                beside = shapely.line_locate_point(centre, points)
                clear &= ~(
                    shapely.dwithin(centre, points, CLEAR * min(own.width, other.width))
                    & (np.abs(2 * beside / centre.length - 1) < 1 - 1e-9)  # not in line with it
                    & self._are_level(own, places, other, beside)
                )
        return places, clear

    def _entries(self, number: int, station: float) -> _Ways:
        lanelets, width = self._road.lanelets, self._road.lane_width
        found: _Ways = defaultdict(set)
        # A lanelet up to a station, the successors that count, and the clear stretch after that:
        pending: list[tuple[int, float, tuple[int, ...], _Stretch | None]]
        pending = [(number, station, lanelets[number].successors, None)]
        seen: set[tuple[int, int]] = set()
        for number, end, onward, stretch in pending:
            own, (places, clear) = lanelets[number], self._samples(number)
            for index in reversed(range(int(np.searchsorted(places, end)))):
                at_end = index == len(places) - 1 and end > own.length
                if not clear[index]:
                    stretch = None
                elif stretch:
                    stretch = stretch._replace(length=stretch.length + own.length / len(places))
                    if stretch.length >= ROOM * width:
                        break
                elif at_end or places[index] > SNAP * width:
                    entry = _Entry(number, own.length if at_end else float(places[index - 1]))
                    stretch = _Stretch(entry, onward, own.length / len(places))
            else:
                if self._before[number]:
                    links = {(other, number) for other in self._before[number]} - seen
                    pending += [(other, math.inf, (number,), stretch) for other, _ in sorted(links)]
                    seen |= links
                    continue
            entry, onward, _ = stretch or _Stretch(_Entry(number, 0.0), onward, 0.0)
            found[entry].update(onward)
        return found

    def abreast(self, entry: _Entry, others: set[_Entry]) -> list[_Entry]:
        lanelets = self._road.lanelets
        own = lanelets[entry.lanelet]
        lanes = list(self._changes.get(own.id, [own.id]))
        for number in lanes:
            lanes += [n for n in lanelets[number].neighbours if n not in lanes]
        # The branches of a fork at the map's edge have no lanelet before them.
        starts = (lanelets[x.lanelet] for x in others if x.station == entry.station == 0)
        lanes += [x.id for x in starts if math.dist(x.centre[0], own.centre[0]) < own.width / 2]
        return [x for x in others if self._changes.get(x.lanelet, [x.lanelet])[0] in lanes]

    def soon_after(self, entry: _Entry, others: list[_Entry]) -> Iterator[_Entry]:
        span, seen = SPAN * self._road.lane_width, set()
        pending = [(entry.lanelet, -entry.station)]
        for number, begin in pending:
            yield from (x for x in others if x.lanelet == number and 0 < begin + x.station < span)
            own = self._road.lanelets[number]
            if begin + own.length < span and number not in seen:
                seen.add(number)
                pending += [(successor, begin + own.length) for successor in own.successors]

    def direction(self, entry: _Entry) -> Array:
        own = self._road.lanelets[entry.lanelet]
        return np.asarray(own.directions[min(int(_index(own, entry)), len(own.directions) - 1)])

    def stop_line(self, entry: _Entry, onward: set[int]) -> StopLine:
        own = self._road.lanelets[entry.lanelet]
        ends = across(own.at(np.array([_index(own, entry)])), 0)
        onward = onward | {
            n for n in own.successors if onward.intersection(self._changes.get(n, ()))
        }
        everyone = onward >= self._lines.keys() & own.successors
        return StopLine(own.id, ends, onward=() if everyone else tuple(sorted(onward)))


def _index(lanelet: Lanelet, entry: _Entry) -> float:
    return float(np.interp(entry.station, stations(lanelet.centre), range(len(lanelet.centre))))
