"""A car that has to wait for a junction does so well before it, and then crosses at speed."""

from pdmpc_core.scenario.passage import seconds_for
from pdmpc_core.scenario.ways import RUN_UP
from pdmpc_planner.method.agents import Reservation
from pdmpc_planner.method.problem import ControlProblem
from pdmpc_planner.search.way import NOWHERE

EARLY = 0.0


def run_up(problem: ControlProblem, line: float) -> tuple[float, tuple[int, ...]] | None:
    """The mark at which it waits and for whom, if that is before the `line`."""
    situation, own, way = problem.situation, problem.own, problem.own.way
    entry = way.mark(own.route.next_zone(way.station(own.end - 1)))
    start = entry - RUN_UP * problem.scenario.profile.length / way.spacing
    if own.in_zone or start >= line or entry > own.until:
        return None
    for meeting, other in situation.neighbours:
        ahead = situation.new_plans.get(other.vehicle, other)
        if other.parked or way.first_contact(other.occupancy.later(0, 1), way.here) != NOWHERE:
            continue
        first = other.vehicle in situation.give_way and meeting.own_gap < 0
        crosses = first and way.first_contact(ahead.remaining_way, entry, own.until) != NOWHERE
        if crosses or (meeting.coupled and _comes_too_soon(problem, ahead)):
            return start, (other.vehicle,)
    return None


def _comes_too_soon(problem: ControlProblem, other: Reservation) -> bool:
    """Whether it would be somewhere before the other's plan has left that place."""
    scenario, own, way = problem.scenario, problem.own, problem.own.way
    for step in reversed(range(scenario.profile.horizon)):
        mark = way.first_contact(
            other.occupancy.later(step, scenario.profile.horizon), own.end, own.until
        )
        seconds = seconds_for(scenario, own.plan, own.speed, (mark - way.here) * way.spacing)
        if mark != NOWHERE and seconds + EARLY < (step + 1) * scenario.profile.step_time:
            return True
    return False
