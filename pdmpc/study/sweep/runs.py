"""What a worker does with one run of a sweep: check it, and drive it."""

import hashlib
import json
from contextlib import suppress
from dataclasses import replace
from typing import Any, NamedTuple

from pdmpc.methods import check_methods
from pdmpc.monitoring.observer import Observer
from pdmpc.outputs import Outputs
from pdmpc.runner import run_in_process
from pdmpc.study.sweep.file import Run
from pdmpc_core.errors import RunError
from pdmpc_core.maps import road_to_json
from pdmpc_core.release import release
from pdmpc_core.remarks import remarks
from pdmpc_core.scenario import Scenario, build_scenario
from pdmpc_core.settings import to_json
from pdmpc_plant.simulator.factory import make_cars


class Checked(NamedTuple):
    key: str  # in the journal
    remarks: list[str]


def check_run(run: Run) -> Checked:
    """Build what the run needs."""
    scenario = build_scenario(run.settings)
    make_cars(scenario, scenario.vehicles)
    return Checked(_key(scenario), remarks(scenario))


def drive(run: Run, key: str) -> dict[str, Any]:
    scenario = build_scenario(run.settings)
    if _key(scenario) != key:
        raise RunError("its map or strategy changed while the sweep ran")
    observer = Observer(scenario, Outputs())
    run_in_process(scenario, observer.receive)
    return observer.close().as_dict()


def _key(scenario: Scenario) -> str:
    """A checksum of all that a result depends on. A map counts by its content, not its folder."""
    parts = [to_json(replace(scenario.settings, map="")), road_to_json(scenario.road)]
    for source in check_methods(scenario):
        with suppress(OSError):  # a module in an archive
            parts.append(source.read_bytes().hex())
    parts.append(release())
    return hashlib.sha256(json.dumps(parts).encode()).hexdigest()[:32]
