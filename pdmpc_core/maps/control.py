"""A road under the rules that the settings choose."""

from dataclasses import replace

from pdmpc_core.errors import InputError
from pdmpc_core.maps.junctions import junctions
from pdmpc_core.maps.phases import phases, program
from pdmpc_core.messages.traffic import Colour
from pdmpc_core.road.lanelets import Road
from pdmpc_core.road.rules import Light, StopLine
from pdmpc_core.settings import Settings
from pdmpc_core.text import listed

MAX_IDS = 30  # in an error


def controlled(road: Road, settings: Settings) -> Road:
    if settings.junctions != "map":
        road = _with_junctions(road, settings.junctions)
    if settings.lights:
        road = _with_cycles(road, settings)
    if settings.traffic_rules:
        return road
    unmarked = {
        n: replace(x, left_solid=False, right_solid=False) for n, x in road.lanelets.items()
    }
    road = replace(road, lanelets=unmarked)
    return replace(road, lights=(), stop_lines=()) if settings.junctions == "map" else road


def _with_junctions(road: Road, rule: str) -> Road:
    lights: list[Light] = []
    lines: list[StopLine] = []
    for number, junction in enumerate(junctions(road), 1):
        if rule == "all-way-stop":
            lines += [replace(line, sign="stop") for own in junction for line in own.lines]
            continue
        turns = phases(junction)
        lights += (own := program(road, turns, len(lights) + 1, number))
        for light, phase in zip(own, turns, strict=True):
            lines += [replace(line, light=light.id) for each in phase for line in each.lines]
    none = [f"the map has no junction for `junctions: {rule}`"] * (not lines)
    return replace(
        road, lights=tuple(lights), stop_lines=tuple(lines), warnings=(*none, *road.warnings)
    )


def _with_cycles(road: Road, settings: Settings) -> Road:
    lights, given = {light.id: light for light in road.lights}, set()
    whose = (
        "the map" if settings.junctions == "map" else f"with `junctions: {settings.junctions}` it"
    )
    known = (
        f"{whose} has the lights {listed(sorted(lights), MAX_IDS)}"
        if lights
        else f"{whose} has no lights"
    )
    for entry in settings.lights:
        times = {Colour.GREEN: entry.green, Colour.YELLOW: entry.yellow, Colour.RED: entry.red}
        cycle = tuple((int(colour), seconds) for colour, seconds in times.items() if seconds)
        if entry.id not in lights:
            raise InputError(f"lights: {entry.id} is no light of {road.name}; {known}")
        if entry.id in given:
            raise InputError(f"lights: {entry.id} is listed twice; {known}")
        if not cycle:
            raise InputError(f"lights: {entry.id} has a cycle of 0 s; {known}")
        given.add(entry.id)
        lights[entry.id] = replace(lights[entry.id], cycle=cycle, offset=entry.offset)
    return replace(road, lights=tuple(lights.values()))
