"""What messages say of traffic lights, and of vehicles that come and go."""

from enum import IntEnum
from typing import NamedTuple

from pdmpc_core.records import record


class Colour(IntEnum):
    OFF = 0  # dark or blinking, so the signs hold
    GREEN = 1
    YELLOW = 2
    RED = 3  # also with yellow


@record
class Signal(NamedTuple):
    """What a light shows. All times are in s from the moment that this tells of, or infinite."""

    light: int
    colour: int
    age: float  # for which it has shown that
    until_yellow: float  # or red; 0 if it is either
    until_red: float  # 0 if it is
    until_green: float  # the next after that red, as far as is known


@record
class Trip(NamedTuple):
    """Of a vehicle that has left at its goal. Times are in s of driving."""

    vehicle: int
    transit: int  # which of the demand's ways across the map it took
    due: float  # the first step at which it could have entered
    entered: float
    finished: float
