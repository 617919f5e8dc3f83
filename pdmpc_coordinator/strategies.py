"""Choosing strategies by name or as `module:Class`, and holding them to their protocols."""

import math
import os
import sys
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from importlib import import_module
from typing import Any

from pdmpc_coordinator import partitioners, prioritizers, weighers
from pdmpc_coordinator.graph import (
    CouplingGraph,
    Partitioner,
    Prioritizer,
    Weigher,
    levels_of,
)
from pdmpc_core.errors import InputError, RunError
from pdmpc_core.messages import Edge
from pdmpc_core.settings.schema import PlanningSettings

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


class Strategies:
    def __init__(self, settings: PlanningSettings) -> None:
        self._settings = settings
        self._prioritizer: Prioritizer = self._load("prioritizer", "prioritize", PRIORITIZERS)
        self._weigher: Weigher = self._load("weigher", "weigh", WEIGHERS)
        self._partitioner: Partitioner = self._load("partitioner", "partition", PARTITIONERS)

    def arrange(self, graph: CouplingGraph, limit: int) -> tuple[dict[int, int], list[Edge]]:
        """The vehicles' levels, highest priority first, and the directed edges."""
        with self._blaming("prioritizer", graph):
            order = [int(vehicle) for vehicle in self._prioritizer.prioritize(graph)]
            if sorted(order) != sorted(graph.vehicles):
                raise ValueError("it must return each vehicle exactly once")
        rank = {vehicle: place for place, vehicle in enumerate(order)}
        with self._blaming("weigher", graph):
            weighed = self._weigher.weigh(graph)
            weights = {
                (a, b) if rank[a] < rank[b] else (b, a): float(weighed[a, b])
                for a, b in graph.couplings
            }
            if not math.isfinite(sum(weights.values())) or min(weights.values(), default=0) < 0:
                raise ValueError("weights must be finite and not negative")
        with self._blaming("partitioner", graph):
            sequential = set(self._partitioner.partition(weights, limit) if limit else weights)
            if not sequential <= weights.keys():
                raise ValueError("it returned an edge that it was not given")
            levels = levels_of(order, sequential)
            if limit and max(levels.values()) > limit:
                raise ValueError(f"it made {max(levels.values())} levels; the limit is {limit}")
        return levels, [Edge(*edge, weight, edge in sequential) for edge, weight in weights.items()]

    @contextmanager
    def _blaming(self, key: str, graph: CouplingGraph) -> Iterator[None]:
        try:
            yield
        except Exception as error:
            raise RunError(
                f"{self._name(key)} failed at step {graph.step}: {_told(error)}"
            ) from error

    def _name(self, key: str) -> str:
        return f"planning.{key}: '{getattr(self._settings, key)}'"

    def _load(self, key: str, method: str, built_in: Mapping[str, type]) -> Any:
        name: str = getattr(self._settings, key)
        if name in built_in:
            return built_in[name]()
        module, _, attribute = name.partition(":")
        if not attribute:
            raise InputError(f"{self._name(key)} is not {', '.join(built_in)} or module:Class")
        if os.getcwd() not in sys.path:  # as `python -m` would, but after everything installed
            sys.path.append(os.getcwd())
        try:
            strategy = getattr(import_module(module), attribute)()
        except Exception as error:
            raise InputError(f"{self._name(key)} cannot be loaded: {_told(error)}") from error
        if not callable(getattr(strategy, method, None)):
            raise InputError(f"{self._name(key)} has no method {method}()")
        return strategy


def _told(error: Exception) -> str:
    """The error and where it was raised, in place of a traceback."""
    trace = error.__traceback__
    while trace and trace.tb_next:
        trace = trace.tb_next
    path = trace.tb_frame.f_code.co_filename if trace else __file__
    own = trace is None or path == __file__ or path.startswith("<")
    place = "" if own or trace is None else f" ({path}, line {trace.tb_lineno})"
    return f"{type(error).__name__}: {error}{place}"
