"""Where strands meet: which turns there are, how far the strands give way to them, and their lines.

Vertices with too little lane between them make one junction.
"""

import cmath
import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from itertools import permutations
from typing import NamedTuple

import numpy as np

from pdmpc_core.maps.lines import curves
from pdmpc_core.maps.lines.graph import Points
from pdmpc_core.maps.lines.needs import Needs
from pdmpc_core.maps.lines.strands import SAG, Kind, Strand

HAIRPIN = math.radians(150)  # beyond this, an arc between two lanes would begin too far away
MISS = 0.18  # lane widths by which a turn may pass a named place, and at most half a vehicle length
WIDEST = 2  # times the shortest lane, across a junction
MOST_ARMS = 32


class Arm(NamedTuple):
    strand: int
    end: int  # 0 or -1


class Turn(NamedTuple):
    before: Arm
    after: Arm
    through: Points  # the vertices on its way
    kind: Kind
    radius: float
    least: float  # radius that the vehicles need
    miss: float | None  # if it may swing out: by how much it then passes its corner
    room: float  # that it wants of each arm


class Junctions:
    def __init__(self, strands: Sequence[Strand], places: Points, needs: Needs) -> None:
        self._strands, self._places, self._needs = strands, places, needs
        self._inner = defaultdict[complex, list[Strand]](list)  # by the vertex that they leave
        self._groups: dict[complex, list[complex]] = {}
        self.lanes = sorted(filter(self._remains, self._shortest_first()))  # indices of strands
        self.arms = defaultdict[complex, list[Arm]](list)  # by a vertex of their junction
        for arm in (Arm(index, end) for index in self.lanes for end in (0, -1)):
            self.arms[self._group(self._outward(arm)[0])[0]].append(arm)
        self.hairpins: list[complex] = []  # where a turn is left out
        self.turns = [
            turn for arms in self.arms.values() if len(arms) <= MOST_ARMS for turn in self._at(arms)
        ]
        self._wanted = defaultdict[Arm, float](float)
        for turn in self.turns:
            for arm in turn.before, turn.after:
                self._wanted[arm] = max(self._wanted[arm], turn.room)

    def cut(self, arm: Arm) -> float:
        """How much of its strand belongs to the junction: 0 at a dead end."""
        length, other = self._strands[arm.strand].length, self._wanted[Arm(arm.strand, ~arm.end)]
        room = length - min(self._needs.length / 2, length / 10)
        return min(self._wanted[arm], max(room / 2, room - other))

    def line(self, turn: Turn) -> Points:
        """As it is drawn, unless that is too tight and it is wider swinging out."""
        before, after = (curves.part(self._outward(arm), 0, self.cut(arm)) for arm in turn[:2])
        drawn, sag = np.concatenate([before[::-1], turn.through, after]), SAG * turn.kind.width
        line = curves.rounded(curves.simplified(drawn, sag / 2), turn.radius, sag)
        radius = curves.radii(line, turn.least / 2).min()
        if turn.miss is None or radius > 0.95 * turn.least:
            return line
        swung = curves.swung(before[-1], turn.through.mean(), after[-1], turn.least, turn.miss)
        return swung if curves.radii(swung, turn.least / 2).min() > 1.01 * radius else line

    def _shortest_first(self) -> list[int]:
        ends = [complex(strand.line[end]) for strand in self._strands for end in (0, -1)]
        self._degrees = dict(zip(*np.unique(ends, return_counts=True), strict=True))
        return sorted(range(len(self._strands)), key=lambda k: round(self._strands[k].length, 6))

    def _group(self, vertex: complex) -> list[complex]:
        return self._groups.setdefault(vertex, [vertex])

    def _remains(self, index: int) -> bool:
        """Whether a strand is a lane. If not, it becomes part of a junction."""
        line, kind = strand = self._strands[index]
        ends = complex(line[0]), complex(line[-1])
        shortest = max(kind.width, self._needs.radius_on(kind.width, kind.two_way))
        if self._has_place(line[[0, -1]], kind.width):
            shortest = self._miss(kind.width)
        if strand.length >= shortest:
            return True
        group = list(dict.fromkeys(self._group(ends[0]) + self._group(ends[1])))
        is_wide = max(abs(one - other) for one in group for other in group) > WIDEST * shortest
        is_stub = any(self._degrees[end] == 1 for end in ends)
        if (is_wide or is_stub) and strand.length > SAG * kind.width:
            return True
        self._groups |= dict.fromkeys(group, group)
        self._inner[ends[0]].append(strand)
        if kind.two_way:
            self._inner[ends[1]].append(Strand(line[::-1], kind._replace(limits=kind.limits[::-1])))
        return False

    def _miss(self, width: float) -> float:
        return min(MISS * width, self._needs.length / 2)

    def _has_place(self, vertices: Points, width: float) -> bool:
        return bool((np.abs(self._places[:, None] - vertices) < self._miss(width)).any())

    def _outward(self, arm: Arm) -> Points:
        return self._strands[arm.strand].line[:: 1 if arm.end == 0 else -1]

    def _at(self, arms: Sequence[Arm]) -> Iterator[Turn]:
        """Of two turns that are each other's way back, only one."""
        ways = {pair: way for pair in permutations(arms, 2) if (way := self._way(*pair))}
        for (before, after), (through, limit) in ways.items():
            back = ways.get((after, before))
            both = back and np.array_equal(back[0][::-1], through)
            if both and after < before:
                continue
            width = min(self._strands[arm.strand].kind.width for arm in (before, after))
            kind = Kind(width, (limit, back[1]) if back and both else (limit,), None)
            if turn := self._turn(before, after, through, kind):
                yield turn
            else:
                self.hairpins.append(complex(through[0]))

    def _way(self, before: Arm, after: Arm) -> tuple[Points, float | None] | None:
        """By the fewest inner strands, with the lowest speed limit on it."""
        coming, going = (self._strands[arm.strand].kind.limits for arm in (before, after))
        limits = [*coming[1 + before.end :][:1], *going[-after.end :][:1]]
        if len(limits) < 2:  # against a one-way lane
            return None
        first, goal = self._outward(before)[:1], self._outward(after)[0]
        ways, seen = [(first, limits)], {first[0]}
        for way, limits in ways:
            if way[-1] == goal:
                return way, min(filter(None, limits), default=None)
            for line, kind in self._inner[way[-1]]:
                if line[-1] not in seen:
                    seen.add(line[-1])
                    ways.append((np.append(way, line[1:]), [*limits, kind.limits[0]]))
        return None

    def _turn(self, before: Arm, after: Arm, through: Points, kind: Kind) -> Turn | None:
        needs, width = self._needs, kind.width
        shared = any(self._strands[arm.strand].kind.two_way for arm in (before, after))
        least, easy = needs.radius_on(width, shared), needs.easy_radius(width, shared)
        coming, going = (np.diff(curves.part(self._outward(a), 0, easy)) for a in (before, after))
        angle = max(abs(cmath.phase(-going[k] / coming[k])) for k in (0, -1))
        room, radius = easy * math.tan(min(angle, HAIRPIN) / 2), easy
        miss, span = self._miss(width), abs(through[0] - through[-1])
        named = self._has_place(through, width)
        may_swing = span <= miss and (named or needs.spin > 0)
        if angle > HAIRPIN and not may_swing and span < least:
            return None
        if span > miss:  # several corners
            room = min(max(room, easy), 2 * easy)
        elif named or angle > HAIRPIN:
            radius = min(easy, curves.radius_missing(angle, miss))
            swing = curves.swing_room(angle, least, miss) * (radius < least)
            room = max(min(room, easy), radius * math.tan(angle / 2), swing)
        room += needs.lead_on(width)
        return Turn(before, after, through, kind, radius, least, miss if may_swing else None, room)
