"""What a launcher gives its nodes: the scenario, built once.

Each node could build it from the settings, but on one computer they would all do so at the same
time. The file has no name and ends with the launcher, so nothing but its own nodes reads it.
"""

import pickle
import sys
from dataclasses import dataclass
from typing import IO, Any

import shapely

from pdmpc.outputs import Outputs
from pdmpc_core.scenario import Scenario


@dataclass(frozen=True)
class Handover:
    scenario: Scenario
    speaker: tuple[str, int]  # the module and vehicle of the node that speaks for all
    outputs: Outputs
    checkpoints: dict[tuple[str, int], tuple[str, ...]]  # by module and vehicle
    recruits: str

    def write(self, file: IO[bytes]) -> None:
        pickle.dump(sys.path, file)
        _Pickler(file).dump(self)
        file.flush()


class _Pickler(pickle.Pickler):
    """shapely alone would forget which geometries were prepared for fast tests."""

    def reducer_override(self, value: Any) -> Any:
        if isinstance(value, shapely.Geometry) and shapely.is_prepared(value):
            return _prepared, (value.wkb,)
        return NotImplemented


def _prepared(wkb: bytes) -> shapely.Geometry:
    geometry = shapely.from_wkb(wkb)
    shapely.prepare(geometry)
    return geometry
