"""Reads Lanelet2 maps in OSM XML."""

from collections.abc import Iterable
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

from pdmpc_core.geometry import Array
from pdmpc_core.maps import bounds, foreign
from pdmpc_core.maps.coordinates import Coordinates, Outline
from pdmpc_core.maps.links import linked_by_position, near_misses
from pdmpc_core.maps.markup import Element
from pdmpc_core.maps.omissions import NOT_ROADS, Omissions
from pdmpc_core.maps.own_centres import with_own_centres
from pdmpc_core.maps.signs import Signs
from pdmpc_core.road.lanelets import Lanelet, Road

_SHOULDERS = {"road_shoulder", "shoulder", "emergency_lane", "parking"}
_ROADS = {"road", "highway", "play_street", "exit", "bus_lane", *_SHOULDERS}
_NOT_ROADS = {
    *("walkway", "shared_walkway", "crosswalk", "stairs", "sidewalk", "pedestrian_lane"),
    *("bicycle_lane", "rail", "border", "traffic_island", "vegetation", "keepout", "building"),
}
_NO = {"no", "false", "0"}


class _Lane(NamedTuple):
    left: list[int]  # ways
    right: list[int]
    centre: list[int]
    rules: list[int]  # regulatory elements
    tags: dict[str, str]

    @property
    def two_way(self) -> bool:
        return _for_cars(self.tags, "one_way", self.tags.get("one_way", "yes")) in _NO

    @property
    def closed(self) -> bool:
        # Once a lanelet names any participant, it is closed to those it does not name.
        named = any(key.startswith("participant:") for key in self.tags)
        usual = "no" if named or self.tags.get("subtype") == "bus_lane" else "yes"
        return _for_cars(self.tags, "participant", usual) in _NO


class _BoundError(Exception):
    """Why some ways make no line."""


def read_lanelet2(path: Path, elements: Iterable[Element], convention: str) -> Road:
    reader = _OsmReader(path)
    for element in filter(_is_present, elements):
        reader.add(element, _tags(element))
    return reader.road(convention)


class _OsmReader:
    def __init__(self, path: Path) -> None:
        self._file = path
        self._coordinates = Coordinates(path)
        self._ways: dict[int, list[int]] = {}
        self._lanes: dict[int, _Lane] = {}
        self._centres: dict[int, Array] = {}  # of the lanes that have their own
        self._shown: dict[int, str] = {}  # the subtypes of ways, which tell what a sign shows
        self._limits: dict[int, tuple[list[int], str]] = {}  # their signs, and what they state
        self._signs = Signs()
        self._omissions = Omissions()
        self._has_streets = False  # as OpenStreetMap has them
        self._warnings: list[str] = []

    def add(self, element: Element, tags: dict[str, str]) -> None:
        if element.tag == "node":
            self._coordinates.add(element, tags)
        elif element.tag == "way":
            number = element.identifier("id")
            self._ways[number] = [node.identifier("ref") for node in element.all("nd")]
            self._shown[number] = tags.get("subtype", "")
            self._has_streets |= "highway" in tags
            self._signs.has_others |= tags.get("type") == "traffic_light"
        elif element.tag == "relation":
            self._add_relation(element, tags)

    def _add_relation(self, element: Element, tags: dict[str, str]) -> None:
        kind, subtype = tags.get("type", ""), tags.get("subtype", "")
        if kind == "lanelet":
            if subtype in _NOT_ROADS and _for_cars(tags, "participant", "no") in _NO:
                self._omissions.add(NOT_ROADS, subtype)
            else:
                self._add_lane(element, tags)
        elif subtype == "speed_limit":
            rule = _members(element, "refers"), tags.get("sign_type", tags.get("speed_limit", ""))
            self._limits[element.identifier("id")] = rule
        elif kind == "regulatory_element":
            self._signs.has_others = True
        else:
            self._omissions.add("areas and other relations are left out", subtype or kind)

    def _add_lane(self, element: Element, tags: dict[str, str]) -> None:
        number, subtype = element.identifier("id"), tags.get("subtype") or "road"
        if number in self._lanes:
            raise element.error(f"the id {number} is used twice")
        if len(self._lanes) >= bounds.MAX_LANELETS:
            raise element.error(f"more than {bounds.MAX_LANELETS} lanelets")
        if subtype not in _ROADS and subtype not in _NOT_ROADS:
            self._omissions.add("lanelets of unknown subtypes are read as roads", subtype)
        left, right, centre = (_members(element, role) for role in ("left", "right", "centerline"))
        rules = _members(element, "regulatory_element")
        self._lanes[number] = _Lane(left, right, centre, rules, tags)

    def road(self, convention: str) -> Road:
        if self._has_streets and not self._lanes:
            raise foreign.refusal(self._file, foreign.OPEN_STREET_MAP)
        for number, (ways, stated) in self._limits.items():
            shown = [self._shown[way] for way in ways if self._shown.get(way)]
            self._signs.add_lanelet2(number, shown, stated)
        lanelets = self._lanelets(convention)
        both = bounds.with_twins(lanelets, [n for n in lanelets if self._lanes[n].two_way])
        linked, remarks = with_own_centres(linked_by_position(both.values()), self._centres)
        return Road(
            self._file.absolute().name,
            linked,
            closed=tuple(number for number in lanelets if self._lanes[number].closed),
            warnings=(
                *self._signs.warnings(),
                *self._warnings,
                *remarks,
                *self._omissions.warnings(),
                *near_misses(linked.values()),
            ),
        )

    def _lanelets(self, convention: str) -> dict[int, Lanelet]:
        outlines = {}
        for number, lane in self._lanes.items():
            try:
                outlines[number] = self._outline(number, lane)
            except _BoundError as error:
                self._warnings.append(f"lanelet {number} is left out: {error}")
        if not outlines:
            return {}
        positions, remarks = self._coordinates.resolve(list(outlines.values()), convention)
        self._warnings[:0] = remarks
        lanelets = {}
        for number, (left, right, *centre) in zip(outlines, positions, strict=True):
            lane = self._lanes[number]
            if lanelet := bounds.make_lanelet(number, *bounds.paired(*bounds.aligned(left, right))):
                if centre:
                    self._centres[number] = centre[0][:, :2]
                lanelets[number] = replace(
                    lanelet,
                    speed_limit=self._signs.lowest(lane.rules, self._signs.of_tags(lane.tags)),
                    motorway=lane.tags.get("subtype") == "highway",
                    shoulder=lane.tags.get("subtype") in _SHOULDERS,
                )
            else:
                self._warnings.append(f"lanelet {number} has no length and is left out")
        return lanelets

    def _outline(self, number: int, lane: _Lane) -> Outline:
        lines = [self._line("left bound", lane.left), self._line("right bound", lane.right)]
        try:
            return [*lines, self._line("centerline", lane.centre)] if lane.centre else lines
        except _BoundError as error:
            self._warnings.append(f"lanelet {number} is driven in its middle: {error}")
            return lines

    def _line(self, role: str, members: list[int]) -> list[int]:
        """The nodes of the ways, which may come in any order and direction, as one line."""
        if not members:
            raise _BoundError(f"it has no {role}")
        for way in members:
            if not self._ways.get(way):
                raise _BoundError(f"its {role}, way {way}, is missing or has no nodes")
            if missing := [node for node in self._ways[way] if node not in self._coordinates]:
                raise _BoundError(f"node {missing[0]} of its {role} does not exist")
        if line := bounds.chained([self._ways[way] for way in dict.fromkeys(members)]):
            return line if line[1:] else 2 * line  # the inner bound of a corner may be one node
        raise _BoundError(f"the {len(members)} ways of its {role} do not join end to end")


def _is_present(element: Element) -> bool:
    attributes = element.attributes
    return attributes.get("action") != "delete" and attributes.get("visible") != "false"


def _tags(element: Element) -> dict[str, str]:
    pairs = (tag.attributes for tag in element.all("tag"))
    return {pair.get("k", ""): pair.get("v", "").strip().lower() for pair in pairs}


def _for_cars(tags: dict[str, str], key: str, default: str) -> str:
    return tags.get(f"{key}:vehicle:car", tags.get(f"{key}:vehicle", default))


def _members(relation: Element, role: str) -> list[int]:
    members = relation.all("member")
    return [member.identifier("ref") for member in members if member.attributes.get("role") == role]
