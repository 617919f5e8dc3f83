"""Where the results of a run go, and the checks that are made before it starts."""

import argparse
import os
import tempfile
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

from pdmpc_core.errors import InputError, RunError
from pdmpc_core.ros.installation import require_mcap
from pdmpc_core.scenario import Scenario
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


def outputs_from(arguments: argparse.Namespace) -> Outputs:
    outputs = Outputs(progress=True, **{name: getattr(arguments, name) for name in OUTPUT_OPTIONS})
    check_outputs(
        outputs,
        [Path(name) for name in (arguments.config, arguments.params_file, arguments.map) if name],
    )
    return outputs


def check_outputs(outputs: Outputs, inputs: Sequence[Path] = ()) -> None:
    """Refuse paths that cannot be written. Nothing is created or changed."""
    folder = outputs.record
    if folder is not None:
        require_mcap()
        with _refusing(folder):
            if os.path.lexists(folder) and not (folder.is_dir() and not any(folder.iterdir())):
                raise InputError(f"{folder} exists already; a recording needs a new folder")
            _try_writing(next(p for p in (folder, *folder.absolute().parents) if p.exists()))
    files = {Path(os.path.realpath(f)): f for f in (outputs.csv, outputs.solution) if f}
    if outputs.csv and outputs.solution and len(files) == 1:
        raise InputError(f"cannot write both the motion and the solution to {outputs.csv}")
    bag = folder and Path(os.path.realpath(folder))
    for path, file in files.items():
        if bag and path in (bag, *bag.parents, bag / "metadata.yaml"):
            raise InputError(f"cannot write {file}: the recording needs that name")
        if path.parent != bag:  # which does not exist yet
            check_file(file, inputs)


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
    if path.exists():
        check_file(path, [user_path(scenario.settings.map)])


def check_file(path: Path, inputs: Iterable[Path] = ()) -> None:
    with _refusing(path):
        if not path.exists():
            if not path.parent.is_dir():
                raise InputError(f"cannot write {path}: there is no folder {path.parent}")
            _try_writing(path.parent)
        elif any(source.exists() and path.samefile(source) for source in inputs):
            raise InputError(f"cannot write {path}: it is also an input")
        elif not path.is_fifo():  # closing a pipe would end its reader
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


def _try_writing(folder: Path) -> None:
    tempfile.TemporaryFile(dir=folder).close()


@contextmanager
def _refusing(path: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise InputError(f"cannot write {path}: {error.strerror}") from None
