"""The paper's ranking by the time to collision, from what each pair would prefer.

A vehicle whose plan ends on another's way goes first. Otherwise the one with the shorter time to
the point of conflict does. Where these wishes form a cycle, its weakest gives in.
"""

from collections.abc import Iterable, Mapping

from pdmpc_coordinator.graph import Pair
from pdmpc_core.messages import Encounter

_MUST, _CROSSING = 1e6, 1e3  # strengths that set the three kinds of wish apart


def nearest_first(vehicles: Iterable[int], encounters: Mapping[Pair, Encounter]) -> list[int]:
    before: dict[int, dict[int, float]] = {vehicle: {} for vehicle in vehicles}
    for (own, other), meeting in encounters.items():
        if meeting.own_gap >= 0 or meeting.other_gap >= 0:
            if meeting.own_gap >= 0 and meeting.other_gap >= 0:  # nose to nose
                own_first = meeting.own_gap > meeting.other_gap
            else:
                own_first = meeting.other_gap >= 0
            strength = _MUST - max(meeting.own_gap, meeting.other_gap)
        else:
            lead = meeting.other_time - meeting.own_time
            own_first, strength = lead >= 0, abs(lead) + _CROSSING * meeting.crossing
        first, second = (own, other) if own_first else (other, own)
        before.setdefault(first, {})
        before.setdefault(second, {})[first] = strength
    return acyclic_order(before)


def acyclic_order(before: dict[int, dict[int, float]]) -> list[int]:
    """Sort topologically, dropping the weakest edge of each cycle that is met.

    `before[b][a]` is how strongly a should come before b. The search runs depth first along those
    edges, and takes them out as it goes.
    """
    order: list[int] = []
    placed: set[int] = set()
    for root in before:
        path = [] if root in placed else [root]
        while path:
            wishes = before[path[-1]]
            for earlier in [vehicle for vehicle in wishes if vehicle in placed]:
                del wishes[earlier]
            if not wishes:
                placed.add(path[-1])
                order.append(path.pop())
            elif (earlier := next(iter(wishes))) not in path:
                path.append(earlier)
            else:
                cycle = [*path, earlier]
                links = range(path.index(earlier), len(path))
                weakest = min(links, key=lambda k: before[cycle[k]][cycle[k + 1]])
                del before[cycle[weakest]][cycle[weakest + 1]]
                del path[weakest + 1 :]
    return order
