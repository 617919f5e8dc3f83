"""How one car answers its commands, learned as it drives by least squares.

Each measured stride is held against that of a model which follows the same commands. The model has
no noise, and that of consecutive poses cancels.
"""

import math
from typing import NamedTuple

from pdmpc_core.vehicle.profile import Profile

MEMORY = 300.0  # vehicle lengths
EVIDENT = 20.0  # the same
ODD_LAG, ODD_GAIN = 0.04, 0.1
MAX_LAG = 0.5  # s
GAINS = 0.6, 1.5
# The weights of what is assumed, as so much evidence:
TURN_DOUBT = 0.002  # rad²
SPEED_DOUBT = 0.003  # of the top speed, squared
SPIN_DOUBT = 0.02  # rad²
WAY_DOUBT = 0.03  # vehicle lengths, squared


class Stride(NamedTuple):
    """Between two poses."""

    ahead: float  # m
    left: float
    turn: float  # rad


class Response:
    def __init__(self, profile: Profile, lag: float) -> None:
        self.lever = profile.lever  # m from its pivot to its centre
        self.lag = lag  # s by which it is behind its commands
        self.gain = 1.0  # its speed over the one that it is told
        self.spin_gain = 1.0  # the same of its yaw rate, for one that steers by its wheels' speeds
        self._profile = profile
        self._assumed_lag = lag
        self._way = 0.0
        # Sums of products, of the model's turn (t), way (w) and gain of speed (v), the car's
        # slip (s), and its way beyond the model's (e).
        self._meant_tt = 0.0  # in `_tt`, one of the turns is the car's
        self._tt = self._ts = self._ww = self._wv = self._vv = self._we = self._ve = 0.0

    @property
    def is_surprising(self) -> bool:
        """Whether it has driven for long enough to tell that the assumptions are off."""
        off = abs(self.lag - self._assumed_lag) > ODD_LAG or abs(self.gain - 1) > ODD_GAIN
        return off and self._way > EVIDENT * self._profile.length

    def learn(self, measured: Stride, meant: Stride, speeding: float) -> None:
        """`speeding` is how much faster the model has become on the way."""
        profile, excess = self._profile, measured.ahead - meant.ahead
        self._way += abs(meant.ahead)
        kept = math.exp(-abs(meant.ahead) / (MEMORY * profile.length))
        self._tt = kept * self._tt + meant.turn * measured.turn
        self._meant_tt = kept * self._meant_tt + meant.turn**2
        self._ts = kept * self._ts + meant.turn * measured.left
        self._ww = kept * self._ww + meant.ahead**2
        self._wv = kept * self._wv + meant.ahead * speeding
        self._vv = kept * self._vv + speeding**2
        self._we = kept * self._we + meant.ahead * excess
        self._ve = kept * self._ve + speeding * excess
        lever = (self._ts + TURN_DOUBT * profile.lever) / (max(self._tt, 0) + TURN_DOUBT)
        self.lever = min(max(lever, -profile.length / 2), profile.length / 2)
        spin_gain = (self._tt + SPIN_DOUBT) / (self._meant_tt + SPIN_DOUBT)
        self.spin_gain = min(max(spin_gain, GAINS[0]), GAINS[1])
        ww = self._ww + WAY_DOUBT * profile.length**2
        vv = self._vv + SPEED_DOUBT * profile.max_speed**2
        determinant = ww * vv - self._wv**2
        gain = 1 + (vv * self._we - self._wv * self._ve) / determinant
        self.gain = min(max(gain, GAINS[0]), GAINS[1])
        earlier = (ww * self._ve - self._wv * self._we) / determinant / self.gain
        self.lag = min(max(self._assumed_lag - earlier, 0.0), MAX_LAG)
