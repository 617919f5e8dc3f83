"""Where one car is, from poses that are noisy and late, and whether those can be believed.

A model that follows the car's commands bridges the time since the last pose. Each pose pulls the
estimate part of the way, and corrects the model's speed.
"""

import cmath
import math
from bisect import bisect_left
from collections import deque
from typing import NamedTuple

from pdmpc_core.geometry import Pose
from pdmpc_core.vehicle.profile import Profile
from pdmpc_plant.robots.port import Drive, Reading
from pdmpc_plant.robots.response import Response, Stride
from pdmpc_plant.tracking.link import SAMPLE, SECOND, CarState

SMOOTHING = 0.04  # s over which the estimate follows the poses
LONGEST_STRIDE = 0.15  # s between two poses from which the car's response is learned
SETTLING = SECOND // 2  # of sound poses after a bad one, until they are believed again
FUTURE = SECOND // 10  # by which a stamp may be ahead of our clock
# In vehicle lengths:
JUMP = 0.25  # by which a corner is off where it was expected
FROZEN = 0.25  # that a car should have driven while its pose stayed the same
UNEXPLAINED = 0.5  # of the way since the last pose, which does not count as a jump
MOVING = 0.15  # of the top speed; a car that is told less may well stand


class _Reckoned(NamedTuple):
    time: int
    place: complex  # of the pivot
    yaw: float
    speed: float
    yaw_rate: float


class Estimator:
    def __init__(self, profile: Profile, lag: float, stale_after: int, now: int) -> None:
        self.state: CarState | None = None  # as of the last pose that was believed
        self.response = Response(profile, lag)
        self.driven = False  # by us, so that the model says what to expect
        self._profile = profile
        self._lag = lag
        self._stale_after = stale_after
        self._drive = Drive()
        self._history = deque([_Reckoned(now, 0j, 0.0, 0.0, 0.0)])
        self._last: Reading | None = None
        self._heard = self._believed = now
        self._bias = 0.0  # m/s that the car is faster than the model
        self._unseen = 0.0  # m that it should have driven since its pose last changed
        self._flaw, self._flawed_until = "", 0
        self._doubt = ""  # why the last pose was passed over

    def tell(self, drive: Drive) -> None:
        self._drive = drive

    def advance(self, now: int) -> None:
        """The car has obeyed the last command until now."""
        history, (speed, curvature) = self._history, self._drive
        while (before := history[-1]).time < now:
            time = now if now - before.time > SECOND else min(now, before.time + 2 * SAMPLE)
            dt = (time - before.time) / SECOND
            share = 1 - math.exp(-dt / self._lag) if self._lag else 1.0
            v = before.speed + share * (speed - before.speed)
            rate = before.yaw_rate + share * (speed * curvature - before.yaw_rate)
            turn = dt * (before.yaw_rate + rate) / 2
            stride = cmath.rect(dt * (before.speed + v) / 2, before.yaw + turn / 2)
            history.append(_Reckoned(time, before.place + stride, before.yaw + turn, v, rate))
            self._unseen += abs(stride) * self._is_rolling()
        while len(history) > 2 and history[1].time < now - 2 * self._stale_after - SECOND // 2:
            history.popleft()

    def take(self, reading: Reading, now: int) -> None:
        state, last, age = self.state, self._last, now - reading.stamp
        self._heard, self._doubt = now, ""
        if reading.flaw:
            self._flaw, self._flawed_until = f"its pose {reading.flaw}", now + SETTLING
        elif not -FUTURE <= age <= self._stale_after:
            when = "old when it comes" if age > 0 else "in the future"
            self._doubt = f"its pose is {abs(age) / SECOND:.2f} s {when}; are the clocks in step?"
        elif last and reading.pose == last.pose and self._should_have_moved():
            self._doubt = "its pose is frozen: it stays the same although the car is told to drive"
        elif state is None or last is None or now - self._believed > self._stale_after:
            self._begin(reading, now)
        elif reading.stamp > state.stamp:
            self._correct(state, last, reading, now)

    def trouble(self, now: int) -> str:
        """Why the car's place is not known, once a pose has come."""
        if now < self._flawed_until:
            return self._flaw
        if self.state is not None and now - self._believed <= self._stale_after:
            return ""
        silence = f"its pose is stale: none has come for {(now - self._heard) / SECOND:.2f} s"
        return self._doubt if self._doubt and now - self._heard < self._stale_after else silence

    @property
    def is_heard(self) -> bool:
        return bool(self.state or self._doubt or self._flaw)

    def pose(self, time: int) -> Pose:
        """Where it is expected."""
        assert self.state is not None
        stamp, x, y, yaw, *_ = self.state
        before, after = self._reckoned(stamp), self._reckoned(time)
        turned = yaw + after.yaw - before.yaw
        place = complex(x, y) + (after.place - before.place) * cmath.rect(1, yaw - before.yaw)
        place += self.response.lever * (cmath.rect(1, turned) - cmath.rect(1, yaw))
        place += cmath.rect(self._bias * (time - stamp) / SECOND, (yaw + turned) / 2)
        return place.real, place.imag, turned

    def _begin(self, reading: Reading, now: int) -> None:
        self._bias = 0.0
        self._believe(reading, now)
        speed = self._reckoned(reading.stamp).speed
        self.state = CarState(reading.stamp, *reading.pose, speed, 0)

    def _correct(self, state: CarState, last: Reading, reading: Reading, now: int) -> None:
        length, dt = self._profile.length, (reading.stamp - state.stamp) / SECOND
        x, y, yaw = self.pose(reading.stamp)
        miss = complex(reading.pose[0] - x, reading.pose[1] - y)
        turn = math.remainder(reading.pose[2] - yaw, math.tau)
        jump = abs(miss) + abs(turn) * length / 2
        if self.driven and jump > JUMP * length + UNEXPLAINED * abs(state.speed) * dt:
            self._flaw = f"its pose has jumped by {abs(miss):.2f} m and {abs(turn):.2f} rad"
            self._flawed_until = now + SETTLING
            self._begin(reading, now)
            return
        if self.driven and dt < LONGEST_STRIDE:
            self._learn(last, reading)
        trust = 1 - math.exp(-dt / SMOOTHING)
        self._bias += trust**2 / (4 * dt) * (miss * cmath.rect(1, -yaw)).real
        x, y, yaw = x + trust * miss.real, y + trust * miss.imag, yaw + trust * turn
        speed = self._reckoned(reading.stamp).speed + self._bias
        self.state = CarState(reading.stamp, x, y, math.remainder(yaw, math.tau), speed, 0)
        self._believe(reading, now)

    def _believe(self, reading: Reading, now: int) -> None:
        if self._last is None or reading.pose != self._last.pose:
            self._unseen = 0.0
        self._last, self._believed = reading, now

    def _learn(self, last: Reading, reading: Reading) -> None:
        (x0, y0, yaw0), (x1, y1, yaw1) = last.pose, reading.pose
        a, b = self._reckoned(last.stamp), self._reckoned(reading.stamp)
        measured = _stride(complex(x1 - x0, y1 - y0), yaw0, math.remainder(yaw1 - yaw0, math.tau))
        meant = _stride(b.place - a.place, a.yaw, b.yaw - a.yaw)
        self.response.learn(measured, meant, b.speed - a.speed)

    def _should_have_moved(self) -> bool:
        """Once it should have got far, a pose is not believed again until it has changed."""
        return self._is_rolling() or self._unseen > FROZEN * self._profile.length

    def _is_rolling(self) -> bool:
        return abs(self._history[-1].speed) > MOVING * self._profile.max_speed

    def _reckoned(self, time: int) -> _Reckoned:
        history = self._history
        index = bisect_left(history, time, key=lambda reckoned: reckoned.time)
        if index in (0, len(history)):
            return history[-1 if index else 0]
        a, b = history[index - 1], history[index]
        share = (time - a.time) / (b.time - a.time)
        return _Reckoned._make(
            [time, *(u + share * (v - u) for u, v in zip(a[1:], b[1:], strict=True))]
        )


def _stride(shift: complex, yaw: float, turn: float) -> Stride:
    shift *= cmath.rect(1, -yaw - turn / 2)
    return Stride(shift.real, shift.imag, turn)
