"""What a map tells its traffic: lights, stop lines and signs, and where traffic comes from."""

from dataclasses import dataclass
from typing import Literal

from pdmpc_core.geometry import Array

Sign = Literal["", "give-way", "stop"]


@dataclass(frozen=True)
class Light:
    """All lamps that change together."""

    id: int
    cycle: tuple[tuple[int, float], ...] = ()  # each `Colour` with its seconds; a map may have none
    offset: float = 0.0  # s of driving at which a cycle begins
    junction: int = 0  # equal and not 0 for lights that take turns, in their order on the road


@dataclass(frozen=True, eq=False)
class StopLine:
    """Where a vehicle's nose waits. Its sign holds only while it has no light, or that is off."""

    lanelet: int  # the one that leads to it
    ends: Array  # (2, 2), across the lane
    light: int | None = None
    sign: Sign = ""
    onward: tuple[int, ...] = ()  # it binds only those that take one of these successors; or all


@dataclass(frozen=True)
class Flow:
    """Vehicles that come onto the map and leave it again. A place is any one of its lanelets."""

    origin: tuple[int, ...]
    destination: tuple[int, ...]
    rate: float = 0.0  # vehicles an hour, at random times
    via: tuple[tuple[int, ...], ...] = ()
    begin: float = 0.0  # s
    end: float | None = None
    even: bool = False  # they come at equal intervals, the first at the beginning
    times: tuple[float, ...] = ()  # s, rising; in the place of a rate
    hand_driven: float = 0.0  # a share
    type: str = "default"  # the name of its vehicles'
