"""The folder that a study writes, and its tables."""

import csv
import os
import re
from collections.abc import Iterable, Sequence
from itertools import count
from pathlib import Path

from pdmpc.outputs import check_files, replacing
from pdmpc_core.errors import InputError, RunError

_FORMULA = re.compile(r"\s*[=+\-@]|[\t\r]")
_NUMBER = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d+)?")


def make_folder(folder: Path, names: Iterable[str], inputs: Iterable[Path] = ()) -> None:
    """Make sure, before the work, that these files can be written."""
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except FileExistsError:
        raise InputError(f"cannot write into {folder}: it is not a folder") from None
    except OSError as error:
        raise InputError(f"cannot write into {folder}: {error.strerror}") from None
    check_files([folder / name for name in names], inputs)


def set_aside(folder: Path, names: Iterable[str]) -> Path | None:
    """Moves those that exist into a new folder there, and returns that."""
    paths = [folder / name for name in names if (folder / name).is_file()]
    if not paths:
        return None
    shelf = next(new for n in count(1) if not os.path.lexists(new := folder / f"earlier-{n}"))
    try:
        shelf.mkdir()
        for path in paths:
            path.rename(shelf / path.name)
    except OSError as error:
        raise RunError(f"cannot move the earlier results to {shelf}: {error.strerror}") from None
    return shelf


def write_csv(path: Path, header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    with (
        replacing(path) as scratch,
        scratch.open("w", encoding="utf-8", errors="backslashreplace", newline="") as file,
    ):
        csv.writer(file).writerows(map(_inert, row) for row in (header, *rows))


def _inert(cell: object) -> object:
    """An apostrophe keeps a spreadsheet from taking text for a formula."""
    risky = isinstance(cell, str) and _FORMULA.match(cell) and not _NUMBER.fullmatch(cell)
    return f"'{cell}" if risky else cell


def markdown_table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    cells = [[str(cell) for cell in row] for row in (header, *rows)]
    widths = [max(3, *map(len, column)) for column in zip(*cells, strict=True)]
    cells.insert(1, ["-" * width for width in widths])
    return "\n".join(f"| {' | '.join(map(str.ljust, row, widths))} |" for row in cells)
