"""A DDS domain of the lab: its topics, their QoS, and who is on it."""

from collections.abc import Sequence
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
from pdmpc_core.ros import cyclone_dds
from pdmpc_core.ros.reach import Reach, interfaces_to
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

QOS = {
    STATES: (BEST_EFFORT, LATEST),
    TRAJECTORIES: (BEST_EFFORT, KEEP_ALL),
    HALTS: (BEST_EFFORT, KEEP_ALL),
    READY: (RELIABLE, LATCHED, KEEP_ALL),
    TRIGGERS: (RELIABLE, KEEP_ALL),
}

_XCDR1 = Policy.DataRepresentation(use_cdrv0_representation=True)
_BATCH = 256  # samples taken at once
_KEYED_ENTITIES = (0x02, 0x07)  # the last byte of a keyed writer's and a keyed reader's GUID
_PARTICIPANTS = 31  # on one computer; the middleware has one of the lowest ports


@cache
def _configure(domain: int, hosts: tuple[str, ...]) -> Any:
    """Once for each domain, and kept for the life of the process."""
    reach = Reach(hosts, "", interfaces_to(hosts[:1], "network.peers")) if hosts else Reach()
    with cyclone_dds.listening_within(reach):
        return Domain(domain, cyclone_dds.configuration(reach, _PARTICIPANTS))


def type_name(topic: str) -> str:
    return topic[0].upper() + topic[1:]


class LabDomain:
    def __init__(self, settings: LabSettings, hosts: Sequence[str] = ()) -> None:
        """Without the addresses of `hosts` it is a middleware's local domain."""
        self.types = lab_types(settings.keyed)
        self._senders: dict[int, str] = {}
        try:
            if not settings.from_environment:
                _configure(settings.domain, tuple(hosts))
            self._participant = DomainParticipant(settings.domain)
        except (DDSException, OSError) as error:
            key = "network.peers" if hosts else "lab.domain"
            raise RunError(f"{key}: cannot join DDS domain {settings.domain}: {error}") from None

    def reader(self, topic: str) -> Any:
        return DataReader(self._participant, self._topic(topic), Qos(_XCDR1, *QOS[topic]))

    def writer(self, topic: str) -> Any:
        return DataWriter(self._participant, self._topic(topic), Qos(_XCDR1, *QOS[topic]))

    def _topic(self, name: str) -> Any:
        return Topic(self._participant, name, getattr(self.types, type_name(name)))

    def sender(self, reader: Any, sample: Any) -> str:
        """Names the process that wrote the sample, unless that has gone."""
        handle = sample.sample_info.publication_handle
        if handle not in self._senders:
            writer = reader.get_matched_publication_data(handle)
            self._senders[handle] = str(writer.participant_key) if writer else ""
        return self._senders[handle]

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
