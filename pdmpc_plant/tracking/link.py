"""What passes between a controller and the lab, whichever edition carries it.

Times are whole nanoseconds on the lab's clock.
"""

from collections.abc import Collection, Mapping, Sequence
from typing import NamedTuple, Protocol

import numpy as np
from numpy.typing import NDArray

from pdmpc_core.geometry import Array, Pose

Times = NDArray[np.int64]

MILLISECOND = 10**6
SECOND = 10**9
SIMULATED_BEFORE = 10**8 * SECOND  # 1973; a simulated clock starts at 0
SAMPLE = 20 * MILLISECOND  # a car's control cycle
LOOK_AHEAD = 360 * MILLISECOND  # how far ahead a car reads its trajectory
LIFETIME = SECOND  # of a command, from its `valid_after`
STATE_DELAY = 60 * MILLISECOND  # from a state's creation until the lab lists it
MAX_POINTS = 100  # in a trajectory
MAX_CAR_ID = 255
CAR_LENGTH, CAR_WIDTH = 0.22, 0.108  # m


class CarState(NamedTuple):
    """What a car knows of itself."""

    stamp: int
    x: float
    y: float
    yaw: float
    speed: float
    fix_age: int  # since the positioning system last saw it
    spin: float = 0.0  # rad/s; the yaw rate, if it can turn on the spot

    @property
    def pose(self) -> Pose:
        return self.x, self.y, self.yaw


class StateList(NamedTuple):
    """One tick of the lab. A silent car's state is old or absent."""

    time: int
    period: int
    cars: Mapping[int, CarState]


class Trajectory(NamedTuple):
    """Replaces the car's trajectory once it is valid, unless a later one has done so."""

    vehicle: int
    valid_after: int
    times: Times
    points: Array  # rows of x, y, heading, speed along that heading

    @classmethod
    def stub(cls, vehicle: int, pose: Pose, valid_after: int) -> "Trajectory":
        """Too short to follow. The car brakes plainly, and its follower forgets how it steered."""
        times = valid_after + MILLISECOND * np.arange(-1, 2)
        return cls(vehicle, valid_after, times, np.array([(*pose, 0.0)] * 3))

    @classmethod
    def brake(cls, vehicle: int, pose: Pose, now: int) -> "Trajectory":
        """A stub that has expired, so that the car does not log it in every cycle."""
        return cls.stub(vehicle, pose, max(now - LIFETIME, MILLISECOND))  # a clock may begin at 0

    @property
    def is_brake(self) -> bool:
        return not (self.points[:, 3].any() or (self.times > self.valid_after + SAMPLE).any())


class Halt(NamedTuple):
    """Speed zero, which outranks trajectories. A car rolls back on it, so we send none."""

    vehicle: int
    valid_after: int


Command = Trajectory | Halt


class LabClock(Protocol):
    def now(self) -> int: ...


class Link(LabClock, Protocol):
    """The way to the cars."""

    def send(self, commands: Sequence[Trajectory]) -> None:
        """Stamp the commands as created now, in this order, and send them."""


class Bridge(Link, Protocol):
    """A link to a lab in another process, which has to be told that we are ready."""

    start: int | None  # when the lab wants the cars to start, once it has said so
    stopped: bool
    sender: str  # names the process that last signalled or listed states, where that matters

    def announce(self, vehicles: Collection[int]) -> None:
        """Tell the lab that we are ready to drive these."""

    def poll(self) -> StateList | None:
        """Take note of the lab's signals. Return the newest state list, if one has come."""

    def mismatches(self) -> list[str] | None:
        """Why the lab's endpoints and ours do not connect, or None if no lab is in sight."""

    def close(self) -> None: ...


class LabEnd(Protocol):
    """The other end of a bridge."""

    ready: set[int]  # the vehicles whose controller has announced itself

    def poll(self) -> list[tuple[Command, int]]:
        """The commands that have come, each with the time of its creation."""

    def trigger(self, start: int | None) -> None:
        """Signal the start at that time, or the stop."""

    def publish(self, listed: StateList) -> None: ...

    def close(self) -> None: ...


def velocities(points: Array) -> NDArray[np.complex128]:
    return np.asarray(points[:, 3] * np.exp(1j * points[:, 2]))
