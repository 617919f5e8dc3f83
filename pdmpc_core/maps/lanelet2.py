"""Reads Lanelet2 maps in OSM XML."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import replace
from itertools import pairwise
from pathlib import Path
from typing import NamedTuple

from pdmpc_core.geometry import Array
from pdmpc_core.maps import bounds, foreign
from pdmpc_core.maps.coordinates import Coordinates, Outline
from pdmpc_core.maps.lanelet2_rules import SUBTYPES, Regulation, rules_of
from pdmpc_core.maps.links import linked_by_position, near_misses
from pdmpc_core.maps.markings import YES, way_is_solid
from pdmpc_core.maps.markup import Element
from pdmpc_core.maps.omissions import NOT_ROADS, Omissions
from pdmpc_core.maps.osm import NO, is_present, written_tags
from pdmpc_core.maps.own_centres import with_own_centres
from pdmpc_core.maps.signs import Signs
from pdmpc_core.maps.stop_lines import stop_lines
from pdmpc_core.road.lanelets import Lanelet, Road
from pdmpc_core.road.rules import Light, StopLine

_SHOULDERS = {"road_shoulder", "shoulder", "emergency_lane", "parking"}
_ROADS = {"road", "highway", "play_street", "exit", "bus_lane", *_SHOULDERS}
_NOT_ROADS = {
    *("walkway", "shared_walkway", "crosswalk", "stairs", "sidewalk", "pedestrian_lane"),
    *("bicycle_lane", "rail", "border", "traffic_island", "vegetation", "keepout", "building"),
}


class _Lane(NamedTuple):
    left: list[int]  # ways
    right: list[int]
    centre: list[int]
    rules: list[int]  # regulatory elements
    tags: dict[str, str]

    @property
    def two_way(self) -> bool:
        return _for_cars(self.tags, "one_way", self.tags.get("one_way", "yes")) in NO

    @property
    def closed(self) -> bool:
        # Once a lanelet names any participant, it is closed to those it does not name.
        named = any(key.startswith("participant:") for key in self.tags)
        usual = "no" if named or self.tags.get("subtype") == "bus_lane" else "yes"
        return _for_cars(self.tags, "participant", usual) in NO


class _BoundError(Exception):
    """Why some ways make no line."""


def read_lanelet2(path: Path, elements: Iterable[Element], convention: str) -> Road:
    reader = _OsmReader(path)
    for element in filter(is_present, elements):
        reader.add(element, _tags(element))
    return reader.road(convention)


class _OsmReader:
    def __init__(self, path: Path) -> None:
        self._file = path
        self._coordinates = Coordinates(path)
        self._ways: dict[int, list[int]] = {}
        self._lanes: dict[int, _Lane] = {}
        self._centres: dict[int, Array] = {}  # of the lanes that have their own
        self._tags: dict[int, dict[str, str]] = {}  # of ways
        self._relations: set[int] = set()
        self._regulations: dict[int, Element] = {}  # that make vehicles stop or give way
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
            self._tags[number] = tags
            self._has_streets |= "highway" in tags
        elif element.tag == "relation":
            self._add_relation(element, tags)

    def _add_relation(self, element: Element, tags: dict[str, str]) -> None:
        kind, subtype = tags.get("type", ""), tags.get("subtype", "")
        if kind in ("lanelet", "regulatory_element") or subtype == "speed_limit":
            self._relations.add(element.identifier("id"))
        if kind == "lanelet":
            if subtype in _NOT_ROADS and _for_cars(tags, "participant", "no") in NO:
                self._omissions.add(NOT_ROADS, subtype)
            else:
                self._add_lane(element, tags)
        elif subtype == "speed_limit":
            rule = _members(element, "refers"), tags.get("sign_type", tags.get("speed_limit", ""))
            self._limits[element.identifier("id")] = rule
        elif kind == "regulatory_element":
            if subtype in SUBTYPES and tags.get("dynamic") not in YES:
                self._regulations[element.identifier("id")] = element
            else:
                self._omissions.add(
                    "regulatory elements that are dynamic or of other kinds are ignored", subtype
                )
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
            self._signs.add_lanelet2(number, self._shown(ways), stated)
        lanelets = self._lanelets(convention)
        both = bounds.with_twins(lanelets, [n for n in lanelets if self._lanes[n].two_way])
        linked, remarks = with_own_centres(linked_by_position(both.values()), self._centres)
        lines = self._stop_lines(linked) if linked else ()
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
            lights=tuple(map(Light, sorted({x.light for x in lines if x.light is not None}))),
            stop_lines=lines,
        )

    def _shown(self, ways: list[int]) -> list[str]:
        """The codes of signs."""
        return [code for way in ways if (code := self._tags.get(way, {}).get("subtype"))]

    def _stop_lines(self, lanelets: Mapping[int, Lanelet]) -> tuple[StopLine, ...]:
        # Autoware tags the lanelets within a junction with their turn.
        inner = {n for n, lane in self._lanes.items() if "turn_direction" in lane.tags}
        rules = rules_of(list(self._resolved_regulations()), lanelets, inner)
        lines, warnings = stop_lines(lanelets, rules)
        self._warnings += warnings
        return lines

    def _resolved_regulations(self) -> Iterator[Regulation]:
        referring = defaultdict[int, list[int]](list)
        for number, lane in self._lanes.items():
            for rule in lane.rules:
                referring[rule].append(number)
        for rule in sorted(referring.keys() - self._relations):
            self._warnings.append(
                f"lanelet {referring[rule][0]}: its regulatory element {rule} does not exist"
            )
        ways = {n: _members(element, "ref_line") for n, element in self._regulations.items()}
        drawn = self._coordinates.place(
            {w: self._ways.get(w, []) for own in ways.values() for w in own}
        )
        for number, element in self._regulations.items():
            tags, signs, yielding = (
                _tags(element),
                *(_members(element, r) for r in ("refers", "yield")),
            )
            for role, named, known in (
                ("ref_line", ways[number], drawn),
                ("refers", signs, self._ways),
                ("yield", yielding, self._relations),
            ):
                self._warnings += [
                    f"regulatory element {number}: its {role} {member} is missing or broken"
                    for member in named
                    if member not in known
                ]
            yield Regulation(
                number,
                tags["subtype"],
                self._shown(signs) or [tags.get("sign_type", "")],
                [drawn[way] for way in ways[number] if way in drawn],
                referring[number] if tags["subtype"].startswith("traffic_") else yielding,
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
            sides = bounds.aligned(left, right)
            if lanelet := bounds.make_lanelet(number, *bounds.paired(*sides)):
                on_left, on_right = outlines[number][:2]
                on_left = on_left if (sides[0] == left)[:, :2].all() else on_left[::-1]
                on_right = on_right if (sides[1] == right)[:, :2].all() else on_right[::-1]
                if centre:
                    self._centres[number] = centre[0][:, :2]
                lanelets[number] = replace(
                    lanelet,
                    speed_limit=self._signs.lowest(lane.rules, self._signs.of_tags(lane.tags)),
                    motorway=lane.tags.get("subtype") == "highway",
                    shoulder=lane.tags.get("subtype") in _SHOULDERS,
                    left_solid=self._is_solid(lane.left, on_left[::-1]),
                    right_solid=self._is_solid(lane.right, on_right),
                )
            else:
                self._warnings.append(f"lanelet {number} has no length and is left out")
        return lanelets

    def _is_solid(self, ways: list[int], nodes: list[int]) -> bool:
        """Whether any way of a bound is. Along its `nodes` the lane lies on the left."""
        steps = set(pairwise(nodes))
        return any(
            way_is_solid(self._tags[way], tuple(self._ways[way][:2]) in steps) for way in ways
        )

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


def _tags(element: Element) -> dict[str, str]:
    return {key: value.lower() for key, value in written_tags(element).items()}


def _for_cars(tags: dict[str, str], key: str, default: str) -> str:
    return tags.get(f"{key}:vehicle:car", tags.get(f"{key}:vehicle", default))


def _members(relation: Element, role: str) -> list[int]:
    members = relation.all("member")
    return [member.identifier("ref") for member in members if member.attributes.get("role") == role]
