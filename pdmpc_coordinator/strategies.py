"""The coordinator's strategies, held to their protocols."""

import math
import operator
from collections.abc import Collection, Mapping, Set
from dataclasses import replace
from types import MappingProxyType
from typing import Any

from pdmpc_coordinator import partitioners, prioritizers, weighers
from pdmpc_coordinator.graph import (
    CouplingGraph,
    Pair,
    Partitioner,
    Prioritizer,
    Weigher,
    levels_of,
)
from pdmpc_core.messages import Edge
from pdmpc_core.settings.schema import PlanningSettings, Rules
from pdmpc_core.settings.strategy import Strategy
from pdmpc_core.strategies import BreachError, StrategyLoader
from pdmpc_core.text import quoted

PRIORITIZERS: Mapping[str, type[Prioritizer]] = {
    "time-to-collision": prioritizers.TimeToCollisionPrioritizer,
    "constant": prioritizers.ConstantPrioritizer,
    "random": prioritizers.RandomPrioritizer,
    "future-collisions": prioritizers.FutureCollisions,
    "colouring": prioritizers.Colouring,
    "first-come": prioritizers.FirstCome,
    "explorative": prioritizers.Explorative,
    "optimal": prioritizers.TimeToCollisionPrioritizer,  # for the cut, and to break ties
}
WEIGHERS: Mapping[str, type[Weigher]] = {
    "time-to-collision": weighers.TimeToCollisionWeigher,
    "distance": weighers.DistanceWeigher,
    "constant": weighers.ConstantWeigher,
    "random": weighers.RandomWeigher,
}
PARTITIONERS: Mapping[str, type[Partitioner]] = {
    "greedy": partitioners.Greedy,
    "split-and-merge": partitioners.SplitAndMerge,
}


class Strategies:
    def __init__(self, settings: PlanningSettings, constraints: Rules = "reservations") -> None:
        automatic = "split-and-merge" if constraints == "paper" else "greedy"
        settings = replace(settings, partitioner=settings.partitioner or Strategy(automatic))
        self._loader = loader = StrategyLoader(settings)
        self._prioritizer: Prioritizer = loader.load("prioritizer", PRIORITIZERS)
        self._weigher: Weigher = loader.load("weigher", WEIGHERS)
        self._partitioner: Partitioner = loader.load("partitioner", PARTITIONERS)

    @property
    def explorative(self) -> prioritizers.Explorative | None:
        prioritizer = self._prioritizer
        return prioritizer if isinstance(prioritizer, prioritizers.Explorative) else None

    def rank(self, graph: CouplingGraph) -> list[int]:
        with self._loader.blaming("prioritizer", graph.step):
            return _order(self._prioritizer.prioritize(graph), graph.vehicles)

    def arrange(
        self, graph: CouplingGraph, order: list[int], limit: int
    ) -> tuple[dict[int, int], list[Edge]]:
        """The vehicles' levels, highest priority first, and the directed edges."""
        with self._loader.blaming("weigher", graph.step):
            weights = _directed(self._weigher.weigh(graph), graph.couplings, order)
        with self._loader.blaming("partitioner", graph.step):
            sequential: Collection[Pair] = weights
            if limit:
                chosen = self._partitioner.partition(MappingProxyType(weights), limit)
                sequential = _edges(chosen, weights)
            levels = levels_of(order, sequential)
            if limit and (count := max(levels.values(), default=0)) > limit:
                raise BreachError(f"it made {count} levels; the limit is {limit}")
        return levels, [Edge(*edge, weight, edge in sequential) for edge, weight in weights.items()]


def _order(answer: Any, vehicles: Collection[int]) -> list[int]:
    if answer is None or isinstance(answer, Mapping | Set):
        raise BreachError(f"it must return the vehicles in order, not {quoted(answer)}")
    order = list(map(operator.index, answer))
    if sorted(order) != sorted(vehicles):
        raise BreachError(f"it must return each vehicle exactly once, not {quoted(order)}")
    return order


def _directed(answer: Any, pairs: Collection[Pair], order: list[int]) -> dict[Pair, float]:
    if not isinstance(answer, Mapping):
        raise BreachError(f"it must return a weight for each pair, not {quoted(answer)}")
    rank = {vehicle: place for place, vehicle in enumerate(order)}
    weights = {}
    for a, b in pairs:
        try:
            weight = float(answer[a, b])
        except KeyError:
            raise BreachError(f"it gave the pair {a, b} no weight") from None
        if not 0 <= weight < math.inf:
            raise BreachError(f"the weight of {a, b} is {weight}; it must be finite and from 0")
        weights[(a, b) if rank[a] < rank[b] else (b, a)] = weight
    return weights


def _edges(answer: Any, given: Collection[Pair]) -> set[Pair]:
    if answer is None:
        raise BreachError("it must return the sequential edges, not None")
    edges = set(map(tuple, answer))
    if strangers := edges.difference(given):
        raise BreachError(f"it was not given the edge {quoted(strangers.pop())}")
    return edges
