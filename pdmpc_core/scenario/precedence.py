"""Who goes first where a driver meets another vehicle. Model drivers and planners both ask here."""

import math
from collections.abc import Iterator, Mapping
from typing import NamedTuple

import numpy as np

from pdmpc_core.messages import Colour, Obstacle, Plan, Signal
from pdmpc_core.records import record
from pdmpc_core.road.route import Route
from pdmpc_core.road.rules import Sign
from pdmpc_core.road.stop_lines import SHORT_OF, Gate, gates_ahead
from pdmpc_core.scenario import Scenario
from pdmpc_core.scenario.conflicts import Conflict, Side, conflicts_ahead
from pdmpc_core.scenario.habits import allowed_speeds, habits_of, wanted_speed
from pdmpc_core.scenario.reference import braking_distances, speeds_along
from pdmpc_core.scenario.ways import OVERDUE

OVER_THE_LINE = 0.2  # vehicle lengths by which one that waits may have passed it
SPARE = 1.0  # s between leaving a conflict and the coming of one that goes first
SURELY = 0.75  # of the usual acceleration
QUEUE_GAP = 0.45  # vehicle lengths between two that stand

Signals = Mapping[int | None, Signal]  # by light


@record
class Movement(NamedTuple):
    """A vehicle on its route. Stations are those of its centre."""

    vehicle: int
    route: Route
    station: float
    speed: float
    wanted: float  # m/s on a free road
    stood: float  # s
    stop: float  # the first station at which it can stand
    bound: float = math.inf  # at which it has to: for a light, or behind another
    idle: float = 0.0  # s for which it has stood with nobody crossing its path
    connected: bool = False


def driver_movement(scenario: Scenario, car: Obstacle) -> Movement:
    route = scenario.of(car.id).book.routes[scenario.itineraries[car.route]]
    stop = car.station + car.speed**2 / (2 * habits_of(scenario).firm)
    wanted = wanted_speed(scenario, car.id)
    return Movement(car.id, route, car.station, car.speed, wanted, car.stood, stop)


def fleet_movement(scenario: Scenario, plan: Plan, wanted: float, waited: float) -> Movement:
    scenario = scenario.of(plan.vehicle)
    automaton, station = scenario.automaton, plan.station
    speed, wanted = max(automaton.speed(plan), 0.0), min(wanted, automaton.top_speed)
    stop = station + braking_distances(automaton, plan.trims[0])[-1] if speed else station
    stood = 0.0 if speed else waited
    route = scenario.route(plan)
    return Movement(plan.vehicle, route, station, speed, wanted, stood, stop, connected=True)


def gates_within_reach(scenario: Scenario, mover: Movement) -> Iterator[Gate]:
    """The stop lines in sight at which it can still stop."""
    first = mover.stop - OVER_THE_LINE * mover.route.profile.length
    for gate in gates_ahead(mover.route, first):
        if gate.halt > mover.station + scenario.look_ahead:
            return
        yield gate


def at_lights(scenario: Scenario, mover: Movement, signals: Signals) -> Movement:
    """Red bounds it. It has been idle only since its light changed, which may have let it go."""
    gates = gates_within_reach(scenario, mover) if signals else ()
    red = (g.station for g in gates if g.line.light in signals and _is_red(signals[g.line.light]))
    bound, idle = min(next(red, math.inf), mover.bound), mover.idle
    if signals and idle:
        passed = mover.route.before_zone(mover.station) - mover.route.profile.length
        gate = next(gates_ahead(mover.route, passed), None)
        if gate and (signal := signals.get(gate.line.light)):
            idle = min(idle, signal.age)
    return mover._replace(bound=bound, idle=idle)


def _is_red(signal: Signal) -> bool:
    return signal.colour == Colour.RED


def is_overdue(scenario: Scenario, mover: Movement) -> bool:
    return mover.idle >= OVERDUE * scenario.profile.step_time


def meetings(scenario: Scenario, own: Movement, other: Movement) -> Iterator[Conflict]:
    return conflicts_ahead(scenario, own.route, own.station, other.route, other.station)


def goes_first(
    scenario: Scenario, own: Movement, other: Movement, conflict: Conflict, signals: Signals
) -> bool:
    mine = _claim(scenario, own, conflict.own, other, signals)
    return mine > _claim(scenario, other, conflict.other, own, signals)


def _claim(
    scenario: Scenario, mover: Movement, side: Side, other: Movement, signals: Signals
) -> tuple[float, ...]:
    """The higher one goes first."""
    if mover.stop > side.enter:
        return 3, mover.station - side.leave, -mover.vehicle
    if mover.bound <= side.enter:  # red, or a queue
        return 0, -mover.vehicle
    # One that has long been idle waits for those that wait for it.
    overdue = is_overdue(scenario, mover)
    standoff = not (mover.speed or other.speed) and (overdue or is_overdue(scenario, other))
    if standoff or overdue:
        return 1, mover.stood, -mover.vehicle
    arrival = -_soonest(scenario, mover, side.enter), -mover.vehicle
    if is_committed(mover, side, signals):
        return 2, 1, *arrival
    stood = 0.0 if other.speed else mover.stood
    sign = _sign(side, signals)
    return 2, 0, not sign, sign == "stop" or not side.turns_across, stood, *arrival


def _sign(side: Side, signals: Signals) -> Sign:
    return side.rule.sign if side.rule and side.rule.light not in signals else ""


def last_wait(mover: Movement, side: Side, signals: Signals) -> float:
    """The station up to which it gives way. For oncoming traffic, people pull into the junction.

    They may wait a little over the line themselves, but expect a vehicle that is there to go.
    """
    if side.turns_across and not _sign(side, signals):
        return side.enter
    over = 0.0 if mover.connected else OVER_THE_LINE * mover.route.profile.length
    return min(side.line + over, side.enter)


def is_committed(mover: Movement, side: Side, signals: Signals) -> bool:
    """Whether it can no longer stop where it would give way."""
    return mover.stop > last_wait(mover, side, signals)


def wait_for(
    scenario: Scenario, own: Movement, other: Movement, conflict: Conflict, signals: Signals
) -> float:
    """The station at which it waits for the other; infinite if it goes first, or has a gap."""
    side, length = conflict.own, own.route.profile.length
    stays_out = max(other.bound, other.stop) <= max(conflict.other.enter, other.station)
    if own.stop > side.enter or stays_out:
        return math.inf
    # Nobody brakes for one that races past a give-way sign, turns across their path, or comes
    # when they have already pulled out.
    races = _sign(side, signals) and own.station + length < side.halt >= own.stop
    unheeded = side.turns_across or is_committed(other, conflict.other, signals)
    expected = not (races or (unheeded and other.speed))
    first = expected and goes_first(scenario, own, other, conflict, signals)
    if first or _has_gap(scenario, own, other, conflict):
        return math.inf
    outside = own.stop <= side.line + OVER_THE_LINE * length
    return max(side.halt if outside else side.enter - SHORT_OF * length, own.stop)


def may_have_to_yield(scenario: Scenario, own: Movement, other: Movement, signals: Signals) -> bool:
    """Whether it can still stop for one that the rules favour, or that may pull out."""
    return any(
        own.stop <= side.enter
        and (
            _sign(side, signals)
            or side.turns_across
            or other.stop + other.route.profile.length > theirs.halt
        )
        for side, theirs, _ in meetings(scenario, own, other)
    )


def _has_gap(scenario: Scenario, own: Movement, other: Movement, conflict: Conflict) -> bool:
    """After a merge the other has to slow down to its speed too."""
    habits, route = habits_of(scenario), own.route
    ahead = np.arange(0, conflict.own.leave - own.station, route.spacing) + route.spacing / 2
    rows = np.round((own.station + ahead) / route.spacing).astype(int)
    speeds = np.minimum(
        allowed_speeds(route, scenario).take(rows, mode="wrap" if route.loop else "clip"),
        np.sqrt(own.speed**2 + 2 * SURELY * habits.usual * ahead),
    ).clip(1e-9, max(own.wanted, 1e-9))
    seconds = float((route.spacing / speeds).sum()) + SPARE * habits.second
    if conflict.merges:
        fastest = top_speed(scenario, other, conflict.other.enter)
        seconds += max(fastest - speeds[-1], 0.0) ** 2 / (2 * habits.gentle * max(fastest, 1e-9))
    return seconds < _soonest(scenario, other, conflict.other.enter)


def top_speed(scenario: Scenario, mover: Movement, until: float) -> float:
    """On its way to a station."""
    route = mover.route
    rows = np.arange(mover.station // route.spacing, max(until, mover.station) / route.spacing + 1)
    limits = speeds_along(route, scenario)[0]
    limit = limits.take(rows.astype(int), mode="wrap" if route.loop else "clip").max()
    return max(min(float(limit), mover.wanted), mover.speed)


def _soonest(scenario: Scenario, mover: Movement, station: float) -> float:
    """In s."""
    distance, brisk = max(station - mover.station, 0.0), habits_of(scenario).brisk
    top = max(top_speed(scenario, mover, station), 1e-9)
    reached = min(math.sqrt(mover.speed**2 + 2 * brisk * distance), top)
    speeding_up = (reached**2 - mover.speed**2) / (2 * brisk)
    return (reached - mover.speed) / brisk + (distance - speeding_up) / top


def queue_behind(mover: Movement, contact: float) -> float:
    """The station at which it waits behind a car that stands: outside a junction, if it can."""
    length, route = mover.route.profile.length, mover.route
    behind = contact - QUEUE_GAP * length
    outside = route.before_zone(behind)
    if outside == behind or mover.stop > outside:
        return behind
    gate = next(gates_ahead(route, outside - length), None)
    return min(gate.halt, outside) if gate and gate.halt < behind else outside
