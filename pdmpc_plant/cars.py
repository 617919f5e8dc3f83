"""What the plant drives, and the cars that follow their plans exactly."""

from dataclasses import dataclass
from typing import Protocol

from pdmpc_core.geometry import Array
from pdmpc_core.messages import Event, Obstacle
from pdmpc_plant.ledger import Ledger


@dataclass(frozen=True)
class Observation:
    """What the cars did since the last tick."""

    vehicles: tuple[int, ...]
    motion: Array  # [vehicle, sample, (x, y, yaw, speed)]; at step 0 one sample, else one step's
    obstacles: tuple[Obstacle, ...] = ()  # measured cars that follow no plan; `age` counts to now
    tracking_error: float = 0.0  # m
    events: tuple[Event, ...] = ()


class Cars(Protocol):
    """Simulated or physical cars.

    Cars that need to know their way ahead run `lead` steps behind the ledger. All are delayed
    alike, so plans that are disjoint in the ledger stay disjoint on the road.
    """

    lead: int
    physical: bool  # they park at their goal, and hand-driven ones are measured, not simulated

    def missing(self, ledger: Ledger) -> str:
        """Why the run cannot start yet, or "". May anchor cars where they stand."""

    def drive(self, ledger: Ledger) -> Observation:
        """Follow `ledger.course()` from this tick on. May set cars adrift and anchor them."""


class IdealCars:
    lead = 0
    physical = False

    def __init__(self) -> None:
        self._under_way: tuple[tuple[int, ...], Array] | None = None

    def missing(self, ledger: Ledger) -> str:
        return ""

    def drive(self, ledger: Ledger) -> Observation:
        vehicles, course = ledger.course(1)
        done = self._under_way or (vehicles, course[:, :1])
        self._under_way = vehicles, course[:, 1:]
        return Observation(*done)
