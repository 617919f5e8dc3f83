"""Which command each car obeys, and the reference that it reads from it."""

import heapq
from itertools import count

import numpy as np
from numpy.typing import NDArray

from pdmpc_plant.simulator.follower import REFERENCE_TIMES
from pdmpc_plant.simulator.rules import Brake, interpolate, is_readable
from pdmpc_plant.tracking.link import LIFETIME, LOOK_AHEAD, MILLISECOND, Command, Halt

_GRID = 10 * MILLISECOND  # every time that a car samples lies on it
_TABLE_TIMES = np.arange(0, LIFETIME + LOOK_AHEAD + 1, _GRID)


class Receiver:
    """Among the commands that are valid, the one created last wins. Cars go by index."""

    def __init__(self, cars: int) -> None:
        self.serials = np.zeros(cars, dtype=np.int64)  # of the trajectories to follow; 0 for none
        self.halted_until = np.zeros(cars, dtype=np.int64)  # by a command of speed zero
        self._waiting: list[tuple[int, int, int, int, Command]] = []
        self._serial = count(1)
        self._created = np.zeros(cars, dtype=np.int64)
        self._expiry = np.zeros(cars, dtype=np.int64)
        # Each trajectory is sampled once, for its whole life.
        self._sampled_at = np.zeros(cars, dtype=np.int64)
        self._positions = np.zeros((len(_TABLE_TIMES), cars), dtype=complex)
        self._brakes = np.zeros((len(_TABLE_TIMES), cars), dtype=np.int64)

    def receive(self, car: int, command: Command, created: int) -> None:
        entry = command.valid_after, next(self._serial), created, car, command
        heapq.heappush(self._waiting, entry)

    def forget(self) -> None:
        self._waiting.clear()
        self._expiry[:] = self.serials[:] = self.halted_until[:] = 0

    def reference(self, now: int) -> tuple[NDArray[np.complex128], NDArray[np.int64]]:
        """Positions as [reference time, car], and for each car the `Brake` that applies."""
        while self._waiting and self._waiting[0][0] <= now:
            self._adopt(*heapq.heappop(self._waiting)[1:], now)
        live = now < self._expiry
        rows = (np.where(live, now - self._sampled_at, 0) + REFERENCE_TIMES[:, None]) // _GRID
        cars = np.arange(len(live))
        brakes = np.where(live, self._brakes[rows, cars].max(axis=0), Brake.EXPIRED)
        return self._positions[rows, cars], brakes

    def _adopt(self, serial: int, created: int, car: int, command: Command, now: int) -> None:
        expiry = command.valid_after + LIFETIME
        if isinstance(command, Halt):
            self.halted_until[car] = max(self.halted_until[car], expiry)
        elif created >= self._created[car]:
            self.serials[car], self._created[car] = serial * (not command.is_brake), created
            self._sampled_at[car], self._expiry[car] = now, expiry
            if now < expiry and is_readable(command):
                sampled = interpolate(command, now + _TABLE_TIMES)
                self._positions[:, car], self._brakes[:, car] = sampled
            else:
                self._brakes[:, car] = Brake.NOT_COVERED
