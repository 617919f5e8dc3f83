"""A recorded run, read step by step."""

import os
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

from pdmpc.evaluation.summary import Summary
from pdmpc.evaluation.timeline import Step, Timeline
from pdmpc.recording.info import FORMAT_VERSION, Setup, unpack
from pdmpc.recording.layout import METADATA
from pdmpc.recording.storage import Storage
from pdmpc_core.errors import InputError
from pdmpc_core.messages import Costs, FleetState, Proposal, Receipt, RunInfo, Schedule
from pdmpc_core.process import progress
from pdmpc_core.ros.definitions import type_name
from pdmpc_core.ros.topics import topic
from pdmpc_core.ros.wire import decode

_LAG = 25  # steps by which a recorder may have taken one topic later than another
_KINDS: dict[str, type[FleetState | Schedule | Proposal | Costs | Receipt]] = {
    type_name(kind): kind for kind in (FleetState, Schedule, Proposal, Costs, Receipt)
}


class Bag:
    """Of a bag that spans several runs, the first one."""

    def __init__(self, path: str | os.PathLike[str]) -> None:
        self.path = Path(path)
        self._storage = Storage(self.path)
        self.files = self._storage.files
        self._run, self.setup = self._read_info()
        self._timeline = Timeline(self.setup.facts, None, _LAG)
        self._garbled = False
        self.later_runs: set[int] = set()  # known once the steps have been read

    @property
    def name(self) -> str:
        path = Path(os.path.abspath(self.path))  # noqa: PTH100 (a link keeps its own name)
        if path.name == METADATA:
            return path.parent.name
        return path.name if path.is_dir() else path.stem

    def steps(self) -> Iterator[Step]:
        self._timeline = timeline = Timeline(self.setup.facts, self.setup.road, _LAG)
        for name, data in self._storage.read(_KINDS):
            try:
                message = decode(_KINDS[name], data)
            except ValueError:
                self._garbled |= _KINDS[name] is FleetState  # the nodes dropped any other, too
                continue
            if message.run == self._run:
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
        return replace(summary, partial=summary.partial or self._storage.damaged or self._garbled)

    def _read_info(self) -> tuple[int, Setup]:
        """The first description whose run was recorded too."""
        infos: dict[int, RunInfo] = {}
        driven: list[int] = []
        for name, data in self._storage.read({type_name(RunInfo), type_name(FleetState)}):
            try:
                if name == type_name(RunInfo):
                    self._check_version(data)
                    info = decode(RunInfo, data)
                    infos[info.run] = info
                elif (run := int.from_bytes(data[4:12], "little", signed=True)) not in driven:
                    driven.append(run)
                if known := [run for run in driven if run in infos]:
                    return known[0], unpack(infos[known[0]])
            except ValueError as error:
                raise InputError(f"{self.path}: /{topic(RunInfo)} is unreadable: {error}") from None
        missing = topic(FleetState if infos else RunInfo)
        why = "is cut off or damaged before any" if self._storage.damaged else "holds no"
        raise InputError(f"{self.path} {why} message on /{missing}, which a pdmpc recording needs")

    @staticmethod
    def _check_version(data: bytes) -> None:
        version = int.from_bytes(data[4:8], "little")  # the first field, in every version
        if version > FORMAT_VERSION:
            raise ValueError(
                f"it has format version {version}, and this release reads up to "
                f"{FORMAT_VERSION}; update pdmpc"
            )
