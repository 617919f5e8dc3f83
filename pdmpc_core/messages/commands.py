"""What users tell a fleet while it drives, and what they hear back."""

from enum import IntEnum
from typing import NamedTuple

from pdmpc_core.records import record


@record
class Command(NamedTuple):
    """Any node or program to the plants. Each kind takes only some of the fields."""

    kind: str
    vehicle: int = 0
    place: tuple[float, ...] = ()  # x and y, and perhaps a yaw
    lanelets: tuple[int, ...] = ()
    speed: float = 0.0
    name: str = ""  # of an obstacle
    length: float = 0.0  # of an obstacle; 0 for a vehicle's
    width: float = 0.0
    id: int = 0  # it is carried out once, however often this comes
    priority: int = 0  # the higher goes first
    light: int = 0
    colour: str = ""  # for it: green, red, or cycle for its own again


class CommandState(IntEnum):
    ACCEPTED = 0
    DONE = 1
    REFUSED = 2  # nothing has changed
    FAILED = 3  # after it was accepted


@record
class Receipt(NamedTuple):
    """What has become of a command. One that is accepted gets a second receipt when it ends."""

    run: int
    step: int
    time: float  # s of driving
    command: Command
    state: int
    reason: str  # snake_case; empty unless it was refused or has failed
    text: str

    @property
    def joining(self) -> int:
        """The vehicle that needs a planner from now on, or 0."""
        accepted = self.command.kind == "join" and self.state == CommandState.ACCEPTED
        return self.command.vehicle if accepted else 0


@record
class Feedback(NamedTuple):
    """Plant to monitor, once a step while vehicles drive to goals."""

    run: int
    time: float
    commands: tuple[int, ...]  # the ids of the goals
    poses: tuple[float, ...]  # x, y and yaw of each one's vehicle
    remaining: tuple[float, ...]  # m along its route
