"""Lanelets for a graph of centre lines."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from itertools import count, pairwise

import numpy as np

from pdmpc_core.maps.bounds import with_twins
from pdmpc_core.maps.lines import curves
from pdmpc_core.maps.lines.graph import Points, shown
from pdmpc_core.maps.lines.junctions import Arm, Junctions, Turn
from pdmpc_core.maps.lines.needs import Needs
from pdmpc_core.maps.lines.strands import SAG, Kind, Strand
from pdmpc_core.maps.lines.surfaces import (
    half_widths,
    lanelet_around,
    turn_around,
    with_points_at_bends,
)
from pdmpc_core.road.lanelets import Lanelet

TOO_TIGHT = 0.6  # of the vehicles' least radius; less is not made up for by the width of a lane
POINTS_SHOWN = 5


class Builder:
    """Lanes keep the numbers that the file gives them. The others, and then the turns, count on."""

    def __init__(self, strands: Sequence[Strand], junctions: Junctions, needs: Needs) -> None:
        self._strands, self._junctions, self._needs = strands, junctions, needs
        self._lanelets: dict[int, Lanelet] = {}
        self._kinds: dict[int, Kind] = {}
        self._links = defaultdict[int, list[int]](list)
        self.dead_ends: dict[complex, tuple[int, ...]] = {}  # with their lanelets
        self._tight: list[complex] = []
        self._free = count(1 + max([0, *(strand.kind.number or 0 for strand in strands)]))
        self._numbers = {index: self._add_lane(index) for index in junctions.lanes}
        for turn in junctions.turns:
            self._add_turn(turn)

    def lanelets(self) -> dict[int, Lanelet]:
        both = with_twins(self._lanelets, [n for n, kind in self._kinds.items() if kind.two_way])
        for number, own in both.items():
            centre = own.own_centre
            both[number] = replace(
                own,
                successors=tuple(self._links[number]),
                speed_limit=self._kinds[abs(number)].limits[own.is_reverse],
                own_centre=centre[::-1] if own.is_reverse and centre is not None else centre,
            )
        return both

    def warnings(self) -> Iterator[str]:
        remarks: Mapping[str, list[complex]] = {
            "turns that nearly reverse are left out": self._junctions.hairpins,
            "there is too little room for the vehicles to turn": self._tight,
        }
        for remark, points in remarks.items():
            if places := list(dict.fromkeys(map(shown, points))):
                more = f" and {len(places) - POINTS_SHOWN} more" * (len(places) > POINTS_SHOWN)
                yield f"{remark} at {', '.join(places[:POINTS_SHOWN])}{more}"

    def _add_lane(self, index: int) -> int:
        strand, needs = self._strands[index], self._needs
        kind, cuts = strand.kind, [self._junctions.cut(Arm(index, end)) for end in (0, -1)]
        line = curves.part(strand.line, cuts[0], strand.length - cuts[1])
        line = curves.rounded(line, needs.easy_radius(kind.width, kind.two_way), SAG * kind.width)
        dead = [end for end, cut in zip((0, -1), cuts, strict=True) if not cut]
        beyond = max(needs.length, needs.spin)
        for end in dead:
            line = _prolonged(line, end, beyond)
        line = with_points_at_bends(line, needs.length)
        halves = half_widths(line, kind.width, kind.two_way, needs)
        for vertex in strand.line[dead] if kind.two_way else ():
            halves = np.maximum(halves, needs.spin * (np.abs(line - vertex) < 1.01 * beyond))
        is_free = kind.number not in self._lanelets
        number = kind.number if kind.number and is_free else next(self._free)
        self._lanelets[number], self._kinds[number] = lanelet_around(number, line, halves), kind
        own = (number, -number)[: 1 + kind.two_way]
        self.dead_ends |= dict.fromkeys(strand.line[dead].tolist(), own)
        return number

    def _add_turn(self, turn: Turn) -> None:
        needs, kind = self._needs, turn.kind
        if len(line := self._junctions.line(turn)) < 2:  # back along the same ground
            return
        if curves.radii(line, needs.radius / 2).min() < TOO_TIGHT * needs.radius:
            self._tight.append(complex(turn.through[0]))
        line = with_points_at_bends(line, needs.length)
        shared = any(self._strands[arm.strand].kind.two_way for arm in turn[:2])
        ends = -self._to_left(turn.before), self._to_left(turn.after)
        halves = half_widths(line, kind.width, shared, needs)
        parts = {next(self._free): part for part in turn_around(line, halves, ends)}
        for number, part in parts.items():
            self._lanelets[number], self._kinds[number] = replace(part, id=number), kind
        way = -self._leaving(turn.before), *parts, self._leaving(turn.after)
        for before, after in pairwise(way):
            self._links[before].append(after)
            self._links[-after] += [-before] * kind.two_way

    def _leaving(self, arm: Arm) -> int:
        """The lanelet that leads out of its junction. Negated, it is the one that leads in."""
        return self._numbers[arm.strand] * (1 if arm.end == 0 else -1)

    def _to_left(self, arm: Arm) -> complex:
        """Of one who leaves the junction."""
        lane = self._lanelets[self._numbers[arm.strand]]
        across = complex(*(lane.left[arm.end] - lane.right[arm.end])) / 2
        return across if arm.end == 0 else -across


def _prolonged(line: Points, end: int, length: float) -> Points:
    if end == 0:
        return _prolonged(line[::-1], -1, length)[::-1]
    step = line[-1] - line[-2]
    return np.append(line, line[-1] + length * step / abs(step))
