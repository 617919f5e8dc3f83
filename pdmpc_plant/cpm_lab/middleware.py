"""A stand-in for the middleware on one computer, between its controller and the lab's floor."""

import time
from collections.abc import Collection, Sequence
from dataclasses import replace

from pdmpc_core.settings.lab import LabSettings
from pdmpc_plant.cpm_lab import dds_domain as dds
from pdmpc_plant.cpm_lab.dds_types import STOP

_POLL = 0.004  # s
_LINGER = 2.0  # s after the stop, for the controller's last commands


class Middleware:
    def __init__(
        self, settings: LabSettings, vehicles: Collection[int], floor: int, hosts: Sequence[str]
    ) -> None:
        """The floor is on that domain, on one of the hosts."""
        self.interrupted = False
        self._names = {f"hlc_{vehicle}" for vehicle in vehicles}
        near, far = dds.LabDomain(settings), dds.LabDomain(replace(settings, domain=floor), hosts)
        self._relays = {
            topic: (source.reader(topic), sink.writer(topic))
            for source, sink, topics in (
                (far, near, (dds.TRIGGERS, dds.STATES)),
                (near, far, (dds.HALTS, dds.TRAJECTORIES, dds.READY)),
            )
            for topic in topics
        }

    def run(self) -> None:
        end = float("inf")
        while not self.interrupted and time.monotonic() < end:
            for topic, (reader, writer) in self._relays.items():
                for sample in dds.take(reader):
                    if topic != dds.READY or sample.source_id in self._names:
                        writer.write(sample)
                    if topic == dds.TRIGGERS and sample.next_start.nanoseconds == STOP:
                        end = time.monotonic() + _LINGER
            time.sleep(_POLL)
