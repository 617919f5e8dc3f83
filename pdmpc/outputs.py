"""Where the results of a run go, and the checks that are made before it starts."""

import argparse
import os
import tempfile
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

from pdmpc_core.errors import InputError, RunError
from pdmpc_core.ros.installation import require_mcap


@dataclass(frozen=True)
class Outputs:
    csv: Path | None = None
    json: bool = False  # print the summary as JSON
    record: Path | None = None
    view: int | None = None  # a port; 0 for any free one
    progress: bool = False  # print progress and events, and the summary as text unless `json`
    strict: bool = False  # a deadlock, a contact or leaving the road shows in the exit status


OUTPUT_OPTIONS = ("csv", "json", "record", "view", "strict")  # for the monitor alone


def outputs_from(arguments: argparse.Namespace) -> Outputs:
    outputs = Outputs(
        arguments.csv, arguments.json, arguments.record, arguments.view, True, arguments.strict
    )
    check_outputs(
        outputs,
        [Path(name) for name in (arguments.config, arguments.params_file, arguments.map) if name],
    )
    return outputs


def check_outputs(outputs: Outputs, inputs: Iterable[Path] = ()) -> None:
    """Refuse paths that cannot be written. Nothing is created or changed."""
    folder = outputs.record
    if folder is not None:
        require_mcap()
        with _refusing(folder):
            if os.path.lexists(folder) and not (folder.is_dir() and not any(folder.iterdir())):
                raise InputError(f"{folder} exists already; a recording needs a new folder")
            _try_writing(next(p for p in (folder, *folder.absolute().parents) if p.exists()))
    if outputs.csv is not None:
        path = Path(os.path.realpath(outputs.csv))
        bag = folder and Path(os.path.realpath(folder))
        if bag and path in (bag, *bag.parents, bag / "metadata.yaml"):
            raise InputError(f"cannot write {outputs.csv}: the recording needs that name")
        if path.parent != bag:  # which does not exist yet
            check_file(outputs.csv, inputs)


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
