"""What a strategy sees of one round, and the three protocols that strategies follow."""

from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Protocol

from pdmpc_core.messages import Encounter

Pair = tuple[int, int]


@dataclass(frozen=True)
class CouplingGraph:
    step: int
    seed: int
    reach: float  # m that a vehicle covers within the horizon at top speed
    vehicles: Sequence[int]  # those that plan in this round, the one with right of way first
    couplings: Mapping[Pair, Encounter]  # each coupled pair once, as the first of the two sees it


class Prioritizer(Protocol):
    def prioritize(self, graph: CouplingGraph) -> Sequence[int]:
        """All of `graph.vehicles`, highest priority first."""


class Weigher(Protocol):
    def weigh(self, graph: CouplingGraph) -> Mapping[Pair, float]:
        """For each key of `graph.couplings`, how much it gains from being sequential."""


class Partitioner(Protocol):
    def partition(self, weights: Mapping[Pair, float], limit: int) -> Collection[Pair]:
        """Which of the edges (above, below) are sequential. No path may pass `limit` vehicles."""


def levels_of(order: Sequence[int], sequential: Iterable[Pair]) -> dict[int, int]:
    """Each vehicle's computation level, from 1. Every edge must point down `order`."""
    above: dict[int, list[int]] = {vehicle: [] for vehicle in order}
    for source, target in sequential:
        above[target].append(source)
    levels: dict[int, int] = {}
    for vehicle in order:
        levels[vehicle] = 1 + max([levels[source] for source in above[vehicle]], default=0)
    return levels
