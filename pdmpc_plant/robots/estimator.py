"""Where one car is, from poses that are noisy and late, and whether those can be believed.

A model that follows the car's commands bridges the time since the last pose. Each pose pulls the
estimate part of the way, and corrects the model's speed. A pose where the car cannot have got to is
not believed, however long it stays there.
"""

import cmath
import math
from bisect import bisect_left
from collections import deque
from collections.abc import Mapping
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
MOVING = 0.15  # of the top speed; a car that is told less may well stand


class _Reckoned(NamedTuple):
    time: int
    place: complex  # of the pivot
    yaw: float
    speed: float
    yaw_rate: float
    way: float  # m that its worst corner has covered


class Estimator:
    def __init__(self, profile: Profile, lag: float, stale_after: int, now: int) -> None:
        self.state: CarState | None = None  # as of the last pose that was believed
        self.doubted: Pose | None = None  # the last pose, if it does not fit the car
        self.response = Response(profile, lag)
        self.driven = False  # by us, so that the model says what to expect
        self._profile = profile
        self._lag = lag
        self._stale_after = stale_after
        self._drive = Drive()
        self._history = deque([_Reckoned(now, 0j, 0.0, 0.0, 0.0, 0.0)])
        self._then = self._history[0]  # at the time of the state
        self._last: Reading | None = None  # that was believed
        self._latest: Reading | None = None  # believed or not
        self._jump = math.inf  # m, if the poses have not come back from one
        self._heard = self._believed = now
        self._bias = 0.0  # m/s that the car is faster than the model
        self._spin_bias = 0.0  # the same in rad/s, if it can turn without driving
        self._unseen = 0.0  # m that it should have driven since its pose last changed
        self._flaw, self._flawed_until = "", 0
        self._doubt = ""  # why the last pose was passed over

    def tell(self, drive: Drive) -> None:
        self._drive = drive

    def advance(self, now: int) -> None:
        """The car has obeyed the last command until now."""
        history, drive = self._history, self._drive
        while (before := history[-1]).time < now:
            time = now if now - before.time > SECOND else min(now, before.time + 2 * SAMPLE)
            dt = (time - before.time) / SECOND
            share = 1 - math.exp(-dt / self._lag) if self._lag else 1.0
            v = before.speed + share * (drive.speed - before.speed)
            rate = before.yaw_rate + share * (drive.yaw_rate - before.yaw_rate)
            turn = dt * (before.yaw_rate + rate) / 2
            stride = cmath.rect(dt * (before.speed + v) / 2, before.yaw + turn / 2)
            way = before.way + abs(stride) + abs(turn) * self._profile.length / 2
            history.append(_Reckoned(time, before.place + stride, before.yaw + turn, v, rate, way))
            self._unseen += self._profile.swiftness(abs(stride), turn) * self._is_rolling()
        while len(history) > 2 and history[1].time < now - 2 * self._stale_after - SECOND // 2:
            history.popleft()

    def take(self, reading: Reading, now: int, fleet: Mapping[int, "Estimator"]) -> None:
        state, last, age = self.state, self._last, now - reading.stamp
        self._heard, self._doubt = now, ""
        if reading.flaw:
            self._flaw, self._flawed_until = f"its pose {reading.flaw}", now + SETTLING
        elif not -FUTURE <= age <= self._stale_after:
            when = "old when it comes" if age > 0 else "in the future"
            self._doubt = f"its pose is {abs(age) / SECOND:.2f} s {when}; are the clocks in step?"
        elif last and reading.pose == last.pose and self._should_have_moved():
            self._doubt = "its pose is frozen: it stays the same although the car is told to drive"
        elif state is None or last is None:
            self._begin(reading, now)
        elif reading.stamp <= state.stamp:
            return
        elif self.driven and (why := self._misfit(reading, fleet)):
            self._flaw, self._flawed_until = f"its pose {why}", now + SETTLING
            self.doubted, self._latest = reading.pose, reading
        elif self.doubted or now - self._believed > self._stale_after:
            self._begin(reading, now)
        else:
            self._correct(state, last, reading, now)

    def confirm(self, now: int) -> None:
        """The pose that is doubted is the car's after all."""
        assert self._latest is not None
        self._begin(self._latest, now)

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
        before, after = self._then, self._reckoned(time)
        rolled = min(time - stamp, self._stale_after) / SECOND  # and then it is stopped
        turned = yaw + after.yaw - before.yaw + self._spin_bias * rolled
        place = complex(x, y) + (after.place - before.place) * cmath.rect(1, yaw - before.yaw)
        place += self.response.lever * (cmath.rect(1, turned) - cmath.rect(1, yaw))
        place += cmath.rect(self._bias * rolled, (yaw + turned) / 2)
        return place.real, place.imag, turned

    def _misfit(self, reading: Reading, fleet: Mapping[int, "Estimator"]) -> str:
        """Why the pose is not this car's. Cameras mistake one for another."""
        shift, turn = self._miss(reading)
        if not self._can_be_at(reading):
            if math.isinf(self._jump):
                self._jump = self._size(shift, turn)
            return f"has jumped by {abs(shift):.2f} m and {abs(turn):.2f} rad"
        if self._size(shift, turn) > JUMP * self._profile.length:
            for vehicle, other in fleet.items():
                if other is not self and other.driven and other._claims(reading, self):
                    return f"may be that of vehicle {vehicle}"
        return ""

    def _can_be_at(self, reading: Reading) -> bool:
        """Unseen, it may have got none of its commands. A pose that has jumped has to come back."""
        leeway = max(JUMP * self._profile.length, self._profile.margin)
        leeway += self._reckoned(reading.stamp).way - self._then.way
        return self._size(*self._miss(reading)) <= min(leeway, self._jump / 2)

    def _claims(self, reading: Reading, owner: "Estimator") -> bool:
        """Whether the two cars' poses fit them better when swapped, or could if ours came."""
        own = self._latest
        if own is None or own.stamp < reading.stamp - self._stale_after:
            return own is not None and self._can_be_at(reading)
        named = abs(owner._miss(reading)[0]), abs(self._miss(own)[0])
        swapped = abs(self._miss(reading)[0]), abs(owner._miss(own)[0])
        return math.hypot(*swapped) < math.hypot(*named)

    def _miss(self, reading: Reading) -> tuple[complex, float]:
        x, y, yaw = self.pose(reading.stamp)
        shift = complex(reading.pose[0] - x, reading.pose[1] - y)
        return shift, math.remainder(reading.pose[2] - yaw, math.tau)

    def _size(self, shift: complex, turn: float) -> float:
        return abs(shift) + abs(turn) * self._profile.length / 2

    def _begin(self, reading: Reading, now: int) -> None:
        self._bias = self._spin_bias = 0.0
        self._jump, self.doubted = math.inf, None
        self._believe(reading, reading.pose, now)

    def _correct(self, state: CarState, last: Reading, reading: Reading, now: int) -> None:
        dt, (miss, turn) = (reading.stamp - state.stamp) / SECOND, self._miss(reading)
        if self.driven and dt < LONGEST_STRIDE:
            self._learn(last, reading)
        trust = 1 - math.exp(-dt / SMOOTHING)
        x, y, yaw = reading.pose
        self._bias += trust**2 / (4 * dt) * (miss * cmath.rect(1, turn - yaw)).real
        self._spin_bias += trust**2 / (4 * dt) * turn * self._profile.spins
        rest = 1 - trust
        x, y, yaw = x - rest * miss.real, y - rest * miss.imag, yaw - rest * turn
        self._believe(reading, (x, y, math.remainder(yaw, math.tau)), now)

    def _believe(self, reading: Reading, estimate: Pose, now: int) -> None:
        if self._last is None or reading.pose != self._last.pose:
            self._unseen = 0.0
        self._last = self._latest = reading
        self._believed, self._then = now, self._reckoned(reading.stamp)
        spin = self._then.yaw_rate + self._spin_bias if self._profile.spins else 0.0
        self.state = CarState(reading.stamp, *estimate, self._then.speed + self._bias, 0, spin)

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
        profile, last = self._profile, self._history[-1]
        return profile.swiftness(last.speed, last.yaw_rate) > MOVING * profile.max_speed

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
