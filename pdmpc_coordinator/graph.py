"""What a strategy sees of one round, and the three protocols that strategies follow."""

from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, NamedTuple, Protocol

from pdmpc_core.messages import Encounter

if TYPE_CHECKING:
    import networkx

Pair = tuple[int, int]


class Standing(NamedTuple):
    """How one vehicle stands in a round."""

    speed: float  # m/s at the start of the step that is planned
    type: str
    priority: int
    waited: float  # s since it last gained ground
    to_goal: float  # m along its route; infinite on a loop
    tags: tuple[str, ...]


@dataclass(frozen=True)
class CouplingGraph:
    step: int
    seed: int
    reach: float  # m that a vehicle covers within the horizon at top speed
    vehicles: Sequence[int]  # those that plan in this round, the one with right of way first
    couplings: Mapping[Pair, Encounter]  # each coupled pair once, as the first of the two sees it
    standings: Mapping[int, Standing] = field(default_factory=dict)  # of those vehicles

    def __getitem__(self, vehicle: int) -> Standing:
        return self.standings[vehicle]

    def to_networkx(self) -> "networkx.Graph[int]":
        """An edge has the fields of its encounter, and as `own` the vehicle that sees it so."""
        import networkx as nx  # it is slow to import, and the default strategies do without

        graph: nx.Graph[int] = nx.Graph()
        graph.add_nodes_from((v, self[v]._asdict()) for v in self.vehicles)
        graph.add_edges_from(
            (a, b, m._asdict() | {"own": a}) for (a, b), m in self.couplings.items()
        )
        return graph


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
