"""Where each car believes it is: dead reckoning, which each camera fix pulls part of the way.

Fixes are noisy, late and sometimes lost. Odometer and gyroscope are blind to side slip, so the
estimate lags in curves, and a car without fixes drifts.
"""

import math
from collections import deque

import numpy as np
from numpy.typing import NDArray

from pdmpc_core.geometry import Array
from pdmpc_core.messages import SAMPLE_TIME
from pdmpc_plant.tracking.link import SAMPLE

NOISE = np.array([[0.002], [0.002], [0.01]])  # m, m, rad; uniform to either side
LOSS = 0.05  # share of frames
DELAY = 4  # cycles from a frame until its car uses it
TRUST = 0.3  # share of the difference by which a fix moves the estimate
GYRO_DRIFT = 1e-4  # rad in a cycle; uniform from zero


class Positioning:
    def __init__(self, states: Array, seed: int) -> None:
        """`states` is [(x, y, yaw, speed), car], as everywhere in this package."""
        self._random = np.random.default_rng(seed)
        self._yaw = states[2].copy()
        self._reckoned = states[0] + 1j * states[1]
        self._frames = deque([(states[:3].copy(), self._reckoned, self._yaw)] * DELAY)
        # The turn and the shift that take the reckoned pose to the estimate.
        self._turn = np.zeros_like(self._yaw)
        self._shift = np.zeros_like(self._reckoned)
        self.fix_ages = np.full(states.shape[1], DELAY * SAMPLE)

    def estimate(self, states: Array, turns: Array, reached: NDArray[np.bool_]) -> Array:
        """After a cycle in which the cars turned so far. Only those `reached` get a fix."""
        dice = self._random.random((5, len(reached)))
        self._yaw = self._yaw + turns + GYRO_DRIFT * dice[3]
        self._reckoned = self._reckoned + SAMPLE_TIME * states[3] * np.exp(1j * self._yaw)
        self._frames.append((states[:3] + NOISE * (2 * dice[:3] - 1), self._reckoned, self._yaw))

        (x, y, yaw), reckoned_then, yaw_then = self._frames.popleft()
        fixed = reached & (dice[4] >= LOSS)
        then = self._shift + np.exp(1j * self._turn) * reckoned_then
        then += TRUST * fixed * (x + 1j * y - then)
        self._turn += TRUST * fixed * ((yaw - yaw_then - self._turn + math.pi) % math.tau - math.pi)
        rotation = np.exp(1j * self._turn)
        self._shift = then - rotation * reckoned_then
        self.fix_ages = np.where(fixed, DELAY * SAMPLE, self.fix_ages + SAMPLE)

        position = self._shift + rotation * self._reckoned
        return np.array([position.real, position.imag, self._yaw + self._turn, states[3]])
