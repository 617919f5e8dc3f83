"""Taking turns on a two-way lane that is too narrow for two."""

import math
from typing import NamedTuple

from pdmpc_core.road.centre_line import SIDE_CHANGE
from pdmpc_core.road.passages import Passage
from pdmpc_core.scenario import Scenario
from pdmpc_planner.agents import Agent, Situation

WAITING_LINE = SIDE_CHANGE + 1  # vehicle lengths before a passage, where there is room to pass


class Turn(NamedTuple):
    line: float = math.inf  # the mark beyond which a plan may not end yet
    first: tuple[int, ...] = ()  # oncoming vehicles that go before
    later: tuple[int, ...] = ()  # and those that wait


def wait_for_turn(scenario: Scenario, situation: Situation) -> Turn:
    own, lanelets = situation.own, scenario.road.lanelets
    passage = _next(scenario, own) if scenario.passages.narrow else None
    if passage is None:
        return Turn()
    opposite = {lanelets[number].twin for number in passage.lanelets}
    rank, first, later = _rank(scenario, own, passage), [], []
    for other in situation.others:
        theirs = _next(scenario, other)
        if theirs and not opposite.isdisjoint(theirs.lanelets):
            if (their_rank := _rank(scenario, other, theirs)) < rank and rank[0] > -math.inf:
                first.append(other.vehicle)
            elif their_rank[0] > -math.inf:
                later.append(other.vehicle)
    line = (passage.begin - WAITING_LINE * scenario.profile.length) / own.way.spacing
    return Turn(max(own.way.here + line, own.end) if first else math.inf, (*first,), (*later,))


def _next(scenario: Scenario, agent: Agent) -> Passage | None:
    route = scenario.route(agent.plan)
    return scenario.passages.next_on(route, agent.plan.station, scenario.profile.length)


def _rank(scenario: Scenario, agent: Agent, passage: Passage) -> tuple[float, int]:
    """First come those whose plans have crossed the line, then the nearest, and who has waited."""
    way, length = agent.way, scenario.profile.length
    to_line = passage.begin - (agent.end - way.here) * way.spacing - WAITING_LINE * length
    head_start = agent.state.waited * scenario.automaton.top_speed
    return (to_line - head_start if to_line > -length / 2 else -math.inf), agent.vehicle
