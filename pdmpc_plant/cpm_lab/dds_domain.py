"""The lab middleware's local DDS domain: its topics, their QoS, and who is on it."""

import os
from functools import cache
from typing import Any

from cyclonedds.builtin import (
    BuiltinDataReader,
    BuiltinTopicDcpsPublication,
    BuiltinTopicDcpsSubscription,
)
from cyclonedds.core import DDSException
from cyclonedds.domain import Domain, DomainParticipant
from cyclonedds.pub import DataWriter
from cyclonedds.qos import Policy, Qos
from cyclonedds.sub import DataReader
from cyclonedds.topic import Topic

from pdmpc_core.errors import RunError
from pdmpc_core.settings.lab import LabSettings
from pdmpc_plant.cpm_lab.dds_types import lab_types

STATES = "vehicleStateList"
TRAJECTORIES = "vehicleCommandTrajectory"
HALTS = "vehicleCommandSpeedCurvature"
READY = "readyStatus"
TRIGGERS = "systemTrigger"

BEST_EFFORT = Policy.Reliability.BestEffort
RELIABLE = Policy.Reliability.Reliable(max_blocking_time=10**8)
LATCHED = Policy.Durability.TransientLocal
KEEP_ALL = Policy.History.KeepAll
LATEST = Policy.History.KeepLast(1)

_XCDR1 = Policy.DataRepresentation(use_cdrv0_representation=True)
_BATCH = 256  # samples taken at once
_KEYED_ENTITIES = (0x02, 0x07)  # the last byte of a keyed writer's and a keyed reader's GUID

# The middleware talks to its own computer only, without multicast, on the lowest ports.
_LOOPBACK = """<CycloneDDS><Domain id="any">
  <General>
    <Interfaces><NetworkInterface address="127.0.0.1"/></Interfaces>
    <AllowMulticast>false</AllowMulticast>
  </General>
  <Discovery>
    <ParticipantIndex>auto</ParticipantIndex>
    <MaxAutoParticipantIndex>30</MaxAutoParticipantIndex>
    <Peers><Peer address="127.0.0.1"/></Peers>
  </Discovery>
</Domain></CycloneDDS>"""


@cache
def _configure(domain: int) -> Any:
    """Once for each domain, and kept for the life of the process."""
    return None if os.environ.get("CYCLONEDDS_URI") else Domain(domain, _LOOPBACK)


def type_name(topic: str) -> str:
    return topic[0].upper() + topic[1:]


class LocalDomain:
    def __init__(self, settings: LabSettings) -> None:
        self.types = lab_types(settings.keyed)
        try:
            _configure(settings.domain)
            self._participant = DomainParticipant(settings.domain)
        except DDSException as error:
            raise RunError(
                f"lab.domain: cannot join DDS domain {settings.domain}: {error}"
            ) from None

    def reader(self, topic: str, *policies: Any) -> Any:
        return DataReader(self._participant, self._topic(topic), Qos(_XCDR1, *policies))

    def writer(self, topic: str, *policies: Any) -> Any:
        return DataWriter(self._participant, self._topic(topic), Qos(_XCDR1, *policies))

    def _topic(self, name: str) -> Any:
        return Topic(self._participant, name, getattr(self.types, type_name(name)))

    def others(self, writing: bool) -> list[Any]:
        """The writers or the readers of the other participants."""
        topic = BuiltinTopicDcpsPublication if writing else BuiltinTopicDcpsSubscription
        found = take(BuiltinDataReader(self._participant, topic))
        return [entry for entry in found if entry.participant_key != self._participant.guid]


def is_keyed(endpoint: Any) -> bool:
    return endpoint.key.bytes[-1] in _KEYED_ENTITIES


def take(reader: Any) -> list[Any]:
    """All samples that have come, without the notices of writers that left."""
    samples = []
    while batch := reader.take(_BATCH):
        samples += [sample for sample in batch if sample.sample_info.valid_data]
    return samples
