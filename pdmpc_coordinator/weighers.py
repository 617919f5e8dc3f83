"""Ways to say how much each coupling gains from being sequential."""

import math
import random
from collections.abc import Mapping

from pdmpc_coordinator.graph import CouplingGraph, Pair


class TimeToCollisionWeigher:
    """The sooner both can be at the point of conflict, and the closer together, the heavier."""

    def weigh(self, graph: CouplingGraph) -> Mapping[Pair, float]:
        return {
            pair: math.exp(-max(m.own_time, m.other_time, 0) - abs(m.own_time - m.other_time) / 4)
            for pair, m in graph.couplings.items()
        }


class DistanceWeigher:
    """From 1 for vehicles at the same place to 0 for those that can only just meet."""

    def weigh(self, graph: CouplingGraph) -> Mapping[Pair, float]:
        return {
            pair: max(0.0, 1 - meeting.distance / (2 * graph.reach))
            for pair, meeting in graph.couplings.items()
        }


class ConstantWeigher:
    def weigh(self, graph: CouplingGraph) -> Mapping[Pair, float]:
        return dict.fromkeys(graph.couplings, 0.5)


class RandomWeigher:
    """Uniform, and drawn anew in each step from the seed."""

    def weigh(self, graph: CouplingGraph) -> Mapping[Pair, float]:
        draw = random.Random(f"weights {graph.seed} {graph.step}")
        return {pair: draw.random() for pair in sorted(graph.couplings, key=sorted)}
