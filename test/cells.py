"""The right of way on layouts of cells, small enough to try everything that can happen.

A route is a loop of letters, and a digit is a cell of a conflict zone. A vehicle stands for the end
of its plan. The order is the coordinator's own.
"""

from copy import copy
from functools import cache, cached_property
from itertools import compress, permutations, product

import networkx as nx

from pdmpc_coordinator.right_of_way import Order, RightOfWay
from pdmpc_core.messages import Encounter, Report

LONG = 1e6  # s


class Layout:
    def __init__(self, *starts, beyond=1):
        """Each start is a route, turned so that its vehicle stands on the first cell."""
        self.routes = dict(enumerate(starts))
        self.beyond = beyond
        self._start = (0,) * len(starts)
        self.way = cache(self.way)

    def way(self, vehicle, station, beyond):
        """The place first."""
        route = self.routes[vehicle] * 3
        end = station + beyond
        while route[end].isdigit():
            end += 1
        return route[station : end + 1]

    def round(self, stations, ranking, last=(), unheard=None, overdue=None):
        """Who gives way to whom, and who may move. One that is `unheard` may just have moved."""
        ways = [self.way(v, station, self.beyond) for v, station in enumerate(stations)]
        taken = {way[0] for way in ways}
        if unheard is not None:
            before = (stations[unheard] - 1) % len(self.routes[unheard])
            ways[unheard] = self.way(unheard, before, self.beyond + 1)
        heard = [vehicle for vehicle in ranking if vehicle != unheard]
        meetings = {
            (a, b): meeting(ways[a], b, ways[b], b != unheard)
            for a, b in product(heard, self.routes)
            if a != b and not set(ways[a]).isdisjoint(ways[b])
        }
        reports = {v: Report(0, 0, 1, v, 0, 0, 0.0, 0, LONG * (v == overdue), ()) for v in heard}
        once = {(a, b): m for (a, b), m in meetings.items() if a < b or b == unheard}
        coordinator = copy(_COORDINATOR)
        coordinator._latest = Order(give_way=last)
        places, _, _, give_way, _ = coordinator.settle(heard, reports, once)
        free = []
        for vehicle in filter(heard.__contains__, places):
            cell = ways[vehicle][1]
            minded = [ways[other] for own, other in give_way if own == vehicle]
            if cell not in taken and not any(cell in way for way in minded):
                free.append(vehicle)
                taken.add(cell)  # as the safety rules see to
        return frozenset(give_way), free

    def moved(self, stations, vehicles):
        return tuple((s + (v in vehicles)) % len(self.routes[v]) for v, s in enumerate(stations))

    @cached_property
    def states(self):
        """All that it can get to, under any ranking and whichever messages are lost."""
        lossy = len(self.routes) < 4  # or there would be too many
        seen, pending = set(), [(self._start, (), None)]
        while pending:
            stations, last, unheard = pending.pop()
            for order, free in {
                (order, (*free,))
                for ranking in permutations(self.routes)
                for order, free in [self.round(stations, ranking, last, unheard)]
            }:
                for chosen in product((False, True), repeat=len(free)):
                    movers = list(compress(free, chosen))
                    after = self.moved(stations, movers)
                    states = {(after, (), None), *((after, order, v) for v in movers if lossy)}
                    pending += states - seen
                    seen |= states
        return {stations for stations, _, _ in seen}

    def jams(self):
        """Whether it can get to where some ranking lets nobody move."""
        cases = product(self.states, permutations(self.routes))
        return not all(self.round(stations, ranking)[1] for stations, ranking in cases)

    def starves(self):
        """Whether some rankings keep the vehicle that has stood the longest standing for ever."""
        for vehicle in self.routes:
            standing = nx.DiGraph(
                (stations, self.moved(stations, free))
                for stations, ranking in product(self.states, permutations(self.routes))
                if vehicle not in (free := self.round(stations, ranking, overdue=vehicle)[1])
            )
            if not nx.is_directed_acyclic_graph(standing):
                return True
        return False


_COORDINATOR = RightOfWay(0.2)


def meeting(own, other, theirs, heard):
    gaps = [a.find(b[0], 1) for a, b in ((own, theirs), (theirs, own))]
    return Encounter(other, True, True, 0.0, 0.0, 0.0, *gaps, 0, heard)
