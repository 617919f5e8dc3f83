"""The driven motion that a fleet state holds, and its CSV file."""

from pathlib import Path
from typing import BinaryIO, NamedTuple

import numpy as np

from pdmpc_core.geometry import Array
from pdmpc_core.messages import SAMPLE_TIME, FleetState

COLUMNS = ("time", "vehicle", "x", "y", "yaw", "speed")
_ROW = b"%.2f,%d,%.6f,%.6f,%.6f,%.6f\n"


class Motion(NamedTuple):
    """Consecutive samples of some vehicles. Sample k of a run is at k * SAMPLE_TIME."""

    vehicles: tuple[int, ...]
    last: int  # the number of the last sample
    samples: Array  # [vehicle, sample, (x, y, yaw, speed)]

    def rows(self) -> Array:
        """`COLUMNS`, by time and then by vehicle, with the yaw between -pi and pi."""
        count = self.samples.shape[1]
        rows = np.empty((count, len(self.vehicles), len(COLUMNS)))
        rows[..., 0] = np.arange(self.last - count + 1, self.last + 1)[:, None] * SAMPLE_TIME
        rows[..., 1] = self.vehicles
        rows[..., 2:] = self.samples.transpose(1, 0, 2)
        rows[..., 4] -= 2 * np.pi * np.round(rows[..., 4] / (2 * np.pi))
        return rows[:, np.argsort(self.vehicles)].reshape(-1, len(COLUMNS))


def motion_of(state: FleetState) -> Motion:
    last = round(state.time / SAMPLE_TIME)
    if not state.moved or not state.motion.size:
        return Motion((), last, np.empty((0, 1, 4)))
    return Motion(state.moved, last, state.motion.reshape(len(state.moved), -1, 4))


class MotionCsv:
    """Opens its file at the first motion, so a run that fails to start leaves an old one alone."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self._file: BinaryIO | None = None

    def write(self, motion: Motion) -> None:
        if self._file is None:
            self._file = self.path.open("wb")
            self._file.write(",".join(COLUMNS).encode() + b"\n")
        rows = motion.rows().round(6) + 0.0  # the sum turns -0 into 0
        self._file.write(_ROW * len(rows) % tuple(rows.ravel().tolist()))
        self._file.flush()

    def close(self) -> None:
        if self._file is not None:
            self._file.close()
