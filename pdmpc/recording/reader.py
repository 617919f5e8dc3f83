"""A recorded run, read step by step."""

import os
from collections.abc import Collection, Iterator
from contextlib import contextmanager
from dataclasses import replace
from functools import lru_cache, partial
from pathlib import Path
from typing import Any

from pdmpc.evaluation.summary import Summary
from pdmpc.evaluation.timeline import Step, Timeline
from pdmpc.recording.info import FORMAT_VERSION, Setup, unpack
from pdmpc.recording.layout import METADATA
from pdmpc.recording.migrations import Stored, migrated
from pdmpc.recording.storage import Raw, Storage
from pdmpc_core.errors import InputError
from pdmpc_core.messages import FleetState, Proposal, Receipt, RunInfo, Schedule
from pdmpc_core.process import progress
from pdmpc_core.ros.definitions import full_definition, package, type_name
from pdmpc_core.ros.topics import topic
from pdmpc_core.ros.wire import decoder

_LAG = 25  # steps by which a recorder may have taken one topic later than another
_RUN = (FleetState, Schedule, Proposal, Receipt)
_MISFIT = (ValueError, LookupError, TypeError)  # from a definition, a migration, a missing field

_decoder = lru_cache(decoder)


class Bag:
    """Of a bag that spans several runs, the first one."""

    def __init__(self, path: str | os.PathLike[str]) -> None:
        self.path = Path(path)
        self._storage = Storage(self.path)
        self.files = self._storage.files
        self._garbled = False
        self._info, self.setup = self._read_info()
        self._timeline = Timeline(self.setup.facts, None, _LAG)
        self.later_runs: set[int] = set()  # known once the steps have been read

    @property
    def name(self) -> str:
        path = Path(os.path.abspath(self.path))  # noqa: PTH100 (a link keeps its own name)
        if path.name == METADATA:
            return path.parent.name
        return path.name if path.is_dir() else path.stem

    def steps(self) -> Iterator[Step]:
        self._timeline = timeline = Timeline(self.setup.facts, self.setup.road, _LAG)
        for message in self._messages():
            if message.run == self._info.run:
                if isinstance(message, FleetState):
                    progress.note(f"at {message.time:.0f} s of the recording")
                yield from timeline.add(message)
            elif isinstance(message, FleetState):
                self.later_runs.add(message.run)
        yield from timeline.drain()
        if timeline.statistics.state is None:
            raise InputError(f"{self.path} holds no step of a run (topic /{topic(FleetState)})")

    def summary(self) -> Summary:
        """Of the steps that have been read."""
        summary = self._timeline.statistics.summary()
        return replace(summary, partial=summary.partial or self._damaged)

    @property
    def _damaged(self) -> bool:
        return self._storage.damaged or self._garbled

    def _read_info(self) -> tuple[RunInfo, Setup]:
        """The first description whose run was recorded too."""
        missing: type = RunInfo
        for raw in self._storage.read({type_name(RunInfo)}):
            missing = FleetState
            try:
                info = _info(raw)
                setup = unpack(info)
            except _MISFIT as error:
                raise InputError(f"{self.path}: /{topic(RunInfo)} is unreadable: {error}") from None
            states = self._stored(setup.definitions, [FleetState.__name__])
            with self._fitting(info.format_version):
                if any(state["run"] == info.run for _, state in states):  # so in every format
                    return info, setup
        why = "is cut off or damaged before any" if self._damaged else "holds no"
        raise InputError(
            f"{self.path} {why} message on /{topic(missing)}, which a pdmpc recording needs"
        )

    def _messages(self) -> Iterator[Any]:
        read, version = partial(self._stored, self.setup.definitions), self._info.format_version
        with self._fitting(version):
            yield from migrated(read, version, [kind.__name__ for kind in _RUN])

    @contextmanager
    def _fitting(self, version: int) -> Iterator[None]:
        try:
            yield
        except _MISFIT as error:
            raise InputError(
                f"{self.path}: its message definitions do not fit format version {version}: {error}"
            ) from None

    def _stored(self, definitions: str, names: Collection[str]) -> Iterator[Stored]:
        """`definitions` serve where the recorder has stored none."""
        types = {f"{package(name)}/msg/{name}": name for name in names}
        for raw in self._storage.read(types):
            name = types[raw.type]
            decode = _decoder(name, raw.definition or definitions)
            try:
                yield name, decode(raw.data)
            except ValueError:
                self._garbled |= name == FleetState.__name__  # the nodes dropped any other, too


def _info(raw: Raw) -> RunInfo:
    version = int.from_bytes(raw.data[4:8], "little")  # the first field, in every version
    if version > FORMAT_VERSION:
        raise ValueError(
            f"it has format version {version}, and this release reads up to "
            f"{FORMAT_VERSION}; update pdmpc"
        )
    if version < 1:
        raise ValueError("it has no format version")
    name = RunInfo.__name__
    stored = name, _decoder(name, raw.definition or full_definition(RunInfo))(raw.data)
    info: RunInfo = next(migrated(lambda _: iter([stored]), version, [name]))
    return info
