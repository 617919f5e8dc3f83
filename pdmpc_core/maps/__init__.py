"""Road networks: built in, generated, or read from CommonRoad, Lanelet2 and SUMO files."""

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
from pdmpc_core.maps.markup import read_elements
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
    road = _read(user_path(settings.map), settings.map_coordinates)
    return road if settings.recorded_traffic else replace(road, traffic=(), occupancies=())


def _read(path: Path, convention: str) -> Road:
    if (files := map_files(path)) == [path]:
        road = _read_file(path, convention)
    else:
        road = read_lanelet2(path, read_tiles(files), convention)
    if not road.lanelets:
        reasons = "".join(f"; {warning}" for warning in road.warnings[:3])
        raise InputError(f"{path}: holds no lanelets that are roads{reasons}")
    return with_overpasses(road)


def _read_file(path: Path, convention: str) -> Road:
    """The root element tells the format, whatever the file is called."""
    elements = read_elements(path)
    try:
        root = next(elements)
    except InputError as error:
        if refusal := foreign.binary_refusal(path):
            raise refusal from None
        hint = "" if path.suffix else f" (built in are {', '.join(BUILT_IN)} and grid:RxC)"
        raise InputError(f"map: {error}{hint}") from None
    if root.tag == "commonRoad":
        road = read_commonroad(root, elements)
        if not road.lanelets and (refusal := foreign.part_refusal(path, is_xml=True)):
            raise refusal
        return road
    if root.tag == "osm":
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
