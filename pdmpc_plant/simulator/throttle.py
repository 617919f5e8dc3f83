"""The two ways in which a car stops without its follower. Both set the servo to zero."""

import numpy as np
from numpy.typing import NDArray

from pdmpc_core.geometry import Array

BRAKE_GAIN = 0.5  # throttle per m/s
PROPORTIONAL, INTEGRAL = 0.3, 0.01  # throttle per m/s; the second in each cycle
WIND_UP = 0.5  # the integral's limit


def plain_brake(speeds: Array) -> Array:
    return np.clip(-BRAKE_GAIN * speeds, -1, 1)


class SpeedControl:
    """Obeys a command of speed zero.

    Its integral is the distance rolled under such commands, and is never reset. So the car goes
    back towards where the command found it, and each halt inherits what the last one left.
    """

    def __init__(self, count: int) -> None:
        self._integral = np.zeros(count)

    def throttle(self, speeds: Array, active: NDArray[np.bool_]) -> Array:
        self._integral = np.clip(self._integral - INTEGRAL * speeds * active, -WIND_UP, WIND_UP)
        return np.clip(self._integral - PROPORTIONAL * speeds, -1, 1)
