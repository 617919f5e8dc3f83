"""Explorative prioritization (arXiv 2501.10781): several orders in the time of one.

A vehicle plans on one level and idles on the others. Here it plans on every level, each time for
another order, and the cheapest order counts. The vehicles of one level form a class, and the
orders are the rows of a Latin square of these classes.

Only sequential edges turn. So each *group* that they connect can choose its row alone: across a
parallel edge, the lower vehicle avoids the upper one whichever rows the two end up with.
"""

import math
import random
from collections.abc import Iterable, Mapping
from dataclasses import dataclass

from pdmpc_coordinator.graph import levels_of
from pdmpc_core.messages import Bid, Candidate, Choice, Clearance, Edge, Schedule

DECIMALS = 8  # of a cost that count, so that rounding breaks no tie


@dataclass
class _Group:
    levels: dict[int, list[int]]  # of each vehicle, in each row
    row: int | None = None  # that it has chosen


class Auction:
    """Hands out the orders of one round, and chooses among them by the planners' bids."""

    def __init__(self, schedule: Schedule, coordinator: int, seed: int, joint: bool) -> None:
        """`joint`: where one vehicle has to fall back, its whole group does."""
        self._schedule = schedule
        self._coordinator = coordinator
        self._joint = joint
        self._bids: dict[int, Bid] = {}
        self._groups: dict[int, _Group] = {}  # by vehicle
        draw = random.Random(f"orders {seed} {schedule.step}")
        classes = dict(zip(schedule.vehicles, schedule.levels, strict=True))
        for members in groups_of(edge for edge in schedule.edges if edge.sequential):
            square = latin_square(max(classes[vehicle] for vehicle in members), draw)
            levels = {v: [row.index(classes[v]) + 1 for row in square] for v in members}
            self._groups |= dict.fromkeys(members, _Group(levels))

    @property
    def over(self) -> bool:
        return all(group.row is not None for group in self._groups.values())

    def explored(self, clearance: Clearance, seconds: float) -> Clearance:
        """With its vehicle's place in each order. The last bid is due in so many seconds."""
        if (group := self._groups.get(clearance.vehicle)) is None:
            return clearance
        others = clearance.sequential
        candidates = [
            Candidate(level, tuple([v for v in others if group.levels[v][row] < level]))
            for row, level in enumerate(group.levels[clearance.vehicle])
        ]
        return clearance._replace(candidates=tuple(candidates), patience=seconds)

    def is_sound(self, bid: Bid) -> bool:
        group = self._groups.get(bid.vehicle)
        return (
            group is not None
            and len(bid.costs) == len(group.levels[bid.vehicle])
            and all(cost >= 0 for cost in bid.costs)
            and 0 <= bid.kept < math.inf
        )

    def take(self, bid: Bid) -> list[Choice]:
        """A group chooses once. A bid that comes later is told of that choice."""
        group = self._groups[bid.vehicle]
        if group.row is not None:
            return [self._choice(bid.vehicle, group.row)]
        self._bids[bid.vehicle] = bid
        return self._choose(group) if group.levels.keys() <= self._bids.keys() else []

    def close(self) -> list[Choice]:
        """Every group chooses by the bids that it has."""
        groups = self._groups.values()
        return [choice for group in groups if group.row is None for choice in self._choose(group)]

    def schedule(self) -> Schedule:
        places = {v: group.levels[v][group.row or 0] for v, group in self._groups.items()}
        return reordered(self._schedule, places)

    def _choose(self, group: _Group) -> list[Choice]:
        bids = [self._bids[vehicle] for vehicle in sorted(group.levels) if vehicle in self._bids]
        totals = []
        for costs in zip(*[bid.costs for bid in bids], strict=True):
            falls_back = self._joint and math.inf in costs
            driven = [
                bid.kept if falls_back or cost == math.inf else cost
                for bid, cost in zip(bids, costs, strict=True)
            ]
            totals.append(round(sum(driven), DECIMALS))
        group.row = totals.index(min(totals)) if totals else 0
        return [self._choice(bid.vehicle, group.row) for bid in bids]

    def _choice(self, vehicle: int, row: int) -> Choice:
        return Choice(self._schedule.run, self._schedule.round, vehicle, self._coordinator, row)


def latin_square(size: int, draw: random.Random) -> list[list[int]]:
    """Of the numbers from 1. The first row rises, and the others are drawn cell by cell."""
    square = [list(range(1, size + 1))]
    while len(square) < size:
        legal = {
            column: set(square[0]).difference(row[column] for row in square)
            for column in range(size)
        }
        row = {}
        while legal and all(legal.values()):  # a dead end begins the row anew
            column = min(legal, key=lambda column: len(legal[column]))
            row[column] = draw.choice(sorted(legal.pop(column)))
            for values in legal.values():
                values.discard(row[column])
        if not legal:
            square.append([row[column] for column in range(size)])
    return square


def groups_of(edges: Iterable[Edge]) -> list[list[int]]:
    """The vehicles that these edges connect, by rising ids."""
    import networkx as nx  # it is slow to import, and the default strategies do without

    graph = nx.Graph([(edge.above, edge.below) for edge in edges])
    return sorted(map(sorted, nx.connected_components(graph)))


def reordered(schedule: Schedule, places: Mapping[int, int]) -> Schedule:
    """With each sequential edge pointing from the earlier place to the later one."""
    order = sorted(schedule.vehicles, key=lambda vehicle: places.get(vehicle, 0))
    edges = [
        edge._replace(above=edge.below, below=edge.above)
        if edge.sequential and places[edge.above] > places[edge.below]
        else edge
        for edge in schedule.edges
    ]
    levels = levels_of(order, [(edge.above, edge.below) for edge in edges if edge.sequential])
    return schedule._replace(
        vehicles=tuple(order), levels=tuple(levels.values()), edges=tuple(edges)
    )
