"""The links to other planners that a node opens before the start.

A link is a publisher on another planner's topic. An idle one costs nothing, but DDS announces each
to every node, which a large fleet cannot afford in mid-run. So those that the routes call for are
opened at the first rehearsal, when the nodes have found each other, and any other on first use.
"""

import time

import shapely

from pdmpc_core.messages import Report
from pdmpc_core.ros.qos import KEPT
from pdmpc_core.ros.shell import Inbox, Shell
from pdmpc_core.routing.demand import vehicles_in_free_flow
from pdmpc_core.scenario import Scenario

DISCOVERY = 7.0  # s; nodes announce themselves every three


def likely_to_meet(scenario: Scenario, vehicle: int) -> list[int]:
    """The vehicles whose routes come near. Each of them finds this one in its turn."""

    def line(other: int) -> shapely.Geometry:
        return shapely.linestrings(scenario.of(other).route(scenario.missions[other]).points)

    if vehicle not in scenario.missions:  # it joins later, and opens its links as it needs them
        return []
    spares = scenario.spares
    busy = [spare for each in scenario.types for spare in _busy_spares(each)]
    others = [other for other in scenario.vehicles if other != vehicle and other not in spares]
    if vehicle in spares:
        return [other for other in (*others, *busy) if other != vehicle and vehicle in busy]
    own = line(vehicle)
    shapely.prepare(own)
    near = max(scenario.sight, *(each.look_ahead for each in scenario.types))
    return [*(other for other in others if own.dwithin(line(other), near)), *busy]


def _busy_spares(scenario: Scenario) -> list[int]:
    """Of one type. The lowest that is free is taken."""
    transits = scenario.transits
    routes = [scenario.driving(transit).route(transit) for transit in transits]
    own = [s for s in scenario.streams if scenario.driving(transits[s.transits[0]]) is scenario]
    usual = vehicles_in_free_flow(routes, own, scenario.automaton.top_speed)
    return [v for v in scenario.spares if scenario.of(v) is scenario][: round(2.5 * usual) + 4]


def await_the_fleet(shell: Shell, observations: Inbox) -> None:
    """A vehicle that joins is put down once its planner is heard, which must not be too soon."""
    end, reports = time.monotonic() + DISCOVERY, shell.advertise(Report, KEPT)
    while time.monotonic() < end and not shell.interrupted:
        # The coordinator and the monitor read the reports.
        if observations.publishers and reports.get_subscription_count() > 1:
            return
        shell.answer()
        time.sleep(0.05)
