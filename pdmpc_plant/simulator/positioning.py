"""Where each car believes it is: its last camera fix, carried forward by dead reckoning.

Fixes are noisy, late and sometimes lost. Odometer and gyroscope are exact but blind to side slip,
so a car without fixes drifts in curves.
"""

from collections import deque

import numpy as np
from numpy.typing import NDArray

from pdmpc_core.geometry import Array
from pdmpc_core.messages import SAMPLE_TIME
from pdmpc_plant.tracking.link import SAMPLE

NOISE = np.array([[0.002], [0.002], [0.01]])  # m, m, rad; uniform to either side
LOSS = 0.05  # share of frames
DELAY = 3  # frames


class Positioning:
    def __init__(self, states: Array, seed: int) -> None:
        """`states` is [(x, y, yaw, speed), car], as everywhere in this package."""
        self._random = np.random.default_rng(seed)
        self._yaw = states[2].copy()
        self._reckoned = states[0] + 1j * states[1]
        self._frames = deque([(states[:3].copy(), self._reckoned, self._yaw)] * DELAY)
        # The turn and the shift that take the reckoned pose to the last fix.
        self._turn = np.zeros_like(self._yaw)
        self._shift = np.zeros_like(self._reckoned)
        self.fix_ages = np.full(states.shape[1], DELAY * SAMPLE)

    def estimate(self, states: Array, yaw_rates: Array, reached: NDArray[np.bool_]) -> Array:
        """The next cycle's estimates. Only the cars that are `reached` get a fix."""
        self._reckoned = self._reckoned + SAMPLE_TIME * states[3] * np.exp(1j * self._yaw)
        self._yaw = self._yaw + SAMPLE_TIME * yaw_rates
        seen = states[:3] + NOISE * self._random.uniform(-1, 1, (3, len(reached)))
        self._frames.append((seen, self._reckoned, self._yaw))

        (x, y, yaw), reckoned_then, yaw_then = self._frames.popleft()
        fixed = reached & (self._random.random(len(reached)) >= LOSS)
        self._turn = np.where(fixed, yaw - yaw_then, self._turn)
        rotation = np.exp(1j * self._turn)
        self._shift = np.where(fixed, x + 1j * y - rotation * reckoned_then, self._shift)
        self.fix_ages = np.where(fixed, DELAY * SAMPLE, self.fix_ages + SAMPLE)

        position = self._shift + rotation * self._reckoned
        return np.array([position.real, position.imag, self._yaw + self._turn, states[3]])
