"""Optimal prioritization: the cheapest of all acyclic directions of a group's sequential edges.

It places one vehicle after the other, by dynamic programming. What the rest will decide depends
only on which vehicles are placed and on the plans of those that still have a neighbour to come.
Most orders lead to the same plans, so there are far fewer such states than orders.
"""

import math
from collections.abc import Hashable, Mapping, Sequence
from typing import NamedTuple

from pdmpc.joint.member import Member
from pdmpc_coordinator.exploration import DECIMALS
from pdmpc_core.errors import RunError
from pdmpc_core.messages import Plan

MAX_VEHICLES = 10
MAX_SEARCHES = 20_000  # for one group in one step


class TooManyOrdersError(RunError):
    """The group needs more than `MAX_SEARCHES`."""


class _State(NamedTuple):
    cost: float
    plans: dict[int, Plan]  # in the order of their vehicles
    levels: dict[int, int]

    def placing(self, vehicle: int, member: Member) -> "_State":
        decision, cost = member.trial(self.plans)
        level = 1 + max([self.levels.get(other, 0) for other in member.sequential], default=0)
        plans, levels = self.plans | {vehicle: decision.plan}, self.levels | {vehicle: level}
        return _State(self.cost + cost, plans, levels)


def best_order(members: Mapping[int, Member], limit: int) -> list[int]:
    """With at most `limit` levels, unless that is 0. A tie goes to the order of `members`."""
    first = _State(0.0, {}, {})
    for vehicle, member in members.items():
        first = first.placing(vehicle, member)
    ends = [first, *_ends(members, 0)]
    best = _cheapest(ends, members)
    if limit and max(best.levels.values(), default=0) > limit:
        best = _cheapest([first, *_ends(members, limit)], members)
    return list(best.plans)


def _cheapest(ends: Sequence[_State], members: Mapping[int, Member]) -> _State:
    kept = sum(member.kept for member in members.values())
    return min(ends, key=lambda end: round(end.cost if end.cost < math.inf else kept, DECIMALS))


def _ends(members: Mapping[int, Member], limit: int) -> list[_State]:
    """The cheapest order in which nobody falls back, and one in which somebody does, if any."""
    states = [_State(0.0, {}, {})]
    for _ in members:
        following: dict[Hashable, _State] = {}
        for state in states:
            for vehicle in [vehicle for vehicle in members if vehicle not in state.plans]:
                new = state.placing(vehicle, members[vehicle])
                if limit and new.levels[vehicle] > limit:
                    continue
                key = _signature(new, members, bool(limit))
                if key not in following or new.cost < following[key].cost:
                    following[key] = new
            if sum(member.searches for member in members.values()) > MAX_SEARCHES:
                step = next(iter(members.values())).round.observation.step
                raise TooManyOrdersError(
                    f"planning.prioritizer: optimal needs over {MAX_SEARCHES} searches for "
                    f"vehicles {', '.join(map(str, sorted(members)))} at step {step}"
                )
        states = list(following.values())
    return states


def _signature(state: _State, members: Mapping[int, Member], with_levels: bool) -> Hashable:
    """All that matters to the vehicles that have yet to be placed."""
    rest = members.keys() - state.plans.keys()
    return state.cost == math.inf, frozenset(
        [
            vehicle
            if rest.isdisjoint(members[vehicle].sequential)
            else (plan, with_levels and state.levels[vehicle])
            for vehicle, plan in state.plans.items()
        ]
    )
