"""The priorities and signal programs of a SUMO net, as stop lines and lights."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from itertools import groupby
from typing import NamedTuple

import numpy as np

from pdmpc_core.geometry.polyline import stations
from pdmpc_core.maps.markup import Element
from pdmpc_core.maps.omissions import Omissions
from pdmpc_core.maps.sumo_values import seconds, text, words
from pdmpc_core.messages import Colour
from pdmpc_core.road.lanelets import Lanelet
from pdmpc_core.road.rules import Light, Sign, StopLine
from pdmpc_core.text import quoted

# A phase's `s` lets vehicles go after a stop, as a stop sign under a dark light does.
_LETTERS = {Colour.GREEN: "Gg", Colour.YELLOW: "Yy", Colour.RED: "ru", Colour.OFF: "Oos"}
_COLOURS = {letter: int(colour) for colour, letters in _LETTERS.items() for letter in letters}
_SIGNS: dict[str, Sign] = {"m": "give-way", "o": "give-way", "s": "stop", "w": "stop"}


class Link(NamedTuple):
    connection: Element
    lanelet: int
    onward: int  # its successor
    setback: float  # m from the stop line to the lanelet's end


class _Program(NamedTuple):
    phases: list[Element]  # in the order in which they repeat
    offset: float
    is_timed: bool


def read_rules(
    links: Sequence[Link],
    programs: Mapping[str, Element],
    lanelets: Mapping[int, Lanelet],
    left_hand: bool,
    omissions: Omissions,
) -> tuple[tuple[Light, ...], tuple[StopLine, ...]]:
    signs = _signs([link.connection for link in links], left_hand)
    controlled: dict[str, list[tuple[int, int]]] = defaultdict(list)
    for place, (connection, *_) in enumerate(links):
        name = connection.attributes.get("tl", "")  # a level crossing has no program
        if name in programs and (index := connection.identifier("linkIndex")) >= 0:
            controlled[name].append((index, place))
    lights: dict[tuple[object, ...], Light] = {}
    light_of: dict[int, int] = {}
    for junction, (name, members) in enumerate(controlled.items(), 1):
        program = _program(programs[name], omissions)
        for index, place in sorted(members) if program.phases else ():
            letters = [_letter(phase, index) for phase in program.phases]
            colours = [_COLOURS[letter] for letter in letters]
            if (key := (name, *colours)) not in lights:
                cycle = _cycle(colours, program.phases) if program.is_timed else ()
                lights[key] = Light(len(lights) + 1, cycle, program.offset, junction)
            light_of[place] = lights[key].id
            if "s" in letters:
                signs[place] = "stop"
    alike: dict[tuple[int, float, int | None, Sign], list[int]] = defaultdict(list)
    for place, link in enumerate(links):
        if place in light_of or signs[place]:
            alike[link.lanelet, link.setback, light_of.get(place), signs[place]].append(link.onward)
    lines = [
        _stop_line(lanelets[number], setback, light, sign, onward)
        for (number, setback, light, sign), onward in alike.items()
    ]
    return tuple(lights.values()), tuple(lines)


def _signs(connections: Sequence[Element], left_hand: bool) -> list[Sign]:
    """A turn across the oncoming traffic of a major road gives way without one.

    A free turn at the kerb does not make a road major.
    """
    at_the_kerb, across = ("l", "rRT") if left_hand else ("r", "lLt")
    facts = [[x.attributes.get(key, "?") for key in ("from", "state", "dir")] for x in connections]
    major = {edge for edge, state, way in facts if state in ("M", "O") and way != at_the_kerb}
    return [
        "" if state in ("m", "o") and way in across and edge in major else _SIGNS.get(state, "")
        for edge, state, way in facts
    ]


def _program(logic: Element, omissions: Omissions) -> _Program:
    kind, phases = logic.attributes.get("type", "static"), logic.all("phase")
    if "off" in (kind, logic.attributes.get("programID")):
        return _Program([], 0.0, False)
    if not phases:
        raise logic.error("<phase> is missing")
    if kind == "NEMA":  # its phases are no sequence
        omissions.add("signal programs that have no cycle are left out", kind)
        return _Program(phases, 0.0, False)
    if kind != "static":
        omissions.add("signal programs that adapt to traffic run by their durations", kind)
    order, index = [], 0
    while index not in order:
        order.append(index)
        phase, choices = phases[index], words(phases[index], "next")
        if len(choices) == 1 or (choices and kind == "static"):
            if not (choices[0].isdecimal() and int(choices[0][:9]) < len(phases)):
                raise phase.error(f"next: the program has no phase {quoted(choices[0])}")
            index = int(choices[0][:9])
        else:
            index = (index + 1) % len(phases)
    once, repeated = order[: order.index(index)], order[order.index(index) :]
    at_once = logic.attributes.get("offset") == "begin"
    offset = 0.0 if at_once else seconds(logic, "offset", 0.0, signed=True)
    offset += sum(seconds(phases[k], "duration") for k in once)
    return _Program([phases[k] for k in repeated], offset, True)


def _letter(phase: Element, index: int) -> str:
    state = text(phase, "state")
    if index >= len(state):
        raise phase.error(f"state: has no letter for the link {index}")
    if state[index] not in _COLOURS:
        raise phase.error(f"state: expected letters of {''.join(_COLOURS)}, not {quoted(state)}")
    return state[index]


def _cycle(colours: Sequence[int], phases: Sequence[Element]) -> tuple[tuple[int, float], ...]:
    timed = [(colour, seconds(x, "duration")) for colour, x in zip(colours, phases, strict=True)]
    runs = groupby((x for x in timed if x[1]), key=lambda x: x[0])
    if not (cycle := tuple((colour, sum(time for _, time in run)) for colour, run in runs)):
        raise phases[0].error("duration: no phase of the program lasts any time")
    return cycle


def _stop_line(
    lanelet: Lanelet, setback: float, light: int | None, sign: Sign, onward: list[int]
) -> StopLine:
    reached = stations(lanelet.centre)
    there = lanelet.at(np.interp([reached[-1] - setback], reached, range(len(reached))))
    some = () if len(onward) == len(lanelet.successors) else tuple(onward)
    return StopLine(lanelet.id, np.vstack([there.left, there.right]), light, sign, some)
