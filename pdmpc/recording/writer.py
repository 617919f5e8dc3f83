"""Writes a rosbag2 bag in MCAP storage, so that all but its last moments are always on disk."""

import time
from collections import Counter, deque
from pathlib import Path
from typing import BinaryIO

import yaml
from mcap.writer import Writer

from pdmpc.evaluation import diagnostics
from pdmpc_core.messages import FleetState, Message, Proposal, Receipt, Report, RunInfo, Schedule
from pdmpc_core.ros import topics
from pdmpc_core.ros.definitions import full_definition, type_name
from pdmpc_core.ros.wire import encode

FLUSH_INTERVAL = 0.5  # s of driving
_FILE = "run_0.mcap"
_KINDS = (RunInfo, FleetState, Report, Schedule, Proposal, Receipt)


class Recorder:
    """Creates the bag at the first fleet state, so a run that fails to start leaves none.

    A message's time is the wall time of that moment plus the time driven since, so that a bag
    plays back at the fleet's own pace however fast it was computed.
    """

    def __init__(self, folder: Path, info: RunInfo, vehicles: int) -> None:
        self.path = folder
        self._info = info
        self._early: deque[Message] = deque(maxlen=10 * (2 * vehicles + 1))  # ten rounds
        self._file: BinaryIO | None = None
        self._channels: dict[str, int] = {}  # by topic, as are the next two
        self._types: dict[str, str] = {}
        self._counts: Counter[str] = Counter()
        self._start = self._stamp = 0  # ns
        self._flushed_at = -FLUSH_INTERVAL

    def write(self, message: Message) -> None:
        if not isinstance(message, FleetState):
            if self._file is None:
                self._early.append(message)
            else:
                self._add(topics.topic(type(message)), encode(message))
            return
        if self._file is None:
            self._open(message.run)
        self._stamp = max(self._stamp, self._start + round(message.time * 1e9))
        self._add(topics.topic(FleetState), encode(message))
        while self._early:
            self.write(self._early.popleft())
        if message.time - self._flushed_at >= FLUSH_INTERVAL:
            self._flushed_at = message.time
            self._writer.flush()  # type: ignore[no-untyped-call]

    def write_diagnostics(self, data: bytes) -> None:
        self._add(topics.DIAGNOSTICS, data)

    def close(self) -> None:
        if self._file is not None:
            with self._file:
                self._writer.finish()  # type: ignore[no-untyped-call]
            text = yaml.safe_dump(
                {"rosbag2_bagfile_information": self._metadata()}, sort_keys=False
            )
            (self.path / "metadata.yaml").write_text(text, "utf-8")

    def abandon(self) -> None:
        """Close without an index, which would point at what was never written."""
        if self._file is not None:
            self._file.close()

    def _open(self, run: int) -> None:
        self.path.mkdir(parents=True, exist_ok=True)
        self._file = (self.path / _FILE).open("xb")
        self._writer = Writer(self._file)
        self._writer.start(profile="ros2")
        for kind in _KINDS:
            self._register(topics.topic(kind), type_name(kind), full_definition(kind))
        self._register(topics.DIAGNOSTICS, diagnostics.TYPE, diagnostics.DEFINITION)
        self._start = time.time_ns()
        self._stamp = self._start - 1
        self.write(self._info._replace(run=run))
        del self._info  # large, and a checkpoint would hold it

    def _register(self, topic: str, name: str, definition: str) -> None:
        schema = self._writer.register_schema(name, "ros2msg", definition.encode())
        qos = {"offered_qos_profiles": ""}
        self._channels[topic] = self._writer.register_channel(topic, "cdr", schema, qos)
        self._types[topic] = name

    def _add(self, topic: str, data: bytes) -> None:
        self._stamp += 1  # readers sort by time, and should keep the order
        self._counts[topic] += 1
        self._writer.add_message(self._channels[topic], self._stamp, data, self._stamp)

    def _metadata(self) -> dict[str, object]:
        """In version 5, which every ROS 2 release from Humble on reads."""

        def extent() -> dict[str, object]:
            return {
                "starting_time": {"nanoseconds_since_epoch": self._start},
                "duration": {"nanoseconds": self._stamp - self._start},
                "message_count": self._counts.total(),
            }

        return {
            "version": 5,
            "storage_identifier": "mcap",
            **extent(),
            "topics_with_message_count": [
                {
                    "topic_metadata": {
                        "name": topic,
                        "type": name,
                        "serialization_format": "cdr",
                        "offered_qos_profiles": "",
                    },
                    "message_count": self._counts[topic],
                }
                for topic, name in self._types.items()
            ],
            "compression_format": "",
            "compression_mode": "",
            "relative_file_paths": [_FILE],
            "files": [{"path": _FILE, **extent()}],
        }
