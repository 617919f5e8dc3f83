"""Road networks: built in, generated, or read from CommonRoad and Lanelet2 files."""

from pdmpc_core.errors import InputError
from pdmpc_core.maps.lab import lab_road
from pdmpc_core.maps.storage import road_from_json, road_to_json
from pdmpc_core.road import Road
from pdmpc_core.settings import Settings

__all__ = ["load_map", "road_from_json", "road_to_json"]


def load_map(settings: Settings) -> Road:
    if settings.map == "lab":
        return lab_road()
    raise InputError(f"map: cannot read {settings.map}")
