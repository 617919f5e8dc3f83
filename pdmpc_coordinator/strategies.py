"""Choosing strategies by name or as `module:Class`, and holding them to their protocols."""

import math
import operator
import sys
import traceback
from collections.abc import Collection, Iterator, Mapping, Set
from contextlib import contextmanager
from dataclasses import replace
from importlib import import_module
from pathlib import Path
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
from pdmpc_core.errors import InputError, PdmpcError, RunError
from pdmpc_core.messages import Edge
from pdmpc_core.settings.schema import PlanningSettings
from pdmpc_core.text import quoted

PRIORITIZERS: Mapping[str, type[Prioritizer]] = {
    "time-to-collision": prioritizers.TimeToCollision,
    "constant": prioritizers.Constant,
    "random": prioritizers.Random,
    "future-collisions": prioritizers.FutureCollisions,
    "colouring": prioritizers.Colouring,
}
WEIGHERS: Mapping[str, type[Weigher]] = {
    "time-to-collision": weighers.TimeToCollision,
    "distance": weighers.Distance,
    "constant": weighers.Constant,
}
PARTITIONERS: Mapping[str, type[Partitioner]] = {
    "greedy": partitioners.Greedy,
    "split-and-merge": partitioners.SplitAndMerge,
}


class _BreachError(Exception):
    """A strategy does not keep to its protocol."""


class Strategies:
    def __init__(self, settings: PlanningSettings) -> None:
        self._settings = settings
        self.sources: list[Path] = []  # the files of the user's own strategies
        self._prioritizer: Prioritizer = self._load("prioritizer", "prioritize", PRIORITIZERS)
        self._weigher: Weigher = self._load("weigher", "weigh", WEIGHERS)
        self._partitioner: Partitioner = self._load("partitioner", "partition", PARTITIONERS)

    def arrange(
        self,
        graph: CouplingGraph,
        limit: int,
        stuck: Collection[int] = (),
        first: Collection[int] = (),
    ) -> tuple[dict[int, int], list[Edge]]:
        """The vehicles' levels, highest priority first, and the directed edges.

        Stuck vehicles swap ranks at random, or the reachable set of one that cannot move would
        keep those below it from moving for ever. Those in `first` then go before all others.
        """
        # Read-only, so that a strategy cannot change what its answer is checked against.
        couplings = MappingProxyType(graph.couplings)
        graph = replace(graph, vehicles=tuple(graph.vehicles), couplings=couplings)
        failed = f"failed at step {graph.step}"
        with self._blaming("prioritizer", RunError, failed):
            order = _order(self._prioritizer.prioritize(graph), graph.vehicles)
        if stuck:
            turns = prioritizers.shuffled(stuck, graph)
            order = [turns.pop() if vehicle in stuck else vehicle for vehicle in order]
            order.sort(key=lambda vehicle: vehicle not in first)
        with self._blaming("weigher", RunError, failed):
            weights = _directed(self._weigher.weigh(graph), couplings, order)
        with self._blaming("partitioner", RunError, failed):
            sequential: Collection[Pair] = weights
            if limit:
                chosen = self._partitioner.partition(MappingProxyType(weights), limit)
                sequential = _edges(chosen, weights)
            levels = levels_of(order, sequential)
            if limit and (count := max(levels.values(), default=0)) > limit:
                raise _BreachError(f"it made {count} levels; the limit is {limit}")
        return levels, [Edge(*edge, weight, edge in sequential) for edge, weight in weights.items()]

    def _load(self, key: str, method: str, built_in: Mapping[str, type]) -> Any:
        name: str = getattr(self._settings, key)
        if name in built_in:
            return built_in[name]()
        with self._blaming(key, InputError, "cannot be loaded"):
            module_name, _, attribute = name.partition(":")
            if not attribute:
                raise _BreachError(f"expected {', '.join(built_in)} or module:Class")
            if "/" in module_name or module_name.endswith(".py"):
                raise _BreachError("name the module as in an import, without folder and .py")
            if str(Path.cwd()) not in sys.path:  # as `python -m` would, but after all installed
                sys.path.append(str(Path.cwd()))
            module = import_module(module_name)
            strategy = getattr(module, attribute)()
            if not callable(getattr(strategy, method, None)):
                raise _BreachError(f"it has no method {method}()")
        if source := getattr(module, "__file__", None):
            self.sources.append(Path(source))
        return strategy

    @contextmanager
    def _blaming(self, key: str, kind: type[PdmpcError], what: str) -> Iterator[None]:
        try:
            yield
        except (Exception, SystemExit) as error:
            name = getattr(self._settings, key)
            told = _told(error, name.partition(":")[0])
            raise kind(f"planning.{key}: {quoted(name)} {what}: {told}") from error


def _order(answer: Any, vehicles: Collection[int]) -> list[int]:
    if answer is None or isinstance(answer, Mapping | Set):
        raise _BreachError(f"it must return the vehicles in order, not {quoted(answer)}")
    order = list(map(operator.index, answer))
    if sorted(order) != sorted(vehicles):
        raise _BreachError(f"it must return each vehicle exactly once, not {quoted(order)}")
    return order


def _directed(answer: Any, pairs: Collection[Pair], order: list[int]) -> dict[Pair, float]:
    if not isinstance(answer, Mapping):
        raise _BreachError(f"it must return a weight for each pair, not {quoted(answer)}")
    rank = {vehicle: place for place, vehicle in enumerate(order)}
    weights = {}
    for a, b in pairs:
        try:
            weight = float(answer[a, b])
        except KeyError:
            raise _BreachError(f"it gave the pair {a, b} no weight") from None
        if not 0 <= weight < math.inf:
            raise _BreachError(f"the weight of {a, b} is {weight}; it must be finite and from 0")
        weights[(a, b) if rank[a] < rank[b] else (b, a)] = weight
    return weights


def _edges(answer: Any, given: Collection[Pair]) -> set[Pair]:
    if answer is None:
        raise _BreachError("it must return the sequential edges, not None")
    edges = set(map(tuple, answer))
    if strangers := edges.difference(given):
        raise _BreachError(f"it was not given the edge {quoted(strangers.pop())}")
    return edges


def _told(error: BaseException, module: str) -> str:
    """The error and the last line of the strategy's package that led to it, without traceback."""
    if isinstance(error, _BreachError):
        return str(error)
    places = [
        f" ({frame.f_code.co_filename}, line {line})"
        for frame, line in traceback.walk_tb(error.__traceback__)
        if frame.f_globals.get("__name__", "").partition(".")[0] == module.partition(".")[0]
    ]
    return f"{type(error).__name__}: {error}{''.join(places[-1:])}"
