"""SUMO inside this process, by libsumo. That holds one simulation, so a new one ends the last."""

import contextlib
import io
from collections.abc import Mapping, Sequence
from itertools import groupby
from pathlib import Path
from typing import Any

from pdmpc_core.errors import InputError
from pdmpc_core.scenario import Scenario

SUB_STEP = 0.1  # s
DRIVER = "DEFAULT_VEHTYPE"


def start_sumo(scenario: Scenario, net: Path, options: Mapping[str, object]) -> Any:
    """Returns libsumo. Its default driver has each type's body, and stays in any jam."""
    try:
        with contextlib.redirect_stdout(io.StringIO()):  # it remarks on other packages' versions
            import libsumo
    except ImportError as error:
        raise InputError(f'SUMO is not installed ({error}); pip install ".[sumo]"') from None
    given = {
        "net-file": net,
        "seed": scenario.settings.seed % 2**31,
        "step-length": SUB_STEP,
        "time-to-teleport": -1,
        "xml-validation": "never",
        "no-step-log": True,
        "no-warnings": True,
        **options,
    }
    try:
        libsumo.start(["sumo", *(f"--{key}={value}" for key, value in given.items())])
    except (libsumo.TraCIException, libsumo.FatalTraCIError) as error:
        raise InputError(f"SUMO cannot load {net}: {error}") from None
    for each in scenario.types:
        if (name := driver_type(each)) != DRIVER:
            libsumo.vehicletype.copy(DRIVER, name)
        libsumo.vehicletype.setLength(name, each.profile.length)
        libsumo.vehicletype.setWidth(name, each.profile.width)
    return libsumo


def driver_type(scenario: Scenario) -> str:
    return f"type{number}" if (number := scenario.types.index(scenario)) else DRIVER


class Edges:
    """Of the net that SUMO has loaded. The map calls its roads by the same names."""

    def __init__(self, sumo: Any, scenario: Scenario) -> None:
        self._scenario = scenario
        self._of = {
            lanelet: edge
            for edge in sumo.edge.getIDList()
            if not edge.startswith(":")  # a part of a junction
            for lanelet in scenario.road.names.get(edge, ())
        }

    def along(self, lanelets: Sequence[int]) -> list[str]:
        return [edge for edge, _ in groupby(self._of[n] for n in lanelets if n in self._of)]

    def of_transit(self, index: int) -> list[str]:
        transit = self._scenario.transits[index]
        path = self._scenario.book.itinerary(transit).lanelets
        path = path[: len(path) - path[::-1].index(transit.last)]
        if missing := [lanelet for lanelet in (path[0], path[-1]) if lanelet not in self._of]:
            raise InputError(f"demand: lanelet {missing[0]} is on no edge of SUMO's net")
        return self.along(path)
