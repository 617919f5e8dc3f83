"""Observations that are sent again, where the network loses messages.

A planner that has missed the first joins the round, and one that has decided repeats its proposal.
"""

import math

from pdmpc_core.messages import LOSS_MEMORY, Observation
from pdmpc_plant.protocol.rounds import OpenRound

DUE = 0.1, 0.8  # of the round's window: while predictions are awaited, and before it closes


class Reminders:
    def __init__(self) -> None:
        self._lossy: dict[int, int] = {}  # by vehicle, the last round that lacked its proposal
        self._times: list[float] = []

    @property
    def deadline(self) -> float:
        return self._times[0] if self._times else math.inf

    def review(self, closed: OpenRound) -> None:
        self._lossy |= dict.fromkeys(closed.unanswered(), closed.number)
        self._lossy = {v: n for v, n in self._lossy.items() if closed.number - n < LOSS_MEMORY}
        self._times = []

    def came_late(self, vehicle: int) -> None:
        """So it is slow and not lost, and more messages would do harm."""
        self._lossy.pop(vehicle, None)

    def schedule(self, now: float, window: float) -> None:
        self._times = [now + share * window for share in DUE if self._lossy and window]

    def due(self, current: OpenRound, now: float) -> list[Observation]:
        self._times = [time for time in self._times if time > now]
        asked = [current.observations[v] for v in current.unanswered() if v in self._lossy]
        left = [o._replace(window=o.window - (now - current.opened)) for o in asked]
        return [observation for observation in left if observation.window > 0]
