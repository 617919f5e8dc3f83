"""Ways to choose the sequential edges under a level limit. Both are heuristics."""

from collections import defaultdict
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping
from functools import cache

from pdmpc_coordinator.graph import Pair, levels_of

_Group = frozenset[int]


class Greedy:
    """Make each edge sequential, heaviest first, unless that would pass the limit.

    Among equal weights the lower id goes first: of the vehicle below, then of the one above.
    """

    def partition(self, weights: Mapping[Pair, float], limit: int) -> Collection[Pair]:
        # For each vehicle, the edges on the longest sequential path that ends or starts there.
        ending: dict[int, int] = defaultdict(int)
        starting: dict[int, int] = defaultdict(int)
        successors: dict[int, list[int]] = defaultdict(list)
        predecessors: dict[int, list[int]] = defaultdict(list)
        chosen = []
        for edge in sorted(weights, key=lambda edge: (-weights[edge], edge[1], edge[0])):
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
        import networkx as nx  # it is slow to import, and the default strategies do without

        if limit == 1:
            return []
        directed = nx.DiGraph(sorted(weights))
        above = {v: list(directed.pred[v]) for v in nx.topological_sort(directed)}

        @cache
        def fits(group: _Group) -> bool:
            order = [vehicle for vehicle in above if vehicle in group]
            inside = [(a, b) for b in order for a in above[b] if a in group]
            return max(levels_of(order, inside).values()) <= limit

        components = map(frozenset, nx.weakly_connected_components(directed))
        group_of = {v: group for group in _split(components, weights, fits) for v in group}
        while joined := next(filter(fits, _unions(group_of, weights)), None):
            group_of |= dict.fromkeys(joined, joined)
        return [edge for edge in weights if group_of[edge[0]] is group_of[edge[1]]]


def _split(
    groups: Iterable[_Group], weights: Mapping[Pair, float], fits: Callable[[_Group], bool]
) -> Iterator[_Group]:
    import networkx as nx

    pending = list(groups)
    while pending:
        group = pending.pop()
        if fits(group):
            yield group
            continue
        graph = nx.Graph()
        graph.add_nodes_from(sorted(group))
        graph.add_weighted_edges_from((*e, w) for e, w in weights.items() if group.issuperset(e))
        # A cut through edges without weight may leave a half in pieces.
        pieces = list(nx.connected_components(graph))
        pending += map(frozenset, pieces if pieces[1:] else nx.stoer_wagner(graph)[1])


def _unions(group_of: Mapping[int, _Group], weights: Mapping[Pair, float]) -> list[_Group]:
    """Each two groups with weight between them, as one, the heaviest first."""
    between: dict[_Group, float] = defaultdict(float)
    for (above, below), weight in weights.items():
        if weight > 0 and group_of[above] is not group_of[below]:
            between[group_of[above] | group_of[below]] += weight
    return sorted(between, key=between.__getitem__, reverse=True)
