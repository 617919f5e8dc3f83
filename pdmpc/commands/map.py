"""Print what was understood of a map, and draw it with the ids of its lanelets and lights."""

import argparse
import json
import sys
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from pdmpc.options import OPTIONS, add_options, settings_from
from pdmpc.outputs import check_files, inputs_of
from pdmpc_core.maps import load_map
from pdmpc_core.messages.traffic import Colour
from pdmpc_core.process import progress
from pdmpc_core.process.terminal import printable
from pdmpc_core.road.lanelets import Road
from pdmpc_core.road.rules import Light
from pdmpc_core.scenario.profile_choice import choose_profiles
from pdmpc_core.settings import Settings
from pdmpc_core.text import listed

_SHARED = ("config", "map_scale", "set")
MAX_WARNINGS = 20  # on the terminal; the JSON has all
MAX_IDS = 20  # in one row, likewise


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "map",
        nargs="?",
        metavar="MAP",
        help="a map file, a folder of tiles, lab, circle, grid:RxC, junction, roundabout or merge",
    )
    parser.add_argument(
        "-o", "--output", type=Path, metavar="FILE", help="draw the map as .svg, .pdf or .png"
    )
    parser.add_argument("--json", action="store_true", help="print one JSON object")
    add_options(parser, [option for option in OPTIONS if option.name in _SHARED])


def execute(arguments: argparse.Namespace) -> int:
    settings = settings_from(arguments)
    check_files([arguments.output], inputs_of(settings, arguments.config))
    with progress.shown("starting"):
        road = load_map(settings)
        if arguments.output:
            progress.note("drawing the map")
            from pdmpc.report.map_picture import draw_map  # matplotlib is slow to import

            draw_map(road, arguments.output)
    for warning in road.warnings[:MAX_WARNINGS]:
        print(f"warning: {warning}", file=sys.stderr)
    if len(road.warnings) > MAX_WARNINGS:
        print(f"warning: --json lists {len(road.warnings) - MAX_WARNINGS} more", file=sys.stderr)
    facts = _facts(road, settings)
    print(json.dumps(facts) if arguments.json else _as_text(facts))
    return 0


def _facts(road: Road, settings: Settings) -> dict[str, Any]:
    lanes = [lanelet for lanelet in road.lanelets.values() if not lanelet.is_reverse]
    x0, y0, x1, y1 = road.bounds
    profile = next(iter(choose_profiles(settings, road).values()))
    return {
        "name": road.name,
        "lanelets": len(lanes),
        "extent": [round(x1 - x0, 3), round(y1 - y0, 3)],
        "corner": [round(x0, 3), round(y0, 3)],
        "lane_width": round(road.lane_width, 3),
        "two_way": sum(lanelet.twin is not None for lanelet in lanes),
        "closed": len(road.closed),
        "shoulders": sum(lanelet.shoulder for lanelet in lanes),
        "links": sum(len(lanelet.successors) for lanelet in road.lanelets.values()),
        "dead_ends": sum(not lanelet.successors for lanelet in road.lanelets.values()),
        "obstacles": len(road.obstacles),
        "recorded_vehicles": len(road.traffic),
        "planning_problems": len(road.problems),
        "lights": [_light(light, road) for light in road.lights],
        "stop_lines": [
            {**vars(line), "ends": line.ends.round(3).tolist(), "sign": line.sign or None}
            for line in road.stop_lines
        ],
        "solid_left": [lanelet.id for lanelet in lanes if lanelet.left_solid],
        "solid_right": [lanelet.id for lanelet in lanes if lanelet.right_solid],
        "places": {name: [round(x, 3), round(y, 3)] for name, (x, y) in road.places.items()},
        "vehicle_length": profile.length,
        "vehicle_width": profile.width,
        "warnings": road.warnings,
    }


def _light(light: Light, road: Road) -> dict[str, Any]:
    cycle = [(Colour(colour).name.lower(), round(seconds, 6)) for colour, seconds in light.cycle]
    lanelets = sorted({line.lanelet for line in road.stop_lines if line.light == light.id})
    return {**vars(light), "cycle": cycle, "lanelets": lanelets}


def _as_text(facts: dict[str, Any]) -> str:
    text = """{name}
  lanelets           {lanelets} ({two_way} two-way, {closed} closed to cars, {shoulders} shoulders)
  extent             {extent[0]} x {extent[1]} m, from ({corner[0]}, {corner[1]})
  lane width         {lane_width} m, for vehicles of {vehicle_length} x {vehicle_width} m
  links              {links} ({dead_ends} dead ends)
  obstacles          {obstacles}
  recorded vehicles  {recorded_vehicles}
  planning problems  {planning_problems}""".format(**facts)
    rows = [*_rules(facts), *_places(facts["places"])]
    return "\n".join([text, *(f"  {name:<18} {value}" for name, value in rows)])


def _places(places: dict[str, list[float]]) -> Iterator[tuple[str, object]]:
    if places:
        yield "places", len(places)
    for name, (x, y) in places.items():
        yield f"  {printable(name)}", f"({x}, {y})"


def _rules(facts: dict[str, Any]) -> Iterator[tuple[str, object]]:
    yield "solid markings", f"{len(facts['solid_left']) + len(facts['solid_right'])} bounds"
    yield "stop lines", len(facts["stop_lines"])
    for sign in ("stop", "give-way"):
        if ids := sorted({line["lanelet"] for line in facts["stop_lines"] if line["sign"] == sign}):
            yield f"  {sign} sign", f"on lanelet {listed(ids, MAX_IDS)}"
    yield "lights", len(facts["lights"])
    for light in facts["lights"]:
        cycle = ", ".join(f"{colour} {seconds:g} s" for colour, seconds in light["cycle"])
        timing = f"{cycle}, offset {light['offset']:g} s" if cycle else "no cycle"
        yield f"  light {light['id']}", f"on lanelet {listed(light['lanelets'], MAX_IDS)}: {timing}"
