"""The finished runs of a sweep, one line of JSON each, so that any interruption loses none."""

import fcntl
import json
import os
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from io import FileIO
from pathlib import Path
from typing import Any

from pdmpc_core.errors import InputError, RunError

FORMAT_VERSION = 1
_FORMAT = "pdmpc sweep"


class Journal:
    """Lines are only ever added. One that is torn or damaged is passed over."""

    def __init__(self, file: FileIO, path: Path) -> None:
        self._file = file
        self._path = path
        self.summaries: dict[str, dict[str, Any]] = {}  # by the run's key
        file.seek(0)
        content = file.readall()
        if not content:
            self._append({"format": _FORMAT, "version": FORMAT_VERSION})
            return
        header, *entries = map(_parsed, content.splitlines())
        if header.get("format") != _FORMAT:
            raise InputError(f"{path}: is not the journal of a sweep; choose another folder")
        if header.get("version") != FORMAT_VERSION:
            raise InputError(f"{path}: this release reads journals of version {FORMAT_VERSION}")
        for entry in entries:
            if isinstance(entry.get("key"), str) and isinstance(entry.get("summary"), dict):
                self.summaries[entry["key"]] = entry["summary"]
        if not content.endswith(b"\n"):
            self._write(b"\n")

    def add(self, key: str, name: str, summary: dict[str, Any]) -> None:
        self.summaries[key] = summary
        self._append({"key": key, "run": name, "summary": summary})

    def _append(self, entry: dict[str, object]) -> None:
        self._write(json.dumps(entry).encode() + b"\n")

    def _write(self, content: bytes) -> None:
        try:
            while content:
                content = content[self._file.write(content) :]
            os.fsync(self._file)
        except OSError as error:
            raise RunError(f"cannot write {self._path}: {error.strerror}") from None


@contextmanager
def open_journal(path: Path) -> Iterator[Journal]:
    with path.open("a+b", buffering=0) as file:
        try:
            # This kind of lock ends with the process.
            fcntl.lockf(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except (BlockingIOError, PermissionError):
            raise InputError(f"another sweep is writing into {path.parent}") from None
        except OSError:
            pass  # a file system without locks
        yield Journal(file, path)


def _parsed(line: bytes) -> dict[str, Any]:
    with suppress(ValueError, RecursionError):
        if isinstance(entry := json.loads(line), dict):
            return entry
    return {}
