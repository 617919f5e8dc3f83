"""What a worker does with one run of a sweep: check it, drive it, and look at its inputs."""

import hashlib
import json
from collections.abc import Iterable
from dataclasses import replace
from typing import Any, NamedTuple

from pdmpc.methods import check_methods
from pdmpc.monitoring.observer import Observer
from pdmpc.outputs import Outputs
from pdmpc.remarks import remarks
from pdmpc.runner import run_in_process
from pdmpc.study.inputs import Checksums, Inputs, OpenedFiles, of_file, present
from pdmpc.study.sweep.file import Run
from pdmpc_core.errors import RunError
from pdmpc_core.maps import map_files, road_to_json
from pdmpc_core.road.lanelets import Road
from pdmpc_core.scenario import build_scenario
from pdmpc_core.settings import Settings, to_json
from pdmpc_core.settings.loading import is_built_in
from pdmpc_core.text import user_path
from pdmpc_plant.simulator.factory import make_cars


class Checked(NamedTuple):
    key: str  # in the journal
    remarks: list[str]


class Driven(NamedTuple):
    summary: dict[str, Any]
    inputs: Inputs


def check_run(run: Run) -> Checked:
    """Build what the run needs."""
    scenario = build_scenario(run.settings)
    check_methods(scenario)
    make_cars(scenario, scenario.vehicles)
    return Checked(_key(scenario.settings, scenario.road), remarks(scenario))


def drive(run: Run, key: str) -> Driven:
    """For a process of its own."""
    of_map = _map_checksums(run)
    scenario = build_scenario(run.settings)
    if _key(scenario.settings, scenario.road) != key:
        raise RunError("its map changed while the sweep ran")
    watch = OpenedFiles()
    observer = Observer(scenario, Outputs())
    run_in_process(scenario, observer.receive)
    summary = observer.close().as_dict()
    own, context = watch.inputs()
    return Driven(summary, Inputs(own | of_map, context))


def inputs_now(run: Run, names: Iterable[str]) -> Checksums:
    return present(names) | _map_checksums(run)


def _map_checksums(run: Run) -> Checksums:
    """By content, and not by folder, which is another on a cluster."""
    name, demand = run.settings.map, run.settings.demand_file
    files = [] if is_built_in(name) else map_files(user_path(name))
    of_demand = {"the demand file": of_file(user_path(demand))} if demand else {}
    return {"the map": "".join(map(of_file, files))} | of_demand


def _key(settings: Settings, road: Road) -> str:
    """A checksum of both."""
    parts = [to_json(replace(settings, map="", demand_file=None)), road_to_json(road)]
    return hashlib.sha256(json.dumps(parts).encode()).hexdigest()[:32]
