"""Giving a car that stands somewhere a plan that starts there."""

import math

from pdmpc_core.geometry import Pose
from pdmpc_core.messages import Event
from pdmpc_plant.ledger import Ledger
from pdmpc_plant.tracking.car import Car
from pdmpc_plant.tracking.link import SECOND

PATIENCE = 3 * SECOND  # with a car that is refused, since another's plan may just be passing
RETRY = SECOND // 2
REMINDER = 30 * SECOND

# Plans may graze the edge of the road and each other, so a car that is a little off its plan is
# often a little beyond either. Its new plan may then begin beside it, but within its margin.
# These are the shares of the margin by which the corners move ahead, to the left, and by turning.
_NUDGES = [(0.0, 0.0, 0.0)] + [
    (size * ahead, size * left, size * turn)
    for size in (0.4, -0.4, 0.8, -0.8)
    for ahead, left, turn in ((0, 1, 0), (0, 0, 1), (1, 0, 0))
]


def anchor(car: Car, ledger: Ledger, pose: Pose, now: int) -> str:
    """Returns why the ledger takes the car neither at the pose nor close to it, or ""."""
    profile, (x, y, yaw) = ledger.scenario.profile, pose
    c, s = profile.margin * math.cos(yaw), profile.margin * math.sin(yaw)
    angle = 2 * profile.margin / math.hypot(profile.length, profile.width)
    refusals = []
    for ahead, left, turn in _NUDGES:
        nudged = x + c * ahead - s * left, y + s * ahead + c * left, yaw + angle * turn
        refusals.append(ledger.anchor(car.vehicle, nudged))
        if not refusals[-1]:
            car.adrift = False
            car.stand(nudged, now)
            return ""
    return refusals[0]


class Anchoring:
    """Keeps trying to bring adrift cars back, and tells the user of those that need a hand."""

    def __init__(self) -> None:
        self._retry_at: dict[int, int] = {}
        self._tell_at: dict[int, int] = {}

    def recover(self, car: Car, ledger: Ledger, now: int) -> None:
        vehicle, pose = car.vehicle, car.resting_pose(now)
        ledger.set_adrift(vehicle)
        if pose is None or now < self._retry_at.get(vehicle, now):
            return
        if refusal := anchor(car, ledger, pose, now):
            self._retry_at[vehicle] = now + RETRY
            if now >= self._tell_at.setdefault(vehicle, now + PATIENCE):
                self._tell_at[vehicle] = now + REMINDER
                car.events.append(Event("car_stranded", vehicle, refusal))
        else:
            self._tell_at.pop(vehicle, None)
            car.events.append(Event("car_anchored", vehicle, f"vehicle {vehicle} drives on", False))
