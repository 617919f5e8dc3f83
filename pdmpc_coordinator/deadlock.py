"""Finding vehicles that wait for each other, and choosing one of them to shunt."""

from collections.abc import Mapping

import networkx as nx

from pdmpc_core.messages import Report

STUCK_STEPS = 6  # without progress before a vehicle counts as stuck
TURN_STEPS = 5  # for which one member of a cycle is asked, before it is the next one's turn


def stuck_vehicles(reports: Mapping[int, Report], step_time: float) -> dict[int, tuple[int, ...]]:
    """Each with whom it waits for. One that shunts names itself, however short its wait."""
    return {
        vehicle: report.blockers
        for vehicle, report in reports.items()
        if report.waited >= STUCK_STEPS * step_time or vehicle in report.blockers
    }


def waiting_cycles(stuck: Mapping[int, tuple[int, ...]]) -> list[list[int]]:
    """The groups of stuck vehicles in which each waits for another."""
    waits = [(v, other) for v, blockers in stuck.items() for other in blockers if other in stuck]
    if not waits:
        return []
    groups = nx.strongly_connected_components(nx.DiGraph(waits))
    return sorted(sorted(group) for group in groups if len(group) > 1)


def who_shunts(cycle: list[int], step: int) -> int:
    return cycle[step // TURN_STEPS % len(cycle)]
