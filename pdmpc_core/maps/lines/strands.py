"""The lanes of a graph: its edges in chains, from one junction or sharp corner to the next."""

import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np
import shapely

from pdmpc_core.maps.lines.curves import SAME_POINT, corners, simplified, stations
from pdmpc_core.maps.lines.graph import Edge, Points, as_xy

SHARP = math.radians(32)
APART = 6  # times what is near; the branches of a gentle fork run together for less
SAG = 0.05  # lane widths by which a line is smoothed

_Edges = dict[tuple[int, int], Edge]


class Kind(NamedTuple):
    width: float
    limits: tuple[float | None, ...]  # forwards, and backwards if it is used both ways
    number: int | None

    @property
    def two_way(self) -> bool:
        return len(self.limits) == 2


class Strand(NamedTuple):
    line: Points  # strands are joined where their ends are equal
    kind: Kind

    @property
    def length(self) -> float:
        return float(stations(self.line)[-1])


def strands_of(vertices: Sequence[complex], edges: Sequence[Edge], near: float) -> list[Strand]:
    """Every edge has a width. Junctions so `near` are one, and a loose end joins any vertex."""
    points = np.array(vertices, dtype=complex)
    same = _joined(points, edges, near)
    known: _Edges = {}
    for edge in edges:
        if (ends := (same[edge.first], same[edge.last]))[0] != ends[1]:
            known.setdefault(ends, edge)
    known = _split(points, known, near)
    strands = []
    for chain in _chains(known):
        kind = _kind(known, *chain[:2])
        assert kind
        line = simplified(points[chain], SAG * kind.width / 4)
        cuts = [0, *(1 + np.flatnonzero(np.abs(corners(line)) > SHARP)), len(line) - 1]
        strands += [Strand(line[a : b + 1], kind) for a, b in pairwise(cuts) if b > a]
    return strands


def _joined(points: Points, edges: Sequence[Edge], near: float) -> list[int]:
    """For each vertex, the one that stands for it."""
    same = list(range(len(points)))

    def root(vertex: int) -> int:
        while same[vertex] != vertex:
            same[vertex] = same[same[vertex]]
            vertex = same[vertex]
        return vertex

    around = _neighbours([edge[:2] for edge in edges])
    for first, last, *_ in edges:
        if abs(points[first] - points[last]) <= SAME_POINT:
            same[root(last)] = root(first)
    used = list(around)
    tree = shapely.STRtree(shapely.points(as_xy(points[used])))
    for end in (vertex for vertex in used if len(around[vertex]) != 2):
        found = tree.query(shapely.Point(points[end].real, points[end].imag), "dwithin", near)
        others = {used[k] for k in found.tolist()} - _trail(around, points, end, 2 * near)
        if others := {x for x in others if len(around[end]) == 1 or len(around[x]) != 2}:
            nearest = min(others, key=lambda x: (abs(points[x] - points[end]), x))
            same[root(end)] = root(nearest)
    return [root(vertex) for vertex in range(len(points))]


def _trail(around: dict[int, list[int]], points: Points, end: int, reach: float) -> set[int]:
    """The vertices near one that its own lines lead to."""
    found, fresh = {end}, [end]
    while fresh:
        onward = [x for x in around[fresh.pop()] if x not in found]
        found.update(near := [x for x in onward if abs(points[x] - points[end]) < reach])
        fresh += near
    return found


def _split(points: Points, edges: _Edges, near: float) -> _Edges:
    """An edge that runs along others gets their vertices, so that they are one lane."""
    around = _neighbours(list(edges))

    def between(first: int, last: int) -> int | None:
        step = points[last] - points[first]
        for other in dict.fromkeys(around[first] + around[last]):
            place = (points[other] - points[first]) * np.exp(-1j * np.angle(step))
            if abs(place.imag) < near and APART * near < place.real < abs(step) - APART * near:
                return other
        return None

    split: _Edges = {}
    left = list(edges.items())[::-1]
    while left:
        (first, last), edge = left.pop()
        if (middle := between(first, last)) is None:
            split.setdefault((first, last), edge)
        else:
            left += [((middle, last), edge), ((first, middle), edge)]
    return split


def _neighbours(pairs: Sequence[tuple[int, int]]) -> dict[int, list[int]]:
    around = defaultdict[int, dict[int, None]](dict)
    for one, other in pairs:
        around[one][other] = around[other][one] = None
    return {vertex: list(others) for vertex, others in around.items()}


def _kind(edges: _Edges, first: int, last: int) -> Kind | None:
    if (first, last) not in edges:
        return None
    both = [edges[ends] for ends in ((first, last), (last, first)) if ends in edges]
    width = min(edge.width or math.inf for edge in both)
    number = min((edge.number for edge in both if edge.number is not None), default=None)
    return Kind(width, tuple(edge.limit for edge in both), number)


def _chains(edges: _Edges) -> Iterator[list[int]]:
    """Of edges that are alike and have no branches, in a direction in which they are driven."""
    around, done = _neighbours(list(edges)), set[tuple[int, int]]()
    for first, last in edges:
        if (first, last) in done:
            continue
        kind, chain = _kind(edges, first, last), [first, last]
        for direction in (1, -1):
            while chain[0] != chain[-1] and len(around[chain[-1]]) == 2:
                onward = sum(around[chain[-1]]) - chain[-2]
                if _kind(edges, *(chain[-1], onward)[::direction]) != kind:
                    break
                chain.append(onward)
            chain.reverse()
        done.update(pairwise(chain), pairwise(chain[::-1]))
        yield chain
