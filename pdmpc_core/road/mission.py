"""What each vehicle is to drive."""

from dataclasses import dataclass

from pdmpc_core.geometry import Pose


@dataclass(frozen=True)
class Itinerary:
    """Lanelets in driving order. Each is a successor or a neighbour of the one before."""

    lanelets: tuple[int, ...]
    loop: bool
    goal: tuple[float, float] | None = None  # where a trip ends, if before its last lanelet does
    start: tuple[float, float] | None = None  # a lane change on the first lanelet comes after it


@dataclass(frozen=True)
class Mission:
    vehicle: int
    route: int  # index into the scenario's itineraries
    start: Pose  # on the route; for a trip, near its beginning
    speed: float | None = None  # m/s; None for the automaton's top speed
    pinned: bool = False  # the user chose the route, so a lab car may not be given another
    cooperative: bool = True
