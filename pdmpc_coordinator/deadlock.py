"""Finding vehicles that wait for each other, and choosing one of them to back up."""

from collections.abc import Mapping

import networkx as nx

from pdmpc_core.messages import Report

STUCK_STEPS = 6  # without progress before a vehicle counts as stuck
TURN_STEPS = 5  # for which one member of a cycle is asked, before it is the next one's turn


def stuck_vehicles(reports: Mapping[int, Report], step_time: float) -> dict[int, tuple[int, ...]]:
    """Each with whom it waits for."""
    return {v: r.blockers for v, r in reports.items() if r.waited >= STUCK_STEPS * step_time}


def waiting_cycles(stuck: Mapping[int, tuple[int, ...]]) -> list[list[int]]:
    """The groups of stuck vehicles in which each waits for another. One may wait for itself."""
    waits = [(v, other) for v, blockers in stuck.items() for other in blockers if other in stuck]
    if not waits:
        return []
    graph = nx.DiGraph(waits)
    groups = [sorted(group) for group in nx.strongly_connected_components(graph)]
    return sorted(group for group in groups if len(group) > 1 or group[0] in stuck[group[0]])


def who_backs_up(cycle: list[int], step: int) -> int:
    return cycle[step // TURN_STEPS % len(cycle)]
