"""What two nodes must agree on."""

import hashlib
import json
from collections.abc import Iterable

import numpy as np

from pdmpc_core.messages import Itinerary
from pdmpc_core.road.lanelets import Road
from pdmpc_core.road.mission import Mission
from pdmpc_core.settings import Settings
from pdmpc_core.settings.fields import as_written

# These may differ from computer to computer. Files are compared by content, not by path.
_LOCAL_SETTINGS = ("map", "demand_file", "duration", "network", "lab", "ros", "use_sim_time")


def fingerprint(
    settings: Settings, road: Road, missions: Iterable[Mission], itineraries: Iterable[Itinerary]
) -> str:
    """A flat JSON object, so that a difference can be named."""
    from pdmpc_core.process.release import release  # slow, and nodes get this ready-made

    flat: dict[str, object] = {"release": release()}
    for key, value in as_written(settings).items():
        if key in _LOCAL_SETTINGS:
            continue
        if isinstance(value, dict):
            flat |= {f"{key}.{name}": item for name, item in value.items()}
        else:
            flat[key] = value if len(repr(value)) < 200 else _digest(repr(value).encode())
    lanes = [lanelet.outline for lanelet in road.lanelets.values()]
    lanes += [x.own_centre for x in road.lanelets.values() if x.own_centre is not None]
    lanes += [np.c_[x.heights, x.heights] for x in road.lanelets.values() if x.heights is not None]
    lanes += [line.ends for line in road.stop_lines]
    points = np.vstack([*lanes, *road.obstacles])
    flat["map"] = _digest(np.round(points * 1e4 + 0.123).astype("<i8").tobytes())
    rules = [(x.speed_limit, x.motorway, x.shoulder) for x in road.lanelets.values()]
    starts = [(m.start_speed, m.problem and m.problem.id) for m in missions]
    flat["speeds on the map"] = _digest(repr((rules, starts)).encode())
    links = [(x.id, x.successors, x.neighbours, x.twin) for x in road.lanelets.values()]
    flat["links and closed lanelets"] = _digest(repr((links, road.closed)).encode())
    lines = [(x.lanelet, x.light, x.sign, x.onward) for x in road.stop_lines]
    solid = [(x.left_solid, x.right_solid) for x in road.lanelets.values()]
    flat["traffic rules"] = _digest(repr((road.lights, lines, solid)).encode())
    flat["demand of the map and its file"] = _digest(repr(road.demand).encode())
    places = [f"{name} {x:.4f} {y:.4f}" for name, (x, y) in road.places.items()]
    flat["named places"] = _digest(repr(places).encode())
    flat["drawn routes"] = _digest(repr([i.lanelets for i in itineraries]).encode())
    return json.dumps(flat)


def _digest(content: bytes) -> str:
    return f"checksum {hashlib.sha256(content).hexdigest()[:12]}"
