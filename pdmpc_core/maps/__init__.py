"""Road networks: built in, generated, or read from files of lanelets or of centre lines."""

import re
from dataclasses import replace
from pathlib import Path

from pdmpc_core.errors import InputError
from pdmpc_core.maps import foreign
from pdmpc_core.maps.commonroad import read_commonroad
from pdmpc_core.maps.control import controlled
from pdmpc_core.maps.demand import with_demand
from pdmpc_core.maps.elevation import with_overpasses
from pdmpc_core.maps.full_size import FULL_SIZE
from pdmpc_core.maps.generated import circle_road, grid_road
from pdmpc_core.maps.lab import lab_road
from pdmpc_core.maps.lanelet2 import read_lanelet2
from pdmpc_core.maps.lines import road_along
from pdmpc_core.maps.lines.formats import read_graph
from pdmpc_core.maps.lines.graph import Graph
from pdmpc_core.maps.lines.josm import may_be_drawing, read_drawing
from pdmpc_core.maps.markup import elements_in, map_text
from pdmpc_core.maps.scaling import scaled
from pdmpc_core.maps.storage import road_from_json, road_to_json
from pdmpc_core.maps.sumo import read_sumo
from pdmpc_core.maps.tiles import map_files, read_tiles
from pdmpc_core.process import progress
from pdmpc_core.road.lanelets import Road
from pdmpc_core.settings import Settings, vehicle_ids
from pdmpc_core.settings.loading import BUILT_IN, is_built_in
from pdmpc_core.settings.types import named_types
from pdmpc_core.text import user_path

__all__ = ["load_map", "map_files", "road_from_json", "road_to_json"]


ROBOT_SCALE = 3  # of the built-in maps that are made for the lab's cars


def load_map(settings: Settings) -> Road:
    progress.note("reading the map")
    is_model = is_built_in(settings.map) and settings.map.lower() not in FULL_SIZE
    profiles = {each.vehicle.profile for each in named_types(settings).values()}
    grown = is_model and not profiles.isdisjoint(("f1tenth", "turtlebot"))
    road = scaled(_as_given(settings), settings.map_scale or (ROBOT_SCALE if grown else 1))
    return with_demand(controlled(road, settings), settings)


def _as_given(settings: Settings) -> Road:
    name = settings.map.lower()
    if name == "lab":
        return lab_road()
    if name == "circle":
        return circle_road(len(vehicle_ids(replace(settings, routes="auto"))))
    if name.startswith("grid:"):
        return grid_road(name)
    if name in FULL_SIZE:
        return FULL_SIZE[name]()
    road = _read(user_path(settings.map), settings)
    return road if settings.recorded_traffic else replace(road, traffic=(), occupancies=())


def _read(path: Path, settings: Settings) -> Road:
    if (files := map_files(path)) == [path]:
        road = _read_file(path, settings)
        if isinstance(road, Graph):
            return road_along(path, road, settings)
    else:
        road = read_lanelet2(path, read_tiles(files), settings.map_coordinates)
    if not road.lanelets:
        reasons = "".join(f"; {warning}" for warning in road.warnings[:3])
        raise InputError(f"{path}: holds no lanelets that are roads{reasons}")
    return with_overpasses(road)


def _read_file(path: Path, settings: Settings) -> Road | Graph:
    """The content tells the format, whatever the file is called."""
    try:
        text = map_text(path)
    except InputError as error:
        raise _unreadable(path, error) from None
    if re.match(r"\s*<", text):
        return _read_xml(path, text, settings.map_coordinates)
    if graph := read_graph(path, text, settings.map_level):
        return graph
    why = "not an XML file, a Nav2 route graph or an Open-RMF navigation graph"
    raise _unreadable(path, InputError(f"{path}: {why if text.strip() else 'the file is empty'}"))


def _unreadable(path: Path, error: InputError) -> InputError:
    hint = "" if path.suffix else f" (built in are {', '.join(BUILT_IN)} and grid:RxC)"
    return foreign.binary_refusal(path) or InputError(f"map: {error}{hint}")


def _read_xml(path: Path, text: str, convention: str) -> Road | Graph:
    elements = elements_in(path, text)
    try:
        root = next(elements)
    except InputError as error:
        raise _unreadable(path, error) from None
    if root.tag == "commonRoad":
        road = read_commonroad(root, elements)
        if not road.lanelets and (refusal := foreign.part_refusal(path, is_xml=True)):
            raise refusal
        return road
    if root.tag == "osm":
        if may_be_drawing(text) and (
            graph := read_drawing(path, elements_in(path, text), convention)
        ):
            return graph
        return read_lanelet2(path, elements, convention)
    if root.tag == "net":
        return read_sumo(root, elements)
    if root.tag in foreign.SUMO_FILES:
        raise root.error(f"not a map, but {foreign.SUMO_FILES[root.tag]}")
    if root.tag == "OpenDRIVE":
        raise foreign.refusal(path, foreign.OPEN_DRIVE)
    raise root.error(
        "not a CommonRoad (<commonRoad>) or Lanelet2 (<osm>) map, nor a SUMO net (<net>)"
    )
