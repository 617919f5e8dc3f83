"""The centralized planner: the plans of least summed cost that are disjoint.

One A* over all vehicles would have 12ⁿ children to a node. This finds the same optimum by
conflict-based search. Each vehicle plans alone. Where two plans share a point at some time, one of
the two has to keep off that point then, and both cases are followed up, the cheapest first.
Vehicles are searched together only once their best plans have met.
"""

import heapq
from collections.abc import Mapping
from itertools import combinations, count
from typing import NamedTuple

import numpy as np
import shapely
from numpy.typing import NDArray

from pdmpc_core.geometry.convex import SLICES_OF_A_STEP, Polygons
from pdmpc_core.geometry.shapes import rectangle
from pdmpc_core.messages import Outcome, Plan
from pdmpc_core.scenario import Scenario
from pdmpc_core.scenario.reference import cost_of
from pdmpc_planner.method.agents import Agent
from pdmpc_planner.search.astar import Search
from pdmpc_planner.search.problem import Problem

MAX_BRANCHES = 1000  # for one set of vehicles in one step
_POINT = rectangle(1e-6, 1e-6)
_TIE = 1e-10  # m²


class Subproblem(NamedTuple):
    """One vehicle's share of the joint problem."""

    own: Agent
    known: Plan  # all vehicles' known plans are disjoint, and are the ones to beat
    problem: Problem | None  # None if it has to take that plan
    coupled: frozenset[int]


class _Branch(NamedTuple):
    cost: float
    plan: Plan
    occupancy: Polygons
    banned: tuple[Polygons, ...] = ()  # the points that it had to keep off


_Options = dict[int, _Branch]


class Centralized:
    """The joint problem of one step."""

    def __init__(
        self, searches: Mapping[Scenario, Search], parts: Mapping[int, Subproblem]
    ) -> None:
        self.work = dict.fromkeys(parts, 0)
        self.cut_short: set[int] = set()  # these vehicles' plans may not be the best
        self._searches = searches
        self._parts = parts
        self._known = {v: self._option(part, part.known.trims) for v, part in parts.items()}
        self._alone = {v: self._best(v, ()) or self._known[v] for v in parts}

    def solve(self) -> dict[int, Plan]:
        options = dict(self._alone)
        groups = {vehicle: frozenset([vehicle]) for vehicle in options}
        while pair := self._conflict(options, groups):
            group = groups[pair[0]] | groups[pair[1]]
            groups |= dict.fromkeys(group, group)
            options |= self._together(sorted(group))
        return {vehicle: option.plan for vehicle, option in options.items()}

    def _together(self, group: list[int]) -> _Options:
        known, serial = {vehicle: self._known[vehicle] for vehicle in group}, count()
        root = {vehicle: self._alone[vehicle] for vehicle in group}
        queue, bound = [(_total(root), next(serial), root)], _total(known) - _TIE
        for _ in range(MAX_BRANCHES):
            if not queue or queue[0][0] >= bound:
                return known
            _, _, options = heapq.heappop(queue)
            if (pair := self._conflict(options)) is None:
                return options
            point = _shared_point(*(options[vehicle].occupancy for vehicle in pair))
            for vehicle in pair:
                if option := self._best(vehicle, (*options[vehicle].banned, point)):
                    child = options | {vehicle: option}
                    heapq.heappush(queue, (_total(child), next(serial), child))
        self.cut_short.update(group)
        cheaper = (options for total, _, options in sorted(queue) if total < bound)
        return next((options for options in cheaper if not self._conflict(options)), known)

    def _conflict(
        self, options: _Options, groups: Mapping[int, frozenset[int]] | None = None
    ) -> tuple[int, int] | None:
        """Two whose plans overlap, and that are not in one of the groups."""
        for a, b in combinations(options, 2):
            apart = b in self._parts[a].coupled and not (groups and b in groups[a])
            if apart and options[a].occupancy.overlaps(options[b].occupancy):
                return a, b
        return None

    def _best(self, vehicle: int, banned: tuple[Polygons, ...]) -> _Branch | None:
        """The known plan and the current one may be taken even where the search would not."""
        part, options = self._parts[vehicle], [self._known[vehicle]]
        if part.problem:
            problem = part.problem._replace(obstacles=[*part.problem.obstacles, *banned])
            scenario = part.own.scenario
            solution = self._searches[scenario].solve(problem, scenario.settings.planning.budget)
            self.work[vehicle] += solution.work
            if solution.outcome == Outcome.BUDGET_SPENT:
                self.cut_short.add(vehicle)
            options += [self._option(part, t) for t in (solution.trims, part.own.plan.trims) if t]
        free = [option for option in options if not any(map(option.occupancy.overlaps, banned))]
        return min(free, key=lambda option: option.cost)._replace(banned=banned) if free else None

    def _option(self, part: Subproblem, trims: tuple[int, ...]) -> _Branch:
        scenario, plan = part.own.scenario, part.known._replace(trims=trims)
        cost = cost_of(scenario, plan, part.own.speed, part.own.state.waited)
        return _Branch(cost, plan, scenario.automaton.occupancy(plan))


def _total(options: _Options) -> float:
    return sum([option.cost for option in options.values()])


def _shared_point(first: Polygons, second: Polygons) -> Polygons:
    """In the middle of the largest overlap, so that keeping off it rules out many plans."""
    steps = np.flatnonzero(_boxes_meet(first, second).all(axis=1)).tolist()
    shapes = [
        [shapely.polygons(s) for h in steps for s in plan.sliced(h)] for plan in (first, second)
    ]
    shared = shapely.intersection(shapes[0], shapes[1])
    index = int(np.where(shapely.is_empty(shared), -1, shapely.area(shared)).argmax())
    if shared[index].is_empty:  # they touch only by rounding
        index = int(shapely.distance(*shapes).argmin())
        shared[index] = shapely.shortest_line(shapes[0][index], shapes[1][index])
    outline = _POINT + shapely.get_coordinates(shared[index].centroid)[0]
    step, moment = divmod(index, SLICES_OF_A_STEP)
    point = Polygons([outline], [steps[step]])
    point.cut(Polygons([outline + (k != moment) for k in range(SLICES_OF_A_STEP)]))
    return point


def _boxes_meet(first: Polygons, second: Polygons) -> NDArray[np.bool_]:
    a, b = first.extents(), second.extents()
    return np.asarray((a[:, :2] <= b[:, 2:]) & (b[:, :2] <= a[:, 2:]))
