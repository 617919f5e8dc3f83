"""Writes a rosbag2 bag in MCAP storage, so that all but its last moments are always on disk."""

from collections import deque
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime, timezone
from functools import cache
from pathlib import Path
from typing import Any, BinaryIO

import yaml
from mcap.writer import Writer

from pdmpc.recording.info import RECORDED
from pdmpc.recording.layout import METADATA
from pdmpc_core.messages import FleetState, Message, RunInfo
from pdmpc_core.ros.definitions import full_definition, type_name
from pdmpc_core.ros.qos import KEPT, LATCHED, RELIABLE, Qos
from pdmpc_core.ros.topics import topic
from pdmpc_core.ros.wire import encode
from pdmpc_core.settings.network import NetworkSettings

FLUSH_INTERVAL = 0.5  # s of driving
_FILE = "run_0.mcap"
_KINDS = {RunInfo: LATCHED} | dict.fromkeys(RECORDED, KEPT)


@dataclass
class _Channel:
    id: int
    type: str
    qos: Qos
    count: int = 0


class Recorder:
    """Creates the bag at the first fleet state, so a run that fails to start leaves none.

    A message's time is the time driven, as its stamp is. So a bag plays back at the fleet's own
    pace, however fast it was computed.
    """

    def __init__(
        self, folder: Path, info: RunInfo, vehicles: int, network: NetworkSettings
    ) -> None:
        self.path = folder
        self._info = info
        self._network = network
        self._early: deque[Message] = deque(maxlen=10 * (2 * vehicles + 1))  # ten rounds
        self._file: BinaryIO | None = None
        self._channels: dict[str, _Channel] = {}  # by topic
        self._schemas: dict[type, int] = {}
        self._start = self._time = 0  # ns
        self._flushed_at = -FLUSH_INTERVAL

    def write(self, message: Message) -> None:
        if not isinstance(message, FleetState):
            if self._file is None:
                self._early.append(message)
            else:
                self.add(topic(type(message)), message)
            return
        self._time = max(self._time, round(message.time * 1e9))
        if self._file is None:
            self._open(message.run)
        self.add(topic(FleetState), message)
        while self._early:
            self.write(self._early.popleft())

    def add(self, name: str, message: Sequence[Any], qos: Qos = RELIABLE) -> None:
        """At the time of the last state."""
        channel = self._channels.get(name) or self._register(name, type(message), qos)
        channel.count += 1
        self._writer.add_message(channel.id, self._time, encode(message), self._time)

    def end_step(self) -> None:
        if self._time / 1e9 - self._flushed_at >= FLUSH_INTERVAL:
            self._flushed_at = self._time / 1e9
            self._writer.flush()  # type: ignore[no-untyped-call]

    def close(self) -> None:
        if self._file is not None:
            with self._file:
                self._writer.finish()  # type: ignore[no-untyped-call]
            text = yaml.safe_dump(
                {"rosbag2_bagfile_information": self._metadata()}, sort_keys=False
            )
            (self.path / METADATA).write_text(text, "utf-8")

    def abandon(self) -> None:
        """Close without an index, which would point at what was never written."""
        if self._file is not None:
            self._file.close()

    def _open(self, run: int) -> None:
        self.path.mkdir(parents=True, exist_ok=True)
        self._file = (self.path / _FILE).open("xb")
        self._writer = Writer(self._file)
        self._writer.start(profile="ros2")
        self._writer.add_metadata("pdmpc", {"started": datetime.now(timezone.utc).isoformat()})
        for kind, qos in _KINDS.items():
            self._register(topic(kind), kind, qos)
        self._start = self._time
        self.write(self._info._replace(run=run))
        del self._info  # large, and a checkpoint would hold it

    def _register(self, name: str, kind: type, qos: Qos) -> _Channel:
        writer, ros_name = self._writer, type_name(kind)
        if kind not in self._schemas:
            definition = full_definition(kind).encode()
            self._schemas[kind] = writer.register_schema(ros_name, "ros2msg", definition)
        offered = {"offered_qos_profiles": _offered(qos)}
        full_name = self._network.full_name(name)
        number = writer.register_channel(full_name, "cdr", self._schemas[kind], offered)
        self._channels[name] = _Channel(number, ros_name, qos)
        return self._channels[name]

    def _metadata(self) -> dict[str, object]:
        """In version 5, which every ROS 2 release from Humble on reads."""

        def extent() -> dict[str, object]:
            return {
                "starting_time": {"nanoseconds_since_epoch": self._start},
                "duration": {"nanoseconds": self._time - self._start},
                "message_count": sum(channel.count for channel in self._channels.values()),
            }

        return {
            "version": 5,
            "storage_identifier": "mcap",
            **extent(),
            "topics_with_message_count": [
                {
                    "topic_metadata": {
                        "name": self._network.full_name(name),
                        "type": channel.type,
                        "serialization_format": "cdr",
                        "offered_qos_profiles": _offered(channel.qos),
                    },
                    "message_count": channel.count,
                }
                for name, channel in self._channels.items()
            ],
            "compression_format": "",
            "compression_mode": "",
            "relative_file_paths": [_FILE],
            "files": [{"path": _FILE, **extent()}],
        }


@cache
def _offered(qos: Qos) -> str:
    """With rmw's numbers for the policies, as bags before version 9 have them."""

    def endless() -> dict[str, int]:
        return dict(zip(("sec", "nsec"), divmod(2**63 - 1, 10**9), strict=True))

    profile = {
        "history": 1,  # keep last
        "depth": qos.depth,
        "reliability": 1 if qos.reliable else 2,
        "durability": 1 if qos.transient_local else 2,
        "deadline": endless(),
        "lifespan": endless(),
        "liveliness": 1,  # automatic
        "liveliness_lease_duration": endless(),
        "avoid_ros_namespace_conventions": False,
    }
    return yaml.safe_dump([profile], sort_keys=False)
