"""The links to other planners that a node opens before the start.

A link is a publisher on another planner's topic. An idle one costs nothing, but DDS announces each
to every node, which a large fleet cannot afford in mid-run. So those that the routes call for are
opened at the first rehearsal, when the nodes have found each other, and any other on first use.
"""

import time
from typing import Any

import shapely

from pdmpc_core.messages import Machine, Notice, Observation, Prediction
from pdmpc_core.ros.shell import LATEST, Shell
from pdmpc_core.scenario import Scenario


def likely_to_meet(scenario: Scenario, vehicle: int) -> list[int]:
    """The vehicles whose routes come near. Each of them finds this one in its turn."""

    def line(other: int) -> shapely.Geometry:
        return shapely.linestrings(scenario.route(scenario.missions[other].route).points)

    if vehicle not in scenario.missions:  # it joins later, and opens its links as it needs them
        return []
    own, others = line(vehicle), [other for other in scenario.vehicles if other != vehicle]
    shapely.prepare(own)
    return [other for other in others if own.dwithin(line(other), scenario.look_ahead)]


def open_links(shell: Shell, planner: Machine, inbox: Any, others: list[int]) -> None:
    """The planner answers no rehearsal until the others' links to its `inbox` are there too."""
    while planner.farewell is None and not shell.interrupted:
        for message in shell.receive(planner.deadline - time.monotonic()):
            if isinstance(message, Notice):
                planner.receive(message, time.monotonic())
            elif isinstance(message, Observation):
                for other in others:
                    shell.advertise(Prediction, LATEST, other)
                if message.step or inbox.handle.get_publisher_count() >= len(others):
                    shell.send(planner.receive(message, time.monotonic()))
                    return
        shell.send(planner.wake(time.monotonic()))
