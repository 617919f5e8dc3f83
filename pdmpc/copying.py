"""A deep copy of a run in one process, which shares all that the run never changes."""

import io
import pickle
from collections.abc import Sequence
from types import FunctionType, ModuleType
from typing import Any, TypeVar, cast

import shapely

from pdmpc_coordinator.graph import CouplingGraph
from pdmpc_core.errors import InputError
from pdmpc_core.geometry.convex import Polygons
from pdmpc_core.road.corridor import Corridors
from pdmpc_core.road.lanelets import Lanelet, Road
from pdmpc_core.road.route import Route
from pdmpc_core.road.route_book import RouteBook
from pdmpc_core.scenario import Scenario
from pdmpc_core.settings import Settings
from pdmpc_core.vehicle.automaton import Automaton
from pdmpc_planner.search.astar import Search
from pdmpc_planner.search.beam import BeamSearch
from pdmpc_planner.search.edges import Edges
from pdmpc_planner.search.shunting import ShuntSearch
from pdmpc_planner.search.way import Way

T = TypeVar("T")

_SHARED = (
    *(type, FunctionType, ModuleType, shapely.Geometry, Polygons, Way, CouplingGraph),
    *(Settings, Scenario, Road, Lanelet, Corridors, Route, RouteBook, Automaton),
    *(Search, BeamSearch, ShuntSearch, Edges),  # they keep nothing from one search to the next
)


def copied(value: T, without: Sequence[object] = ()) -> T:
    """The copy has None in the place of what it is to be `without`."""
    file, shared, dropped = io.BytesIO(), list[object]([None]), set(map(id, without))

    class Packer(pickle.Pickler):
        def persistent_id(self, part: Any) -> int | None:
            if id(part) in dropped:
                return 0
            if not isinstance(part, _SHARED):
                return None
            shared.append(part)
            return len(shared) - 1

    class Unpacker(pickle.Unpickler):
        def persistent_load(self, place: int) -> object:
            return shared[place]

    try:
        Packer(file, pickle.HIGHEST_PROTOCOL).dump(value)
    except (TypeError, pickle.PicklingError) as error:
        raise InputError(f"this run cannot be copied: {error}") from None
    file.seek(0)
    return cast(T, Unpacker(file).load())
