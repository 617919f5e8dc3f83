"""Reads Lanelet2 maps in OSM XML."""

from collections.abc import Iterable
from dataclasses import replace
from typing import NamedTuple

from pdmpc_core.maps import bounds
from pdmpc_core.maps.coordinates import Coordinates
from pdmpc_core.maps.links import linked_by_position, near_misses
from pdmpc_core.maps.markup import Element
from pdmpc_core.maps.signs import SpeedLimits
from pdmpc_core.road.lanelets import Lanelet, Road

_ROADS = {"road", "highway", "play_street", "exit", "bus_lane", "emergency_lane"}
_NOT_FOR_CARS = {"bus_lane", "emergency_lane"}
_NO = {"no", "false", "0"}


class _Lane(NamedTuple):
    left: list[int]  # ways
    right: list[int]
    two_way: bool
    closed: bool
    rules: list[int]  # regulatory elements
    tags: dict[str, str]


def read_lanelet2(root: Element, elements: Iterable[Element], convention: str) -> Road:
    coordinates = Coordinates(root.file)
    ways: dict[int, list[int]] = {}
    lanes: dict[int, _Lane] = {}
    signs: dict[int, str] = {}  # the subtypes of ways
    speed_rules: dict[int, tuple[list[int], str]] = {}  # their signs, or else their `sign_type`
    for element in filter(_is_present, elements):
        tags = _tags(element)
        if element.tag == "node":
            coordinates.add(element, tags)
        elif element.tag == "way":
            ways[element.identifier("id")] = [node.identifier("ref") for node in element.all("nd")]
            if "subtype" in tags:
                signs[element.identifier("id")] = tags["subtype"]
        elif element.tag == "relation" and tags.get("subtype") == "speed_limit":
            rule = _members(element, "refers"), tags.get("sign_type", "")
            speed_rules[element.identifier("id")] = rule
        elif element.tag == "relation" and _is_road(tags):
            if element.identifier("id") in lanes:
                raise element.error(f"the id {element.identifier('id')} is used twice")
            if len(lanes) >= bounds.MAX_LANELETS:
                raise element.error(f"more than {bounds.MAX_LANELETS} lanelets")
            lanes[element.identifier("id")] = _lane(element, tags)

    warnings = []
    outlines = {}
    for number, lane in lanes.items():
        if fault := _fault(lane, ways, coordinates):
            warnings.append(f"lanelet {number} is left out: {fault}")
        else:
            outlines[number] = ways[lane.left[0]], ways[lane.right[0]]
    if not outlines:
        return Road(root.file.name, {}, warnings=tuple(warnings))

    limits = SpeedLimits()
    for number, (shown, stated) in speed_rules.items():
        limits.add_lanelet2(number, [signs[way] for way in shown if way in signs] or [stated])
    positions, remarks = coordinates.resolve(list(outlines.values()), convention)
    lanelets: dict[int, Lanelet] = {}
    for number, sides in zip(outlines, positions, strict=True):
        if lanelet := bounds.make_lanelet(number, *bounds.paired(*bounds.aligned(*sides))):
            lane = lanes[number]
            lanelets[number] = replace(
                lanelet,
                speed_limit=limits.lowest(lane.rules, limits.of_tags(lane.tags)),
                motorway=lane.tags.get("subtype") == "highway",
            )
        else:
            warnings.append(f"lanelet {number} has no length and is left out")
    both = bounds.with_twins(lanelets, [number for number in lanelets if lanes[number].two_way])
    linked = linked_by_position(both.values())
    return Road(
        root.file.name,
        linked,
        closed=tuple(number for number in lanelets if lanes[number].closed),
        warnings=(*remarks, *warnings, *limits.warnings(), *near_misses(linked.values())),
    )


def _is_present(element: Element) -> bool:
    attributes = element.attributes
    return attributes.get("action") != "delete" and attributes.get("visible") != "false"


def _tags(element: Element) -> dict[str, str]:
    pairs = (tag.attributes for tag in element.all("tag"))
    return {pair.get("k", ""): pair.get("v", "").strip().lower() for pair in pairs}


def _is_road(tags: dict[str, str]) -> bool:
    if tags.get("type") != "lanelet":
        return False
    return tags.get("subtype", "road") in _ROADS or _for_cars(tags, "participant", "no") not in _NO


def _for_cars(tags: dict[str, str], key: str, default: str) -> str:
    return tags.get(f"{key}:vehicle:car", tags.get(f"{key}:vehicle", default))


def _members(relation: Element, role: str) -> list[int]:
    members = relation.all("member")
    return [member.identifier("ref") for member in members if member.attributes.get("role") == role]


def _lane(element: Element, tags: dict[str, str]) -> _Lane:
    left, right, rules = (_members(element, r) for r in ("left", "right", "regulatory_element"))
    # Once a lanelet names any participant, it is closed to those it does not name.
    named = any(key.startswith("participant:") for key in tags)
    usual = "no" if named or tags.get("subtype") in _NOT_FOR_CARS else "yes"
    two_way = _for_cars(tags, "one_way", tags.get("one_way", "yes")) in _NO
    return _Lane(left, right, two_way, _for_cars(tags, "participant", usual) in _NO, rules, tags)


def _fault(lane: _Lane, ways: dict[int, list[int]], coordinates: Coordinates) -> str | None:
    for side, members in (("left", lane.left), ("right", lane.right)):
        if len(members) != 1:
            return f"it has {len(members)} {side} bounds"
        if len(ways.get(members[0], ())) < 2:
            return f"its {side} bound, way {members[0]}, is missing or has fewer than two nodes"
        if missing := [node for node in ways[members[0]] if node not in coordinates]:
            return f"node {missing[0]} of its {side} bound does not exist"
    return None
