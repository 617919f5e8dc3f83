"""By how much the cars run ahead of their trajectories, which are dated later by as much.

One figure serves the whole fleet, since the cause lies in the software that all cars share.
"""

from collections import deque
from collections.abc import Iterable

import numpy as np

from pdmpc_core.messages import Event
from pdmpc_plant.tracking.course import Course
from pdmpc_plant.tracking.link import MILLISECOND, SAMPLE, SECOND, CarState

EXPECTED = SAMPLE  # the lead of the lab's simulated cars
MAX_LEAD = 100 * MILLISECOND
RESPONSE = 200 * MILLISECOND  # until a car has taken up a change of its trajectory
SETTLING = 2 * SECOND  # from the first evidence
MEMORY = 20 * SECOND  # of evidence
NOTEWORTHY = 5 * MILLISECOND

_AROUND = np.array([0, -300, -150, 200]) * MILLISECOND  # where the speed must be the same
_DOUBT = 0.01  # m²/s²; the weight of what is assumed, against the squares of measured speeds


class Timing:
    def __init__(self, fixed: float | None) -> None:
        """`fixed` is in seconds. Without it the estimate counts."""
        self.estimate = EXPECTED
        self.slack = 0  # what the fleet seems to have on top of `lead`, until that has settled
        self.events: list[Event] = []
        self._fixed = None if fixed is None else round(fixed * SECOND)
        self._applied = deque([(0, self.lead)])  # since when
        self._weight = _DOUBT
        self._settles_at: int | None = None
        self._observed = 0
        self._reported: int | None = None

    @property
    def lead(self) -> int:
        return self.estimate if self._fixed is None else self._fixed

    def observe(self, cars: Iterable[tuple[Course, CarState]], now: int) -> None:
        """Take the states of the cars that are on their plans."""
        rows = [self._evidence(course, state) for course, state in cars]
        speeds, ahead, steady, applied = np.array(rows).reshape(-1, 4).T
        weights = speeds**2
        leads = np.clip(SECOND * ahead * speeds / np.maximum(weights, 1e-9), -MAX_LEAD, MAX_LEAD)
        if (sound := weights * steady).any():
            self._weight = self._weight * np.exp((self._observed - now) / MEMORY) + sound.sum()
            change = sound @ (applied + leads - self.estimate) / self._weight
            self.estimate = int(np.clip(self.estimate + change, -MAX_LEAD, MAX_LEAD))
            self._observed, self._settles_at = now, self._settles_at or now + SETTLING
        self._applied.append((now, self.lead))
        while len(self._applied) > 1 and self._applied[1][0] < now - SECOND:
            self._applied.popleft()

        settled = self._settles_at is not None and now >= self._settles_at
        patient = self._fixed is None and not settled
        self.slack = round(weights @ leads / (weights.sum() + _DOUBT)) if patient else 0
        if settled and (self._reported is None or abs(self.estimate - self._reported) > NOTEWORTHY):
            self._report()

    def _evidence(self, course: Course, state: CarState) -> tuple[float, float, bool, int]:
        """Its planned speed, how far ahead it is, whether that speed is steady, and `lead` then."""
        planned = course.at(state.stamp + _AROUND)
        x, y, yaw, speed = planned[0]
        ahead = (state.x - x) * np.cos(yaw) + (state.y - y) * np.sin(yaw)
        earlier = (
            lead for since, lead in reversed(self._applied) if since <= state.stamp - RESPONSE
        )
        steady = bool(np.ptp(planned[:, 3]) < 0.01)
        return speed, ahead, steady, next(earlier, self._applied[0][1])

    def _report(self) -> None:
        self._reported = self.estimate
        remedy = "which is compensated"
        if self._fixed is not None:
            remedy = f"and lab.lead compensates {self._fixed / SECOND:.3f} s"
        text = f"the cars' lead along the track is {self.estimate / SECOND:.3f} s, {remedy}"
        self.events.append(Event("car_lead", 0, text, fault=False))
