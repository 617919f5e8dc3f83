"""What passes between the plant and such cars. Times are nanoseconds on the cars' clock."""

from collections.abc import Iterable
from typing import NamedTuple, Protocol

from pdmpc_core.geometry import Pose
from pdmpc_plant.tracking.course import Course
from pdmpc_plant.tracking.link import LabClock


class Reading(NamedTuple):
    vehicle: int
    stamp: int
    pose: Pose  # of the car's centre, on the map
    flaw: str = ""  # why it is no pose, such as "holds NaN"


class Drive(NamedTuple):
    """What a car is told."""

    speed: float = 0.0  # m/s along its axis
    curvature: float = 0.0  # 1/m: its yaw rate over that speed
    spin: float = 0.0  # rad/s besides, for one that can turn on the spot

    @property
    def yaw_rate(self) -> float:
        return self.speed * self.curvature + self.spin


class Port(LabClock, Protocol):
    def listen(self, vehicle: int) -> None:
        """From now on, for this car's pose."""

    def connect(self, vehicle: int) -> None:
        """From now on, it may be told things."""

    def source(self, vehicle: int) -> str:
        """Where its pose should come from, in words."""

    def unheeded(self, vehicle: int) -> str:
        """What is missing for its commands to be heard, or ""."""

    def readings(self) -> Iterable[Reading]:
        """Those that have come since the last call."""

    def drive(self, vehicle: int, drive: Drive) -> None: ...

    def announce(self, vehicle: int, course: Course) -> None:
        """For a car with a tracker of its own."""
