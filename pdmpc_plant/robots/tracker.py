"""The speed, and the curvature or rate of turning, with which a car follows its course.

They are the course's own, one lag ahead, with a correction. That steers the car's pivot, which
moves as it points. So it serves cars that steer at the front and those that steer by their wheels'
speeds alike.
"""

import cmath
import math

import numpy as np

from pdmpc_core.geometry import Pose
from pdmpc_core.messages import SAMPLE_TIME
from pdmpc_core.vehicle.profile import Profile
from pdmpc_plant.robots.port import Drive
from pdmpc_plant.robots.response import Response
from pdmpc_plant.tracking.course import Course
from pdmpc_plant.tracking.link import SAMPLE, SECOND

SETTLING, QUICKEST = 2.0, 0.12  # an error is to fade in so many lags, and so many s more
SHORTEST_RETURN = 0.6  # vehicle lengths over which it does, however slow the car
DAMPING = 0.9
CATCH_UP = 1.25  # times the top speed
_STANDING = 1e-3  # m/s
_AROUND = SAMPLE * np.array([-3, -1, 0, 1, 3])


class Tracker:
    def __init__(self, profile: Profile) -> None:
        self._profile = profile
        self._lock = math.tan(profile.max_steering) / profile.wheelbase

    def drive(self, course: Course, now: int, pose: Pose | None, response: Response) -> Drive:
        """Without a pose the car drives blind."""
        profile, lever, lag = self._profile, response.lever, response.lag
        times = now + np.append(_AROUND[1:4], _AROUND + round(lag * SECOND) + SAMPLE // 2)
        before, here, after, *ahead = course.at(times).tolist()
        speed, spin = ahead[2][3], (ahead[3][2] - ahead[1][2]) / (2 * SAMPLE_TIME)
        if profile.swiftness(speed, spin * profile.spins) < _STANDING:
            return Drive()
        if profile.spins:
            if pose is not None:
                speed, spin = self._corrected(speed, spin, here, pose, lag)
            return Drive(speed / response.gain, spin=spin / response.spin_gain)
        # A car whose pivot is not the plan's has to point elsewhere in a bend.
        shift = profile.lever - lever
        first, second = (self._curvature(*ahead[k : k + 2]) for k in (0, 3))
        curvature = self._curvature(ahead[1], ahead[3])
        curvature += shift * (second - first) / (4 * SAMPLE_TIME * speed)
        if pose is not None:
            wanted = here[2] + shift * self._curvature(before, after)
            error = complex(pose[0] - here[0], pose[1] - here[1])
            error += cmath.rect(lever, wanted) - cmath.rect(lever, pose[2])
            error *= cmath.rect(1, -wanted)
            askew = math.remainder(pose[2] - wanted, math.tau)
            aside = error.imag + speed * lag * askew
            settling, length = self._fading(speed, lag)
            curvature -= (aside / length + math.copysign(2 * DAMPING, speed) * askew) / length
            sign = math.copysign(1, speed)
            pace = abs(speed) - sign * error.real / settling
            speed = sign * min(max(pace, 0.0), CATCH_UP * profile.max_speed)
        curvature = min(max(curvature, -self._lock), self._lock)
        return Drive(speed / response.gain, curvature)

    def _corrected(
        self, speed: float, spin: float, here: list[float], pose: Pose, lag: float
    ) -> tuple[float, float]:
        """For one that turns at any speed. On the spot, what is beside it soon lies ahead."""
        error = complex(pose[0] - here[0], pose[1] - here[1]) * cmath.rect(1, -pose[2])
        askew = math.remainder(pose[2] - here[2], math.tau)
        settling, length = self._fading(speed, lag)
        spin -= speed * error.imag / length**2
        spin -= max(2 * DAMPING * abs(speed) / length, 1 / settling) * askew
        speed -= error.real / settling
        top, most = CATCH_UP * self._profile.max_speed, CATCH_UP * self._profile.max_turn_rate
        return min(max(speed, -top), top), min(max(spin, -most), most)

    def _fading(self, speed: float, lag: float) -> tuple[float, float]:
        """The s and the m in which an error is to fade."""
        settling = SETTLING * lag + QUICKEST
        return settling, max(SHORTEST_RETURN * self._profile.length, abs(speed) * settling)

    def _curvature(self, first: list[float], second: list[float]) -> float:
        """Between two samples that have one between them."""
        way = SAMPLE_TIME * (first[3] + second[3])
        curvature = (second[2] - first[2]) / way if abs(way) > _STANDING * SAMPLE_TIME else 0.0
        return min(max(curvature, -self._lock), self._lock)
