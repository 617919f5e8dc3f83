"""The driven motion as the CSV file has it, at any moment between its samples."""

import math
from typing import NamedTuple

import numpy as np

from pdmpc.evaluation.motion import Motion
from pdmpc_core.geometry import Array
from pdmpc_core.messages import SAMPLE_TIME

INSTANT = 1e-6  # s; moments closer than this are one


class Trace(NamedTuple):
    """One vehicle during one step, from the last sample of the step before."""

    times: Array
    states: Array  # rows of x, y, yaw, speed; the yaw does not jump

    def holds(self, time: float) -> bool:
        return bool(self.times[0] - INSTANT <= time <= self.times[-1] + INSTANT)

    def at(self, times: Array | float) -> Array:
        """Rounded, so that a speed on the very limit of a goal does not depend on the last bit."""
        columns = [np.interp(times, self.times, column) for column in self.states.T]
        return np.stack(columns, axis=-1).round(9)

    def steps(self, step_time: float) -> range:
        """The multiples of `step_time` that it holds."""
        first, last = self.times[0] - INSTANT, self.times[-1] + INSTANT
        return range(math.ceil(first / step_time), math.floor(last / step_time) + 1)


class Tracks:
    def __init__(self) -> None:
        self._latest: dict[int, Trace] = {}

    def add(self, motion: Motion) -> dict[int, Trace]:
        """A vehicle that was not measured throughout has no track."""
        rows, tracks = motion.rows().round(6), {}
        for vehicle in motion.vehicles:
            own = rows[rows[:, 1] == vehicle]
            times, states = own[:, 0], own[:, 2:]
            before = self._latest.get(vehicle)
            if before and before.holds(times[0] - SAMPLE_TIME):
                times, states = np.r_[before.times[-1], times], np.r_[before.states[-1:], states]
            if np.isfinite(states).all():
                states[:, 2] = np.unwrap(states[:, 2])
                tracks[vehicle] = Trace(times, states)
        self._latest = tracks
        return tracks
