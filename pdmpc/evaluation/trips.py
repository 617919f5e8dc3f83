"""What a demand's vehicles have got done."""

import math

from pdmpc.evaluation.facts import Facts
from pdmpc_core.messages import FleetState, Status


class TripStatistics:
    def __init__(self, facts: Facts) -> None:
        self.entered = 0  # connected vehicles
        self.arrived = 0  # the same
        self._lone = facts.lone_trips
        self._spares = frozenset(facts.spares)
        self._on_the_map: set[int] = set()
        self._finished = 0
        self._delay = 0.0
        self._time = 0.0

    def add_state(self, state: FleetState) -> None:
        if not self._lone:
            return
        present = {v.plan.vehicle for v in state.vehicles if v.status != Status.GONE} & self._spares
        self.entered += len(present - self._on_the_map)
        self._on_the_map, self._time = present, state.time
        for trip in state.trips:
            if 0 <= trip.transit < len(self._lone) and math.isfinite(trip.finished - trip.due):
                self._finished += 1
                self.arrived += trip.vehicle in self._spares
                self._delay += trip.finished - trip.due - self._lone[trip.transit]

    @property
    def throughput(self) -> float | None:
        return round(3600 * self._finished / self._time, 3) if self._time > 0 else None

    @property
    def mean_delay(self) -> float | None:
        return round(self._delay / self._finished, 6) if self._finished else None
