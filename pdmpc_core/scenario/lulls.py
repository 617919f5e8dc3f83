"""Tells a vehicle that waits for others to pass from one that waits for nobody who moves."""

from collections.abc import Sequence

from pdmpc_core.scenario import Scenario
from pdmpc_core.scenario.precedence import Movement, meetings


class Lulls:
    def __init__(self, scenario: Scenario) -> None:
        self._scenario = scenario
        self._since: dict[int, float] = {}  # for each that stands

    def timed(self, movers: Sequence[Movement], time: float) -> list[Movement]:
        """Each with its `idle`, which counts from when it was first seen at the earliest."""
        passing = [m for m in movers if m.speed and m.route.in_zone[m.route.index(m.station)]]
        self._since = since = {
            m.vehicle: time if self._is_crossed(m, passing) else self._since.get(m.vehicle, time)
            for m in movers
            if not m.speed
        }
        return [
            m if m.speed else m._replace(idle=min(time - since[m.vehicle] + 1e-9, m.stood))
            for m in movers
        ]

    def _is_crossed(self, mover: Movement, passing: Sequence[Movement]) -> bool:
        return any(
            conflict.other.enter < other.stop
            for other in passing
            for conflict in meetings(self._scenario, mover, other)
        )
