"""SUMO's nets: a lanelet for each lane, and one for each way through a junction.

Lanelets are numbered in the order of the file, first the lanes and then the connections.
"""

import math
from collections.abc import Iterator
from itertools import pairwise, product

import numpy as np

from pdmpc_core.geometry import Array
from pdmpc_core.maps.bounds import MAX_LANELETS
from pdmpc_core.maps.markup import Element
from pdmpc_core.maps.omissions import NOT_ROADS, Omissions
from pdmpc_core.maps.streets import TOUCHING, Streets
from pdmpc_core.maps.sumo_rules import Link, read_rules
from pdmpc_core.maps.sumo_values import CAR, CARS, admits, amount, shape, text, words
from pdmpc_core.maps.turns import least_radius
from pdmpc_core.road.lanelets import LANE_WIDTHS, Road
from pdmpc_core.text import quoted

LANE_WIDTH = 3.2  # m, unless a lane says otherwise
TIGHTEST_TURN = 4.0  # m of radius, below which no car turns round

_HEAVY = ("bus", "coach", "delivery", "truck", "trailer")
_MOTOR_VEHICLES = (*CARS, *_HEAVY, "emergency", "authority", "army")

_Key = tuple[str, int]  # of a lane: its edge and its index


def read_sumo(root: Element, elements: Iterator[Element]) -> Road:
    net = _Net(left_hand=root.attributes.get("lefthand", "").lower() in ("true", "1"))
    connections, programs = [], {}
    for element in elements:
        if element.tag == "edge":
            net.add_edge(element)
        elif element.tag == "connection":
            connections.append(element)
        elif element.tag == "tlLogic":
            programs[text(element, "id")] = element  # SUMO runs the last
    links = net.connect(connections)
    net.pair_two_way_lanes()
    lanelets = net.streets.lanelets
    if lanelets and len(net.closed) == len(lanelets):
        raise root.error(f"none of its lanes admits the class {CAR}")
    lights, lines = read_rules(links, programs, lanelets, net.left_hand, net.omissions)
    return Road(
        root.file.name.removesuffix(".gz").removesuffix(".xml").removesuffix(".net"),
        lanelets,
        closed=tuple(sorted(net.closed)),
        warnings=tuple(net.omissions.warnings()),
        lights=lights,
        stop_lines=lines,
        names=net.names(),
    )


class _Net:
    def __init__(self, left_hand: bool) -> None:
        self.left_hand = left_hand
        self.streets, self.omissions = Streets(), Omissions()
        self.closed: set[int] = set()
        self._edges: dict[str, Element] = {}
        self._lanes: dict[_Key, Element] = {}
        self._keys: dict[str, _Key] = {}  # by the lanes' ids
        self._numbers: dict[_Key, int] = {}  # of those that are kept

    def add_edge(self, edge: Element) -> None:
        name = text(edge, "id")
        if self._edges.setdefault(name, edge) is not edge:
            raise edge.error(f"a second edge has the id {quoted(name)}")
        keys = [(name, index) for index in range(len(edge.all("lane")))]
        for key, lane in zip(keys, edge.all("lane"), strict=True):
            self._lanes[key], self._keys[text(lane, "id")] = lane, key
            if self._is_street(name):
                self._add_lane(key, lane)
        for outer, inner in pairwise(keys):
            if outer in self._numbers and inner in self._numbers:
                self._set_abreast(self._numbers[outer], self._numbers[inner])

    def _is_street(self, edge: str) -> bool:
        """And not a part of a junction."""
        return self._edges[edge].attributes.get("function", "normal") in ("normal", "")

    def _add_lane(self, key: _Key, lane: Element) -> None:
        if not _is_road(lane):
            self.omissions.add(NOT_ROADS, " ".join(words(lane, "allow")[:2]) or "no vehicles")
            return
        line, width = shape(lane), amount(lane, "width", LANE_WIDTH)
        if not LANE_WIDTHS[0] <= width <= LANE_WIDTHS[1]:
            raise lane.error(f"width: no lane is {width:g} m wide")
        if len(line) < 2:
            self.omissions.add("lanes without a length are left out", text(lane, "id"))
            return
        limit = amount(lane, "speed")
        self._numbers[key] = number = self.streets.lane(line, width, limit or None)
        self._note(number, lane, is_open=admits(lane, CAR) and limit > 0)

    def _note(self, number: int, lane: Element, is_open: bool) -> None:
        if number > MAX_LANELETS:
            raise lane.error(f"more than {MAX_LANELETS} lanelets")
        if not is_open:
            self.closed.add(number)
        left, right = (not admits(lane, CAR, key, "") for key in ("changeLeft", "changeRight"))
        if left or right:
            self.streets.change(number, left_solid=left, right_solid=right)

    def _set_abreast(self, outer: int, inner: int) -> None:
        right, left = (inner, outer) if self.left_hand else (outer, inner)
        self.streets.change(right, left_neighbour=left)
        self.streets.change(left, right_neighbour=right)

    def connect(self, connections: list[Element]) -> list[Link]:
        ends = [(self._key(x, "from"), self._key(x, "to"), x) for x in connections]
        next_part = {first: x for first, _, x in ends if not self._is_street(first[0])}
        links: dict[tuple[_Key, _Key], Link] = {}
        for first, second, connection in ends:
            if self._is_street(first[0]) and self._is_street(second[0]):
                parts = self._parts(connection, next_part)
                if (first, second) not in links and (
                    onward := self._join(first, second, connection, parts)
                ):
                    setback = _setback(self._lanes[first], self._edges[first[0]])
                    links[first, second] = Link(connection, self._numbers[first], onward, setback)
        turns = {key: x.onward for key, x in links.items() if x.onward != self._numbers[key[1]]}
        for ((edge, lane), (to_edge, to_lane)), turn in turns.items():
            if inner := turns.get(((edge, lane + 1), (to_edge, to_lane + 1))):
                self._set_abreast(turn, inner)
        return list(links.values())

    def _key(self, connection: Element, side: str) -> _Key:
        edge, index = key = text(connection, side), connection.identifier(f"{side}Lane")
        if key not in self._lanes:
            raise connection.error(f"{side}: the net has no lane {index} of an edge {quoted(edge)}")
        return key

    def _parts(self, connection: Element, next_part: dict[_Key, Element]) -> list[_Key]:
        """Its internal lanes. It has two where vehicles wait inside the junction."""
        parts: list[_Key] = []
        part: Element | None = connection
        while part and (name := part.attributes.get("via")):
            key = self._keys.get(name)
            if key is None or key in parts or self._is_street(key[0]):
                raise part.error(f"via: the net has no further internal lane {quoted(name)}")
            parts.append(key)
            part = next_part.get(key)
        return parts

    def _join(
        self, first: _Key, second: _Key, connection: Element, parts: list[_Key]
    ) -> int | None:
        """The first lane's new successor, if that is a road."""
        inside = [self._lanes[key] for key in parts]
        numbers = [self._numbers[key] for key in (first, second) if key in self._numbers]
        if len(numbers) < 2 or not all(map(_is_road, [connection, *inside])):
            return None
        before, after = (self.streets.lanelets[number] for number in numbers)
        drawn: Array | None = np.vstack([shape(lane) for lane in inside]) if inside else None
        if connection.attributes.get("dir") in ("t", "T") and (
            math.dist(before.centre[-1], after.centre[0]) < TIGHTEST_TURN
            or least_radius(before, after, drawn) < TIGHTEST_TURN
        ):
            self.omissions.add("connections that no car can drive are left out", "turnaround")
            return None
        limits = [x.speed_limit for x in (before, after) if x.speed_limit]
        limit = min([amount(lane, "speed") for lane in inside] or limits, default=0.0)
        if limit not in limits:  # each other speed would cost the automaton trims of its own
            limit = max(math.floor(limit), 1.0)
        onward = self.streets.connect(before.id, after.id, float(limit), drawn)
        if onward != after.id:
            self._numbers |= dict.fromkeys(parts, onward)
            is_open = all(admits(x, CAR) for x in [connection, *inside])
            self._note(
                onward, [*inside, connection][0], is_open and self.closed.isdisjoint(numbers)
            )
        return onward

    def pair_two_way_lanes(self) -> None:
        """Those of two edges that are each other's `bidi`, where they lie on the same ground."""
        lanelets = self.streets.lanelets
        for name, edge in self._edges.items():
            other = edge.attributes.get("bidi", "")
            if name < other and other in self._edges and self._is_street(name):
                for own, twin in product(self._lanelets_of(name), self._lanelets_of(other)):
                    gaps = lanelets[own].centre[[0, -1]] - lanelets[twin].centre[[-1, 0]]
                    if np.abs(gaps).max() < TOUCHING:
                        self.streets.change(own, twin=twin)
                        self.streets.change(twin, twin=own, is_reverse=True)

    def _lanelets_of(self, edge: str) -> list[int]:
        keys = ((edge, index) for index in range(len(self._edges[edge].all("lane"))))
        return [self._numbers[key] for key in keys if key in self._numbers]

    def names(self) -> dict[str, tuple[int, ...]]:
        """An edge stands for its lanes that are open to cars, if it has any."""
        names: dict[str, tuple[int, ...]] = {
            name: (self._numbers[key],) for name, key in self._keys.items() if key in self._numbers
        }
        for edge in self._edges:
            if lanes := self._lanelets_of(edge):
                names[edge] = tuple([n for n in lanes if n not in self.closed] or lanes)
        return names


def _is_road(lane: Element) -> bool:
    return any(admits(lane, kind) for kind in _MOTOR_VEHICLES)


def _setback(lane: Element, edge: Element) -> float:
    """How far before its end cars wait."""
    offset = lane.find("stopOffset") or edge.find("stopOffset")
    return (
        amount(offset, "value") if offset and admits(offset, CAR, "vClasses", "exceptions") else 0
    )
