"""The traffic lights, stop lines, and stop and give-way signs of a CommonRoad file."""

import math
from collections.abc import Callable, Iterator, Mapping
from itertools import groupby
from typing import NamedTuple

import numpy as np

from pdmpc_core.errors import InputError
from pdmpc_core.geometry import Array
from pdmpc_core.maps import commonroad_objects as objects
from pdmpc_core.maps.markup import Element
from pdmpc_core.maps.signs import COMMONROAD_SIGNS
from pdmpc_core.maps.stop_lines import Rule, across, stop_lines
from pdmpc_core.messages.traffic import Colour
from pdmpc_core.road.lanelets import Lanelet
from pdmpc_core.road.rules import Light, Sign, StopLine
from pdmpc_core.text import listed, quoted

TURN = math.radians(35)  # a lane that bends less leads straight on
TURN_LENGTH = 8  # lane widths that the lanelets of one turn may add up to

_COLOURS = {
    "green": Colour.GREEN,
    "yellow": Colour.YELLOW,
    "red": Colour.RED,
    "redyellow": Colour.RED,
    "inactive": Colour.OFF,
}
_TURNS = ("left", "straight", "right")


class _References(NamedTuple):
    lights: list[int]
    signs: list[int]
    drawn: list[Array]


class CommonRoadRules:
    def __init__(self, step_time: Callable[[], float]) -> None:
        self.warnings: list[str] = []
        self._step_time = step_time
        self._lights: dict[int, Light] = {}
        self._directions: dict[int, set[str]] = {}  # the turns that each light is for
        self._signs: dict[int, list[Sign]] = {}
        self._references: dict[int, _References] = {}
        self._turns: dict[int, str] = {}  # of the lanelets for which an intersection tells
        self._incoming: set[int] = set()

    def add(self, element: Element) -> None:
        """A mistake in a rule does not cost the map."""
        readers = {
            "lanelet": self._add_lanelet,
            "trafficLight": self._add_light,
            "trafficSign": self._add_sign,
            "intersection": self._add_intersection,
        }
        try:
            if reader := readers.get(element.tag):
                reader(element)
        except InputError as error:
            self.warnings.append(f"{error}; it is ignored")

    def _add_lanelet(self, lanelet: Element) -> None:
        line = lanelet.find("stopLine")
        lights, signs = (
            [link.identifier("ref") for own in (line, lanelet) if own for link in own.all(tag)]
            for tag in ("trafficLightRef", "trafficSignRef")
        )
        if lights or signs:
            own = self._references[lanelet.identifier("id")] = _References(lights, signs, [])
            if line and line.find("point"):
                own.drawn.append(objects.points(line, 2))

    def _add_light(self, light: Element) -> None:
        number, direction = light.identifier("id"), _word(light.find("direction"))
        self._directions[number] = {turn for turn in _TURNS if turn in direction} or {*_TURNS}
        self._lights[number] = Light(number)
        if cycle := light.find("cycle"):
            step, offset = self._step_time(), cycle.find("timeOffset")
            parts = [part for part in map(_part, cycle.all("cycleElement")) if part[1]]
            if _word(light.find("active")) in ("false", "0"):
                parts = [(Colour.OFF, steps) for _, steps in parts]
            colours = tuple(
                (int(colour), round(step * sum(steps for _, steps in alike), 9))
                for colour, alike in groupby(parts, key=lambda part: part[0])
            )
            begin = round(step * offset.number(), 9) if offset else 0.0
            self._lights[number] = Light(number, colours, begin)

    def _add_sign(self, sign: Element) -> None:
        codes = (c for part in sign.all("trafficSignElement") for c in part.all("trafficSignID"))
        shown = (COMMONROAD_SIGNS.get(code.text.strip(), "") for code in codes)
        self._signs[sign.identifier("id")] = [sign for sign in shown if sign]

    def _add_intersection(self, intersection: Element) -> None:
        for incoming in intersection.all("incoming"):
            for link in incoming.children:
                turn = link.tag.removeprefix("successors").removeprefix("outgoing").lower()
                if turn in _TURNS:
                    self._turns[link.identifier("ref")] = turn
                elif link.tag == "incomingLanelet":
                    self._incoming.add(link.identifier("ref"))

    def on(self, lanelets: Mapping[int, Lanelet]) -> tuple[tuple[Light, ...], tuple[StopLine, ...]]:
        """The lights that rule one of these lanelets, and the stop lines."""
        ruled = (lanelets[number] for number in self._references if number in lanelets)
        lines, warnings = stop_lines(lanelets, [r for x in ruled for r in self._of(x, lanelets)])
        self.warnings += warnings
        used = {line.light for line in lines}
        if spare := [number for number in self._lights if number not in used]:
            self.warnings.append(f"lights that rule no lane are left out: {listed(spare)}")
        return tuple(light for light in self._lights.values() if light.id in used), lines

    def _of(self, own: Lanelet, lanelets: Mapping[int, Lanelet]) -> Iterator[Rule]:
        lights, signs, drawn = self._references[own.id]
        if not drawn and own.id in self._turns and own.id not in self._incoming:
            drawn = [across(own, 0)]  # it lies within a junction, so vehicles wait before it
        for kind, named, known in (("light", lights, self._lights), ("sign", signs, self._signs)):
            for number in sorted(set(named).difference(known)):
                self.warnings.append(f"lanelet {own.id}: its {kind} {number} does not exist")
        lights = sorted(self._lights.keys() & lights, key=self._rank)
        turns = {n: self._turn(own, lanelets[n], lanelets) for n in own.successors if lights}
        onward = {
            light: tuple(n for n, turn in turns.items() if turn in self._directions[light])
            for light in lights
        }
        # Lights that fit no turn at all are for one further on, and so for the whole lane.
        for light in [light for light in lights if onward[light]] or lights:
            yield Rule(own.id, drawn, light, onward=onward[light])
        for number in signs:
            yield from (Rule(own.id, drawn, sign=sign) for sign in self._signs.get(number, ()))

    def _rank(self, light: int) -> tuple[bool, int, int]:
        """An arrow goes before the main light, unless it only adds a green to that."""
        shows_red = any(colour == Colour.RED for colour, _ in self._lights[light].cycle)
        return not shows_red, len(self._directions[light]), light

    def _turn(self, own: Lanelet, onward: Lanelet, lanelets: Mapping[int, Lanelet]) -> str:
        if onward.id in self._turns:
            return self._turns[onward.id]
        way, left = [onward], TURN_LENGTH * own.width - onward.length
        while len(way[-1].successors) == 1:
            following = lanelets[way[-1].successors[0]]
            if (left := left - following.length) < 0 or following in way:
                break
            way.append(following)
        x, y = np.vstack([own.directions[-1], *(lanelet.directions for lanelet in way)]).T
        first, *_, last = np.unwrap(np.arctan2(y, x))
        return "straight" if abs(last - first) < TURN else "left" if last > first else "right"


def _word(element: Element | None) -> str:
    return element.text.strip().lower() if element else ""


def _part(element: Element) -> tuple[Colour, float]:
    """Of a cycle: a colour, for so many time steps."""
    colour, duration = element.require("color"), element.require("duration")
    if _word(colour) not in _COLOURS:
        raise colour.error(f"a cycle has the unknown colour {quoted(colour.text.strip())}")
    if duration.number() < 0:
        raise duration.error("a cycle has a negative duration")
    return _COLOURS[_word(colour)], duration.number()
