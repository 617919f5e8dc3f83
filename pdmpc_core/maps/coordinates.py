"""Where the nodes of an OSM file lie, in metres. Files follow one of three conventions."""

import math
from collections.abc import Mapping, Sequence
from pathlib import Path

import numpy as np

from pdmpc_core.errors import InputError
from pdmpc_core.geometry import Array
from pdmpc_core.geometry.polyline import resampled
from pdmpc_core.maps.bounds import aligned
from pdmpc_core.maps.markup import MAX_MAGNITUDE, Element
from pdmpc_core.road.lanelets import LANE_WIDTHS

EQUATOR_RADIUS = 6378137.0  # m, WGS 84
ECCENTRICITY_SQUARED = 6.69437999014e-3
DRAWN_DEGREE = 1e5  # m

_CONVENTIONS = {  # in order of preference
    "local": "local_x and local_y",
    "geographic": "lat and lon as degrees",
    "metres": "lat and lon as metres",
}
_SAMPLE = 200  # lanes that are measured to tell the conventions apart
_DISTORTION = 0.01  # of a map's size, by which two projections of it may differ

Outline = list[list[int]]  # the nodes of the left bound, the right one, and any centre line
_Lines = list[Array]


class Coordinates:
    def __init__(self, file: Path) -> None:
        self._file = file
        self._nodes: dict[int, tuple[float, ...]] = {}  # lon, lat, local_x, local_y, ele
        self._origins: dict[int, tuple[Path, int]] = {}  # file and line
        self._frame = "", np.empty((0, 5))  # the convention, and the nodes of the roads

    def __contains__(self, node: int) -> bool:
        return node in self._nodes

    def add(self, node: Element, tags: dict[str, str]) -> None:
        texts = *map(node.attributes.get, ("lon", "lat")), *map(tags.get, ("local_x", "local_y"))
        height = _number(tags.get("ele") or "0")  # Lanelet2 writes no height of 0
        number = node.identifier("id")
        self._nodes[number] = (*map(_number, texts), height)
        self._origins[number] = node.file, node.line

    def resolve(self, outlines: Sequence[Outline], wanted: str) -> tuple[list[_Lines], list[str]]:
        """The lines in metres, and what the user should know about the convention."""
        sides = [side for outline in outlines for side in outline]
        nodes = [node for side in sides for node in side]
        table = np.array([self._nodes[node] for node in nodes])
        cuts = np.cumsum([len(side) for side in sides])[:-1]
        readings = {}
        for name in _CONVENTIONS if wanted == "auto" else [wanted]:
            if np.isfinite(points := _positions(table, name)).all():
                lines = iter(np.split(np.column_stack([points, table[:, 4]]), cuts))
                readings[name] = [[next(lines) for _ in outline] for outline in outlines]
        if not readings:
            raise self._unreadable(nodes, table, wanted)

        widths = {name: _lane_width(reading) for name, reading in readings.items()}
        likely = [name for name in widths if LANE_WIDTHS[0] <= widths[name] <= LANE_WIDTHS[1]]
        evidence = ", ".join(f"{widths[n]:.3g} m wide with {_CONVENTIONS[n]}" for n in widths)
        advice = f"lanes are {evidence}; the setting map_coordinates decides"
        self._frame = likely[0] if likely else wanted, table
        if wanted != "auto":
            return readings[wanted], [] if likely else [advice]
        if not likely:
            raise InputError(f"{self._file}: the coordinates are ambiguous: {advice}")
        chosen = likely[0]
        doubtful = chosen == "metres" or not all(
            _agree(_positions(table, chosen), _positions(table, other)) for other in likely[1:]
        )
        remark = f"the coordinates are ambiguous and were read as `{chosen}`: {advice}"
        return readings[chosen], [remark] if doubtful else []

    def place(self, ways: Mapping[int, list[int]]) -> dict[int, Array]:
        """Lines beside the roads that `resolve` has placed, less those with a node amiss."""
        (convention, roads), unknown = self._frame, (math.nan,) * 5
        tables = {
            number: np.array([self._nodes.get(node, unknown) for node in nodes])
            for number, nodes in ways.items()
            if len(nodes) > 1
        }
        tables = {n: t for n, t in tables.items() if np.isfinite(_positions(t, convention)).all()}
        points = _positions(np.vstack([roads, *tables.values()]), convention, len(roads))
        cuts = np.cumsum([len(roads), *map(len, tables.values())])
        return dict(zip(tables, np.split(points, cuts)[1:-1], strict=True))

    def drawn(self, nodes: list[int], wanted: str) -> Array:
        """Of centre lines. By default as SigmaRL reads them, with `lat` as x and `lon` as y."""
        table = np.array([self._nodes[node] for node in nodes])
        convention = "metres" if wanted == "auto" else wanted
        if not np.isfinite(points := _positions(table, convention)).all():
            raise self._unreadable(nodes, table, convention)
        return DRAWN_DEGREE * (points - points.min(axis=0))[:, ::-1] if wanted == "auto" else points

    def _unreadable(self, nodes: list[int], table: Array, wanted: str) -> InputError:
        if wanted == "auto":
            wanted = max(("metres", "local"), key=lambda n: np.isfinite(_positions(table, n)).sum())
        invalid = np.flatnonzero(~np.isfinite(_positions(table, wanted)).all(axis=1))
        file, line = min(self._origins[nodes[index]] for index in invalid)
        needs = _CONVENTIONS[wanted].removesuffix(" as metres")
        return InputError(f"{file}:{line}: <node>: has no valid {needs} (see map_coordinates)")


def _number(text: str | None) -> float:
    try:
        value = float(text or "nan")
    except ValueError:
        return math.nan
    return value if abs(value) <= MAX_MAGNITUDE else math.nan


def _positions(table: Array, convention: str, roads: int | None = None) -> Array:
    """NaN where a node has no position under this convention. The first nodes are of `roads`."""
    if convention != "geographic":
        return table[:, 2:4] if convention == "local" else table[:, :2]
    valid = (np.abs(table[:, :2]) <= (180, 90)).all(axis=1, keepdims=True)
    return _projected(table[:, :2], roads) if valid.all() else np.where(valid, table[:, :2], np.nan)


def _projected(degrees: Array, roads: int | None) -> Array:
    """East and north on the plane that touches the earth there, from the south-west corner."""
    longitude, latitude = np.radians(degrees).T
    half = len(degrees[:roads]) // 2
    middle = np.sort(latitude[:roads])[half]
    turn = longitude - np.sort(longitude[:roads])[half]
    normal = EQUATOR_RADIUS / np.sqrt(1 - ECCENTRICITY_SQUARED * np.sin(latitude) ** 2)
    off_axis = normal * np.cos(latitude)
    height = normal * (1 - ECCENTRICITY_SQUARED) * np.sin(latitude)
    north = height * np.cos(middle) - off_axis * np.cos(turn) * np.sin(middle)
    points = np.column_stack([off_axis * np.sin(turn), north])
    return np.asarray(points - points[:roads].min(axis=0))


def _agree(points: Array, others: Array) -> bool:
    """Whether they are the same map, but for its origin and for where north is."""
    one, other = ((xy - xy.mean(axis=0)) @ (1, 1j) for xy in (points, others))
    turned = other * np.exp(1j * np.angle(np.vdot(other, one)))
    return bool(np.abs(one - turned).max() <= _DISTORTION * np.abs(one).max())


def _lane_width(lanes: Sequence[_Lines]) -> float:
    sample = (aligned(*sides[:2]) for sides in lanes[:: 1 + len(lanes) // _SAMPLE])
    return float(
        np.median([math.dist(*(resampled(b[:, :2], 3)[1] for b in sides)) for sides in sample])
    )
