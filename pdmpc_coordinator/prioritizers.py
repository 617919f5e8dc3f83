"""Ways to rank the vehicles. A ranking is a total order, so the coupling graph is acyclic."""

import random
from collections import Counter
from collections.abc import Collection, Sequence

from pdmpc_coordinator.graph import CouplingGraph


class TimeToCollisionPrioritizer:
    """Whoever has right of way plans first."""

    def prioritize(self, graph: CouplingGraph) -> Sequence[int]:
        return graph.vehicles


class ConstantPrioritizer:
    """The lower id plans first."""

    def prioritize(self, graph: CouplingGraph) -> Sequence[int]:
        return sorted(graph.vehicles)


class RandomPrioritizer:
    """A new order in each step, drawn from the seed."""

    def prioritize(self, graph: CouplingGraph) -> Sequence[int]:
        return shuffled(graph.vehicles, graph)


class FutureCollisions:
    """The more often a vehicle would meet others if nobody gave way, the earlier it plans."""

    def prioritize(self, graph: CouplingGraph) -> Sequence[int]:
        overlaps: Counter[int] = Counter()
        for pair, meeting in graph.couplings.items():
            overlaps.update(dict.fromkeys(pair, meeting.overlaps))
        return sorted(graph.vehicles, key=lambda vehicle: (-overlaps[vehicle], vehicle))


class Colouring:
    """Vehicles of one colour are not coupled, so few colours make few levels."""

    def prioritize(self, graph: CouplingGraph) -> Sequence[int]:
        import networkx as nx  # it is slow to import, and the default strategies do without

        coupled = nx.Graph()
        coupled.add_nodes_from(sorted(graph.vehicles))
        coupled.add_edges_from(graph.couplings)
        colours = nx.greedy_color(coupled, strategy="saturation_largest_first")
        busiest: Counter[int] = Counter()
        for vehicle, colour in colours.items():
            busiest[colour] = max(busiest[colour], coupled.degree[vehicle])
        return sorted(graph.vehicles, key=lambda v: (-busiest[colours[v]], colours[v], v))


class FirstCome:
    """First come, first served: by the step since which each has had a conflict with another."""

    def __init__(self) -> None:
        self._since: dict[int, int] = {}

    def prioritize(self, graph: CouplingGraph) -> Sequence[int]:
        self._since = {
            vehicle: self._since.get(vehicle, graph.step)
            for pair, meeting in graph.couplings.items()
            if meeting.crossing and meeting.own_gap < 0 and meeting.other_gap < 0
            for vehicle in pair
        }
        return sorted(graph.vehicles, key=lambda vehicle: self._since.get(vehicle, graph.step + 1))


class Explorative:
    """The order from which a round explores: the one that won last, and at first the ids."""

    def __init__(self) -> None:
        self.afresh = False  # it starts from the right of way, which no trial can change
        self._winners: dict[int, Sequence[int]] = {}  # by step, so that a round can be repeated

    def won(self, step: int, order: Sequence[int]) -> None:
        if step:  # a rehearsal comes any number of times
            self._winners = {**self._before(step), step: order}

    def prioritize(self, graph: CouplingGraph) -> Sequence[int]:
        if self.afresh:
            return graph.vehicles
        rank = {v: k for order in self._before(graph.step).values() for k, v in enumerate(order)}
        return sorted(graph.vehicles, key=lambda vehicle: (rank.get(vehicle, len(rank)), vehicle))

    def _before(self, step: int) -> dict[int, Sequence[int]]:
        """The latest winner of an earlier step, if there is one."""
        return dict([item for item in self._winners.items() if item[0] < step][-1:])


def shuffled(vehicles: Collection[int], graph: CouplingGraph) -> list[int]:
    return random.Random(f"{graph.seed} {graph.step}").sample(sorted(vehicles), len(vehicles))
