"""Ways to choose the sequential edges under a level limit. Both are heuristics."""

from collections import defaultdict
from collections.abc import Collection, Mapping

import networkx as nx

from pdmpc_coordinator.graph import Pair


class Greedy:
    """Make each edge sequential, heaviest first, unless that would pass the limit."""

    def partition(self, weights: Mapping[Pair, float], limit: int) -> Collection[Pair]:
        # For each vehicle, the edges on the longest sequential path that ends or starts there.
        ending: dict[int, int] = defaultdict(int)
        starting: dict[int, int] = defaultdict(int)
        successors: dict[int, list[int]] = defaultdict(list)
        predecessors: dict[int, list[int]] = defaultdict(list)
        chosen = []
        for edge in sorted(weights, key=weights.__getitem__, reverse=True):
            above, below = edge
            if ending[above] + starting[below] + 2 <= limit:
                chosen.append(edge)
                successors[above].append(below)
                predecessors[below].append(above)
                _lengthen(ending, successors, below, ending[above] + 1)
                _lengthen(starting, predecessors, above, starting[below] + 1)
        return chosen


def _lengthen(
    lengths: dict[int, int], onward: Mapping[int, list[int]], vehicle: int, length: int
) -> None:
    pending = [(vehicle, length)]
    while pending:
        vehicle, length = pending.pop()
        if length > lengths[vehicle]:
            lengths[vehicle] = length
            pending += [(following, length + 1) for following in onward[vehicle]]


class SplitAndMerge:
    """Cut groups that are too deep at their lightest, then join groups while the limit allows.

    Every edge inside a group is sequential.
    """

    def partition(self, weights: Mapping[Pair, float], limit: int) -> Collection[Pair]:
        directed = nx.DiGraph()
        directed.add_weighted_edges_from((*edge, weight) for edge, weight in weights.items())

        def fits(group: frozenset[int]) -> bool:
            return bool(nx.dag_longest_path_length(directed.subgraph(group), weight=None) < limit)

        groups, pending = [], [frozenset(directed)]
        while pending:
            for component in nx.weakly_connected_components(directed.subgraph(pending.pop())):
                if fits(frozenset(component)):
                    groups.append(frozenset(component))
                else:
                    _, halves = nx.stoer_wagner(nx.Graph(directed.subgraph(component)))
                    pending += map(frozenset, halves)

        group_of = {vehicle: group for group in groups for vehicle in group}
        while True:
            between: dict[frozenset[frozenset[int]], float] = defaultdict(float)
            for (above, below), weight in weights.items():
                if group_of[above] != group_of[below]:
                    between[frozenset([group_of[above], group_of[below]])] += weight
            unions = (a | b for a, b in sorted(between, key=between.__getitem__, reverse=True))
            joined = next(filter(fits, unions), None)
            if joined is None:
                return [edge for edge in weights if group_of[edge[0]] == group_of[edge[1]]]
            group_of |= dict.fromkeys(joined, joined)
