"""Reads centre lines that are drawn in JOSM, as SigmaRL's maps are."""

import re
from collections import Counter
from collections.abc import Iterable, Iterator
from itertools import pairwise
from pathlib import Path

from pdmpc_core.maps.coordinates import Coordinates
from pdmpc_core.maps.lines.graph import Edge, Graph, as_points, size_at
from pdmpc_core.maps.markup import MAX_MAGNITUDE, Element
from pdmpc_core.maps.osm import NO, is_present, written_tags

LANE = 0.2  # m, as on most of SigmaRL's maps

_OWN_TAGS = {"lanes", "oneway", "width", "name"}
_OTHER_MAPS = re.compile(r"""\bv\s*=\s*["']\s*lanelet\s*["']|\bk\s*=\s*["']highway["']""", re.I)


def may_be_drawing(text: str) -> bool:
    """It has neither lanelets nor streets."""
    return not _OTHER_MAPS.search(text)


def read_drawing(path: Path, elements: Iterable[Element], convention: str) -> Graph | None:
    """The ways with a `lanes` tag, which is their id. Without any, those with no foreign tags."""
    coordinates, names, ways = Coordinates(path), {}, []
    for element in filter(is_present, elements):
        tags = written_tags(element)
        if element.tag == "node":
            coordinates.add(element, tags)
            names[element.identifier("id")] = tags.get("name")
        elif element.tag == "way":
            ways.append((element, tags))
    lanes = [way for way in ways if "lanes" in way[1]]
    lanes = lanes or [way for way in ways if way[1].keys() <= _OWN_TAGS]
    lines = [[nd.identifier("ref") for nd in way.all("nd")] for way, _ in lanes]
    if not any(line[1:] for line in lines):
        return None
    for (way, _), line in zip(lanes, lines, strict=True):
        if missing := [node for node in line if node not in coordinates]:
            raise way.error(f"its node {missing[0]} does not exist")
    # Ways that only pass through a node cross there. Where one ends, they all join.
    ends = {node for line in lines for node in line[:1] + line[-1:]}
    keys = [[(node, 0 if node in ends else k) for node in line] for k, line in enumerate(lines)]
    indices = {key: k for k, key in enumerate(dict.fromkeys(key for way in keys for key in way))}
    ids = Counter(tags.get("lanes") for _, tags in lanes)
    edges = [
        edge
        for (way, tags), own in zip(lanes, keys, strict=True)
        for edge in _edges(way, tags, [indices[key] for key in own], max(ids.values()) == 1)
    ]
    points = as_points(coordinates.drawn([node for node, _ in indices], convention))
    named = [(name, index) for (node, _), index in indices.items() if (name := names[node])]
    left_out = len(ways) - len(lanes)
    remarks = (f"ways without a `lanes` tag are left out ({left_out})",) * bool(left_out)
    return Graph(points.tolist(), edges, named, LANE, remarks)


def _edges(way: Element, tags: dict[str, str], line: list[int], has_id: bool) -> Iterator[Edge]:
    written, direction = tags.get("lanes", ""), tags.get("oneway", "").lower()
    is_id = has_id and re.fullmatch(r"\d{1,9}", written) and int(written) <= MAX_MAGNITUDE
    width = size_at(str(way.error("width")), tags.get("width", "").removesuffix("m").strip())
    for first, last in pairwise(line[::-1] if direction == "-1" else line):
        edge = Edge(first, last, width, number=int(written) if is_id else None)
        yield edge
        if direction in NO:
            yield edge._replace(first=last, last=first)
