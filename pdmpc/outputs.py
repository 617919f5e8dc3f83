"""Where the results of a run go, and the checks that are made before it starts."""

import argparse
import os
import sys
import tempfile
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from itertools import combinations
from pathlib import Path

from pdmpc.recording.layout import is_bag_file
from pdmpc_core.errors import InputError, RunError
from pdmpc_core.maps import map_files
from pdmpc_core.ros import fast_dds
from pdmpc_core.ros.installation import require_mcap
from pdmpc_core.scenario import Scenario
from pdmpc_core.settings import Settings
from pdmpc_core.settings.loading import is_built_in
from pdmpc_core.text import user_path


@dataclass(frozen=True)
class Outputs:
    csv: Path | None = None
    json: bool = False  # print the summary as JSON
    record: Path | None = None
    view: int | None = None  # a port; 0 for any free one
    progress: bool = False  # print progress and events, and the summary as text unless `json`
    strict: bool = False  # a setback shows in the exit status even if it has passed
    solution: Path | None = None


OUTPUT_OPTIONS = ("csv", "solution", "json", "record", "view", "strict")  # for the monitor alone


def outputs_from(arguments: argparse.Namespace, settings: Settings) -> Outputs:
    outputs = Outputs(progress=True, **{name: getattr(arguments, name) for name in OUTPUT_OPTIONS})
    from_ros = vars(arguments).get("parameter_files", ())
    check_outputs(outputs, inputs_of(settings, arguments.config, arguments.params_file, *from_ros))
    return outputs


def inputs_of(settings: Settings, *read: str | os.PathLike[str] | None) -> list[Path]:
    """The files that the settings name, and those that they were `read` from."""
    files = [Path(name) for name in (*read, *map(os.environ.get, fast_dds.VARIABLES)) if name]
    files += [user_path(settings.demand_file)] if settings.demand_file else []
    return files if is_built_in(settings.map) else files + map_files(user_path(settings.map))


def check_outputs(outputs: Outputs, inputs: Iterable[Path] = ()) -> None:
    """Refuse paths that cannot be written. Nothing is created or changed."""
    folder, files = outputs.record, [file for file in (outputs.csv, outputs.solution) if file]
    if folder is not None:
        require_mcap()
        with _refusing(folder):
            if os.path.lexists(folder) and not (folder.is_dir() and not any(folder.iterdir())):
                raise InputError(f"{folder} exists already; a recording needs a new folder")
            _try_writing(next(p for p in (folder, *folder.absolute().parents) if p.exists()))
        _check_distinct(files)
        bag = _real(folder)
        for file in files:
            path = _real(file)
            if path in (bag, *bag.parents) or (path.parent == bag and is_bag_file(path.name)):
                raise InputError(f"cannot write {file}: the recording needs that name")
        files = [file for file in files if _real(file).parent != bag]  # which does not exist yet
    check_files(files, inputs)


def check_solution(outputs: Outputs, scenario: Scenario) -> None:
    """Refuse a solution that would have nothing in it, or would not fit the map's file."""
    path, road = outputs.solution, scenario.road
    if path is None:
        return
    if not (road.benchmark and any(problem.goals for problem in road.problems)):
        what = "no CommonRoad planning problem with a goal area"
        raise InputError(f"solution: the map {road.name} has {what}")
    if not any(scenario.missions[vehicle].problem for vehicle in scenario.vehicles):
        reasons = "".join(f"; {number}: {why}" for number, why in scenario.passed_over.items())
        raise InputError(f"solution: no vehicle drives a planning problem of {road.name}{reasons}")
    if scenario.settings.map_scale not in (None, 1):
        raise InputError(f"solution: with map_scale it would not fit the file {road.name}")


def check_files(outputs: Iterable[Path | None], inputs: Iterable[Path] = ()) -> None:
    """Refuse an output that cannot be written, or would replace an input or another output.

    The modules that are loaded count as inputs, so call it once the user's strategies are.
    """
    files, inputs = list(filter(None, outputs)), list(inputs)
    _check_distinct(files)
    for path in files:
        with _refusing(path):
            if not path.exists():
                if not _real(path).parent.is_dir():
                    raise InputError(f"cannot write {path}: there is no folder {path.parent}")
                _try_writing(_real(path).parent)
            elif not path.is_fifo():  # closing a pipe would end its reader
                if path.is_file() and _identity(path) in map(_identity, (*inputs, *_modules())):
                    raise InputError(f"cannot write {path}: it is also an input")
                os.close(os.open(path, os.O_WRONLY))


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """A scratch file that takes the place of `path` once it is complete."""
    try:
        if path.is_symlink() or (path.exists() and not path.is_file()):  # such as /dev/stdout
            yield path
            return
        with tempfile.TemporaryDirectory(prefix=".pdmpc-", dir=path.parent) as folder:
            scratch = Path(folder, path.name)
            yield scratch
            scratch.replace(path)
    except BrokenPipeError:
        raise
    except OSError as error:
        raise RunError(f"cannot write {path}: {error.strerror or error}") from None


def _check_distinct(files: Sequence[Path]) -> None:
    for first, second in combinations(files, 2):
        if _identity(first) == _identity(second):
            raise InputError(f"cannot write {second}: another output goes to {first}")


def _identity(path: Path) -> object:
    """The same for all links to a file, and for all spellings of one that is yet to be made."""
    try:
        found = path.stat()
    except OSError:
        return _real(path)
    return found.st_dev, found.st_ino


def _real(path: Path) -> Path:
    return Path(os.path.realpath(path))  # `resolve` raises at a loop of links


def _modules() -> Iterator[Path]:
    for module in list(sys.modules.values()):
        if isinstance(file := getattr(module, "__dict__", {}).get("__file__"), str):
            yield Path(file)


def _try_writing(folder: Path) -> None:
    tempfile.TemporaryFile(dir=folder).close()


@contextmanager
def _refusing(path: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise InputError(f"cannot write {path}: {error.strerror}") from None
