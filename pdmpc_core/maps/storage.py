"""A road as JSON, so that a recording holds its own map."""

import json
from dataclasses import asdict
from typing import Any

import numpy as np

from pdmpc_core.errors import InputError
from pdmpc_core.road.lanelets import Lanelet, Road
from pdmpc_core.road.problems import (
    Benchmark,
    Footprint,
    GoalState,
    Occupancy,
    PlanningProblem,
    RecordedVehicle,
    Shape,
)
from pdmpc_core.road.rules import Flow, Light, StopLine

FORMAT_VERSION = 3  # 2 has no own centre lines, rules or places; 1 no goals or occupancies

_ARRAYS = ("left", "right", "heights", "own_centre", "states", "points", "places", "ends")
_OUTLINES = ("areas", "outlines")
_RECORDS = {
    "goals": GoalState,
    "shapes": Shape,
    "footprints": Footprint,
    "occupancies": Occupancy,
    "lights": Light,
    "stop_lines": StopLine,
    "demand": Flow,
}


def road_to_json(road: Road) -> str:
    content = asdict(road) | {"version": FORMAT_VERSION}
    del content["originals"]  # they only save time
    content["lanelets"] = list(content["lanelets"].values())
    return json.dumps(content, default=np.ndarray.tolist, separators=(",", ":"))


def road_from_json(text: str) -> Road:
    try:
        content = json.loads(text)
        if content.pop("version") > FORMAT_VERSION:
            raise InputError("it was written by a later release")
        parts = {
            "lanelets": {item["id"]: Lanelet(**_fields(item)) for item in content.pop("lanelets")},
            "obstacles": tuple(np.array(item, dtype=float) for item in content.pop("obstacles")),
            "traffic": tuple(RecordedVehicle(**_fields(item)) for item in content.pop("traffic")),
            "problems": tuple(PlanningProblem(**_fields(item)) for item in content.pop("problems")),
        }
        return Road(**(_fields(content) | parts))
    except (ValueError, LookupError, TypeError, AttributeError, RecursionError) as error:
        raise InputError(f"cannot read the stored map: {error}") from None


def _fields(item: dict[str, Any]) -> dict[str, Any]:
    return {key: _field(key, value) for key, value in item.items()}


def _field(key: str, value: Any) -> object:
    if key in _RECORDS:
        return tuple(_RECORDS[key](**_fields(item)) for item in value)
    if key == "benchmark":
        return value and Benchmark(**_fields(value))
    if key in ("names", "places") and isinstance(value, dict):  # a footprint has places too
        return {name: tuple(items) for name, items in value.items()}
    if key in _OUTLINES:
        return tuple(np.array(outline, dtype=float) for outline in value)
    return np.array(value, dtype=float) if key in _ARRAYS and value is not None else _frozen(value)


def _frozen(value: object) -> object:
    return tuple(map(_frozen, value)) if isinstance(value, list) else value
