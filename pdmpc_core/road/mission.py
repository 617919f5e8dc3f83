"""What each vehicle is to drive, until a command says otherwise."""

import math
from dataclasses import dataclass
from typing import ClassVar, NamedTuple

from pdmpc_core.geometry import Pose
from pdmpc_core.messages import Itinerary, Task
from pdmpc_core.road.problems import PlanningProblem
from pdmpc_core.road.rules import Flow

SLOW = 0.6  # of a vehicle's own speed; it overtakes whoever wants to drive slower


@dataclass(frozen=True)
class Mission:
    vehicle: int
    route: int  # index into the scenario's itineraries
    start: Pose  # on the route; for a trip, near its beginning
    speed: float | None = None  # m/s; None for the automaton's top speed
    pinned: bool = False  # the user chose the route, so a lab car may not be given another
    cooperative: bool = True
    reroutes: bool = True  # around a blocked road
    problem: PlanningProblem | None = None  # of the map, which it is to solve
    start_speed: float = 0.0  # m/s
    priority: int = 0  # the higher goes first
    spare: bool = False  # it is off the map until the demand calls for it
    yaw: tuple[float, ...] = ()  # as in a task
    type: int = 0  # index into the scenario's
    found: ClassVar[tuple[Itinerary, ...]] = ()  # its route is one of the scenario's

    @property
    def task(self) -> Task:
        speed = math.inf if self.speed is None else self.speed
        return Task(
            self.route, speed, self.pinned, self.reroutes, priority=self.priority, yaw=self.yaw
        )


@dataclass(frozen=True)
class Transit:
    """One way across the map, for the vehicles of a demand."""

    route: int  # it goes on beyond the last lanelet, so that they leave at speed
    last: int  # the lanelet at whose end they leave
    type: int = 0  # of those that take it
    found: ClassVar[tuple[Itinerary, ...]] = ()


class Stream(NamedTuple):
    """The vehicles of one type in a flow."""

    flow: Flow
    transits: tuple[int, ...]  # indices into the scenario's, one for each lane that it may enter
    number: int  # of the flow, which seeds its arrivals
    lots: tuple[float, float] = (0.0, 1.0)  # it has those arrivals that draw between the two

    @property
    def share(self) -> float:
        return self.lots[1] - self.lots[0]
