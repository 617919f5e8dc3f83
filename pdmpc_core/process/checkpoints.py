"""Lets a node that was killed go on where it last saved, in the same output files.

The launcher holds two files without a name. They are written in turn, so one is always whole.
"""

import io
import pickle
import time
from collections.abc import Sequence
from contextlib import suppress
from operator import getitem
from pathlib import Path
from typing import IO, Any

PERIOD = 1.0  # s, at least
SHARE = 0.02  # of the time that saving may take; a bag's index grows with the run
_STAMP = 8  # bytes at the head of a file, which say when it was completed; 0 while it is not


class Checkpoints:
    def __init__(self, files: Sequence[str], outside: Sequence[object] = ()) -> None:
        """What is `outside` is not saved. A node that loads puts its own in that place."""
        self.due = 0.0  # on the monotonic clock
        self._files = sorted(map(Path, files), key=_stamp)  # the older one first
        self._outside = (self, *outside)

    def save(self, value: object) -> bool:
        """Returns whether it could. The files that it has open are flushed, their lengths noted."""
        begun = time.monotonic()
        try:
            # Truncating a file would make some file systems write it to the disk at once.
            with self._files[0].open("r+b") as file:
                file.write(bytes(_STAMP))
                _Pickler(file, self._outside).dump(value)
                file.seek(0)
                file.write(time.monotonic_ns().to_bytes(_STAMP, "big"))
        except OSError:  # the other one still holds
            return False
        finally:
            self.due = begun + max(PERIOD, (time.monotonic() - begun) / SHARE)
        self._files.reverse()
        return True

    def load(self) -> Any:
        """What was last saved, or None. Its files are opened again and cut back to that moment."""
        for _ in self._files:
            with (
                suppress(EOFError, OSError, pickle.UnpicklingError),
                self._files[-1].open("rb") as file,
            ):
                if any(file.read(_STAMP)):
                    return _Unpickler(file, self._outside).load()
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
    def __init__(self, file: IO[bytes], outside: Sequence[object]) -> None:
        super().__init__(file, pickle.HIGHEST_PROTOCOL)
        self._places = {id(value): place for place, value in enumerate(outside)}

    def reducer_override(self, value: Any) -> Any:
        """Unlike `persistent_id`, this is not called for each number."""
        if id(value) in self._places:
            return getitem, (_outside, self._places[id(value)])
        if isinstance(value, io.BufferedWriter):
            value.flush()
            return _reopened, (value.name, value.tell() if value.seekable() else None)
        return NotImplemented


class _Unpickler(pickle.Unpickler):
    def __init__(self, file: IO[bytes], outside: Sequence[object]) -> None:
        super().__init__(file)
        self._outside = outside

    def find_class(self, module: str, name: str) -> Any:
        wanted = super().find_class(module, name)
        return self._outside if wanted is _outside else wanted


def _outside() -> None:
    """Stands in a file for what is outside."""


def _reopened(name: str, length: int | None) -> IO[bytes]:
    file = Path(name).open("ab")  # noqa: SIM115 (its owner closes it)
    if length is not None and file.tell() > length:
        file.truncate(length)
        file.seek(length)
    return file
