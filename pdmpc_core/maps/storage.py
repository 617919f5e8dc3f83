"""A road as JSON, so that a recording holds its own map."""

import json
from dataclasses import asdict
from typing import Any

import numpy as np

from pdmpc_core.errors import InputError
from pdmpc_core.road.lanelets import Lanelet, PlanningProblem, RecordedVehicle, Road

FORMAT_VERSION = 1

_ARRAYS = ("left", "right", "states")


def road_to_json(road: Road) -> str:
    content = asdict(road) | {"version": FORMAT_VERSION}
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
    return {
        key: np.array(value, dtype=float) if key in _ARRAYS else _frozen(value)
        for key, value in item.items()
    }


def _frozen(value: object) -> object:
    return tuple(map(_frozen, value)) if isinstance(value, list) else value
