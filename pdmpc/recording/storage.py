"""Reads the serialized messages of a rosbag2 bag, as far as they are intact.

It goes through the storage files from their start and needs neither their indexes nor
metadata.yaml, because a recorder writes those last.
"""

import os
import re
import shutil
import sqlite3
import struct
import tempfile
from collections.abc import Collection, Iterator
from contextlib import ExitStack, closing, suppress
from pathlib import Path
from typing import NamedTuple

import zstandard
from mcap.exceptions import McapError
from mcap.records import Channel, Chunk, Message, Schema
from mcap.stream_reader import StreamReader, breakup_chunk

from pdmpc.recording.layout import METADATA, STORAGE_SUFFIXES
from pdmpc_core.errors import InputError

_MCAP, _SQLITE, _ZSTD = b"\x89MCAP0\r\n", b"SQLite format 3\0", b"\x28\xb5\x2f\xfd"
_DAMAGE = (
    McapError,
    sqlite3.Error,
    struct.error,
    zstandard.ZstdError,
    ValueError,
    MemoryError,  # this and the next: a damaged length
    OverflowError,
    RuntimeError,  # from lz4
)
_DEFINITIONS = (
    "SELECT topic_type, encoded_message_definition FROM message_definitions"
    " WHERE encoding = 'ros2msg' AND typeof(encoded_message_definition) = 'text'"
)


class Raw(NamedTuple):
    type: str  # such as `pdmpc_msgs/msg/Plan`
    definition: str  # the full one; empty where the recorder stored no .msg text
    data: bytes  # CDR


class Storage:
    def __init__(self, path: Path) -> None:
        """`path` is a bag's folder, its metadata.yaml, or a single storage file."""
        self.damaged = False  # known once the messages have been read
        folder = path.parent if path.name == METADATA and path.is_file() else path
        try:
            if folder.is_dir():
                self._files = _files_in(folder)
            elif not (path.is_file() and _head(path).startswith((_MCAP, _SQLITE, _ZSTD))):
                path.stat()
                raise InputError(f"{path} is not a bag: expected a folder, an .mcap or a .db3 file")
            else:
                self._files = [path]
        except OSError as error:
            raise InputError(f"cannot read {path}: {error.strerror}") from None

    @property
    def files(self) -> list[Path]:
        return [*self._files, self._files[0].with_name(METADATA)]

    def read(self, types: Collection[str]) -> Iterator[Raw]:
        for file in self._files:
            try:
                for raw in self._read_file(file, types):
                    yield _unpacked(raw) if raw.data.startswith(_ZSTD) else raw
            except _DAMAGE:
                self.damaged = True
            except OSError as error:
                raise InputError(f"cannot read {file}: {error.strerror}") from None

    def _read_file(self, file: Path, types: Collection[str]) -> Iterator[Raw]:
        with ExitStack() as stack:

            def scratch() -> Path:
                return Path(stack.enter_context(tempfile.TemporaryDirectory()), "copy")

            if _head(file).startswith(_ZSTD):
                file = _decompressed(file, scratch())
            if not _head(file).startswith(_SQLITE):
                yield from self._read_mcap(file, types)
                return
            if rest := file.stat().st_size % _page_size(file):  # SQLite would fill it with zeros
                self.damaged = True
                file = shutil.copyfile(file, scratch())
                os.truncate(file, file.stat().st_size - rest)
            yield from _read_sqlite(file, types)

    def _read_mcap(self, file: Path, types: Collection[str]) -> Iterator[Raw]:
        schemas: dict[int, tuple[str, str]] = {}  # type and definition
        channels: dict[int, tuple[str, str]] = {}
        with file.open("rb") as stream:
            for outer in StreamReader(stream, emit_chunks=True).records:
                try:
                    records = breakup_chunk(outer, True) if isinstance(outer, Chunk) else [outer]
                except _DAMAGE:  # the chunks after it may be sound
                    self.damaged = True
                    continue
                for record in records:
                    if isinstance(record, Message):
                        if record.channel_id in channels:
                            yield Raw(*channels[record.channel_id], record.data)
                    elif isinstance(record, Schema) and record.name in types:
                        text = record.data if record.encoding == "ros2msg" else b""
                        schemas[record.id] = record.name, text.decode(errors="replace")
                    elif isinstance(record, Channel) and record.schema_id in schemas:
                        channels[record.id] = schemas[record.schema_id]


def _read_sqlite(file: Path, types: Collection[str]) -> Iterator[Raw]:
    # A killed recorder leaves its last messages in a log, which `immutable` would pass over.
    mode = "mode=ro" if Path(f"{file}-wal").exists() else "immutable=1"
    with closing(sqlite3.connect(f"{file.absolute().as_uri()}?{mode}", uri=True)) as database:
        database.execute("PRAGMA writable_schema = ON")  # opens a file that is cut off
        names = dict(database.execute("SELECT id, type FROM topics"))
        definitions: dict[str, str] = {}
        with suppress(sqlite3.Error):  # there is no such table before Iron
            definitions.update(database.execute(_DEFINITIONS))
        for topic, data in database.execute("SELECT topic_id, data FROM messages ORDER BY id"):
            if names.get(topic) in types and isinstance(data, bytes):
                yield Raw(names[topic], definitions.get(names[topic], ""), data)


def _files_in(folder: Path) -> list[Path]:
    """In the order in which a recorder that splits its bag numbers them."""
    names = {p.name for p in folder.iterdir() if p.name.endswith(STORAGE_SUFFIXES) and p.is_file()}
    names -= {f"{name}.zstd" for name in names}
    ordered = sorted(names, key=lambda name: re.sub(r"\d+", lambda n: n[0].zfill(20), name))
    if files := [folder / name for name in ordered if not name.startswith("._")]:  # from macOS
        return files
    raise InputError(f"{folder} is not a bag: it holds no .mcap or .db3 file")


def _head(file: Path) -> bytes:
    with file.open("rb") as stream:
        return stream.read(len(_SQLITE) + 2)


def _page_size(database: Path) -> int:
    size = int.from_bytes(_head(database)[-2:], "big")
    return size if size > 1 else 65536


def _decompressed(file: Path, plain: Path) -> Path:
    with file.open("rb") as source, plain.open("wb") as target, suppress(zstandard.ZstdError):
        zstandard.ZstdDecompressor().copy_stream(source, target)
    return plain


def _unpacked(raw: Raw) -> Raw:
    return raw._replace(data=zstandard.ZstdDecompressor().decompressobj().decompress(raw.data))
