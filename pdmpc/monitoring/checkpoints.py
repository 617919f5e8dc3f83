"""Lets a monitor that was killed go on where it last saved, in the same output files.

The launcher holds two files without a name. They are written in turn, so one is always whole.
"""

import io
import pickle
import time
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path
from typing import IO, Any

PERIOD = 1.0  # s, at least
SHARE = 0.02  # of the time that saving may take; a bag's index grows with the run
_STAMP = 8  # bytes at the head of a file, which say when it was written


class Checkpoints:
    def __init__(self, files: Sequence[str]) -> None:
        self.due = 0.0  # on the monotonic clock
        self._files = sorted(map(Path, files), key=_stamp)  # the older one first

    def save(self, value: object) -> None:
        """The files that it has open are flushed, and their lengths noted."""
        begun = time.monotonic()
        self._files.reverse()
        with suppress(OSError), self._files[-1].open("wb") as file:  # the other one still holds
            file.write(time.monotonic_ns().to_bytes(_STAMP, "big"))
            _Pickler(file).dump(value)
        self.due = begun + max(PERIOD, (time.monotonic() - begun) / SHARE)

    def load(self) -> Any:
        """What was last saved, or None. Its files are opened again and cut back to that moment."""
        for _ in self._files:
            with (
                suppress(EOFError, OSError, pickle.UnpicklingError),
                self._files[-1].open("rb") as file,
            ):
                file.seek(_STAMP)
                return pickle.load(file)
            self._files.reverse()
        return None

    def clear(self) -> None:
        for file in self._files:
            with suppress(OSError):
                file.write_bytes(b"")


def _stamp(path: Path) -> bytes:
    with suppress(OSError), path.open("rb") as file:  # they end with the launcher
        return file.read(_STAMP)
    return b""


class _Pickler(pickle.Pickler):
    def reducer_override(self, value: Any) -> Any:
        if isinstance(value, io.BufferedWriter):
            value.flush()
            return _reopened, (value.name, value.tell() if value.seekable() else None)
        return NotImplemented


def _reopened(name: str, length: int | None) -> IO[bytes]:
    file = Path(name).open("ab")  # noqa: SIM115 (its owner closes it)
    if length is not None and file.tell() > length:
        file.truncate(length)
        file.seek(length)
    return file
