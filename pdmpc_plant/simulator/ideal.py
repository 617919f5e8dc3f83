"""Cars that follow their plans exactly."""

import math
from collections.abc import Sequence

from pdmpc_core.geometry import Array, Pose
from pdmpc_core.messages import SAMPLE_TIME, Hazard
from pdmpc_plant.fleet.accepted import AcceptedPlans
from pdmpc_plant.fleet.braking import braked
from pdmpc_plant.fleet.cars import Measurement


class IdealCars:
    lead = 0
    physical = False

    def __init__(self, vehicles: tuple[int, ...]) -> None:
        self.vehicles = vehicles
        self._under_way: tuple[tuple[int, ...], Array] | None = None

    def missing(self, plans: AcceptedPlans) -> str:
        return ""

    def begin(self, plans: AcceptedPlans, epoch: float) -> None:
        """They have no clock of their own."""

    def hazards(self) -> tuple[Hazard, ...]:
        return ()

    def beware(self, hazards: Sequence[Hazard]) -> None:
        """The other plants' cars are ideal too."""

    def drive(self, plans: AcceptedPlans) -> Measurement:
        vehicles, course = plans.course(1)
        done = self._under_way or (vehicles, course[:, :1])
        self._under_way = vehicles, course[:, 1:]
        return Measurement(*done)

    def brake(self, plans: AcceptedPlans, elapsed: float) -> None:
        vehicles, course = plans.course(plans.scenario.profile.horizon)
        onset = math.ceil(round(elapsed / SAMPLE_TIME, 6))
        plans.brake(vehicles, braked(plans.scenario, vehicles, course, onset), self.lead)
        vehicles, course = plans.course(1)
        self._under_way = vehicles, course[:, 1:]

    def brake_alone(self, elapsed: float) -> None:
        """They never leave their plans."""

    def resting_pose(self, vehicle: int) -> Pose | None:
        return None

    def anchor(self, vehicle: int, pose: Pose) -> None:
        """It is where its plan says."""

    def confirm(self, vehicle: int) -> bool:
        return False

    def expect(self, vehicle: int) -> Pose | None:
        return None

    def admit(self, vehicle: int, pose: Pose) -> None:
        """None is physical."""
