"""The user's files that the runs of a sweep need on another computer: maps and strategies."""

import os
import sys
from collections.abc import Callable, Mapping
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

from pdmpc.study.inputs import is_own, modules
from pdmpc.study.sweep.file import Run
from pdmpc.study.sweep.runs import check_run
from pdmpc_core.errors import InputError, PdmpcError, RunError
from pdmpc_core.maps import map_files
from pdmpc_core.process.release import release
from pdmpc_core.settings.loading import is_built_in
from pdmpc_core.text import user_path

_MAP_FOLDER = "the map"  # no module has this name


class Bundle(NamedTuple):
    release: str
    files: Mapping[str, bytes]  # by path, from the folder in which the run starts


def needs(run: Run) -> tuple[str, ...]:
    """Runs that agree in this have the same bundle."""
    planning = run.settings.planning
    names = planning.coupler, planning.prioritizer, planning.weigher, planning.partitioner or ""
    return run.settings.map, *[name for name in (*names, planning.planner) if ":" in name]


def pack(run: Run) -> Bundle:
    """For a process of its own, since it goes by the modules that loading the run imports."""
    known = dict(modules())
    check_run(run)
    paths = {name: path for name, path in modules() if name not in known and is_own(name, path)}
    if not is_built_in(run.settings.map):
        given = user_path(run.settings.map)
        for file in map_files(given):
            paths[str(_map_in_bundle(run) / file.relative_to(given))] = file
    try:
        return Bundle(release(), {name: path.read_bytes() for name, path in paths.items()})
    except OSError as error:
        raise InputError(f"cannot send {error.filename} to the cluster: {error.strerror}") from None


def unpacked(
    bundle: Bundle, folder: Path, function: Callable[..., object], run: Run, *arguments: object
) -> object:
    """Calls the function for the run, with its files in the folder. For a process of its own."""
    if bundle.release != release():
        raise RunError(f"a worker has pdmpc {release()}, and this computer {bundle.release}")
    try:
        for name, content in bundle.files.items():
            (folder / name).parent.mkdir(parents=True, exist_ok=True)
            (folder / name).write_bytes(content)
    except OSError as error:
        raise RunError(f"a worker cannot write into {folder}: {error.strerror}") from None
    os.chdir(folder)
    sys.path.insert(0, str(folder))  # before any older copy that the worker can see
    given = run.settings.map
    if not is_built_in(given):
        run = run._replace(settings=replace(run.settings, map=_map_in_bundle(run)))
    try:
        return function(run, *arguments)
    except PdmpcError as error:  # it names the user's files, and not their copies
        text = str(error).replace(f"{folder}{os.sep}", "").replace(run.settings.map, given)
        raise (InputError if isinstance(error, InputError) else RunError)(text) from None


def _map_in_bundle(run: Run) -> str:
    return f"{_MAP_FOLDER}/{user_path(run.settings.map).name}"
