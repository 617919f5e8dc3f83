"""What each planner of a scheduled round is told: whom it waits for, and for how long."""

import math
from collections import defaultdict
from collections.abc import Collection, Mapping
from typing import NamedTuple

from pdmpc_core.messages import Clearance, Schedule

SHORTEST_ROUND = 1e-3  # s that the planners get, however late it is


class Terms(NamedTuple):
    """What holds for all of the round."""

    coordinator: int
    seconds: float  # until the last plan is due; infinite where the round waits for everyone
    timed: bool  # the searches get a time, and not only a budget
    idle: Mapping[int, int]  # those that may not replan, with the last step for which they might
    give_way: Collection[tuple[int, int]]  # of all that meet: the later, and the earlier
    joined: tuple[int, ...]
    since: int
    early: Collection[int] = ()  # those that would reach their next junction before their turn


def clearances(schedule: Schedule, terms: Terms) -> list[Clearance]:
    """The first level comes first, since all others wait for it."""
    predecessors, successors, below, above, give_way = (
        defaultdict[int, list[int]](list) for _ in range(5)
    )
    for edge in schedule.edges:
        below[edge.above].append(edge.below)
        if edge.sequential:
            predecessors[edge.below].append(edge.above)
            successors[edge.above].append(edge.below)
        else:
            above[edge.below].append(edge.above)
    for vehicle, other in terms.give_way:
        give_way[vehicle].append(other)
    depth, idle, idle_after = max(schedule.levels), tuple(terms.idle), tuple(terms.idle.values())
    return [
        Clearance(
            run=schedule.run,
            round=schedule.round,
            vehicle=vehicle,
            coordinator=terms.coordinator,
            level=level,
            levels=depth,
            patience=terms.seconds * (level - 1) / depth if level > 1 else 0.0,
            seconds=terms.seconds if terms.timed and terms.seconds < math.inf else 0.0,
            predecessors=tuple(predecessors[vehicle]),
            successors=tuple(successors[vehicle]),
            below=tuple(below[vehicle]),
            give_way=tuple(give_way[vehicle]),
            idle=idle,
            idle_after=idle_after,
            joined=terms.joined,
            since=terms.since,
            above=tuple(above[vehicle]),
            early=vehicle in terms.early,
        )
        for level, vehicle in sorted(zip(schedule.levels, schedule.vehicles, strict=True))
    ]


def aged(clearance: Clearance, seconds: float) -> Clearance:
    """The same, to be sent so much later."""
    return clearance._replace(
        patience=max(clearance.patience - seconds, 0.0),
        seconds=clearance.seconds and max(clearance.seconds - seconds, SHORTEST_ROUND),
    )
