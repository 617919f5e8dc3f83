"""Lights and stop signs. To the right of way, either is a vehicle that goes first.

The vehicle's way ends before the line, and its plan tells the others so. A light says ahead when
it will be red, for longer than any plan lasts. So a plan that passes in time stays lawful.
"""

import math
from collections.abc import Iterator
from itertools import pairwise, takewhile

from pdmpc_core.geometry.convex import Polygons
from pdmpc_core.messages import Colour, Outcome, Plan, Signal
from pdmpc_core.road.stop_lines import AT_THE_LINE, Gate, gates_ahead
from pdmpc_core.scenario import Scenario
from pdmpc_core.scenario.precedence import Signals
from pdmpc_core.scenario.ways import plan_end
from pdmpc_planner.method.agents import Agent
from pdmpc_planner.method.fallback import Decision
from pdmpc_planner.method.problem import ControlProblem
from pdmpc_planner.method.situation import Situation

COMFORT = 0.75  # of the braking limit


def gates_of(scenario: Scenario, plan: Plan) -> Iterator[Gate]:
    """Those that its nose has yet to pass."""
    profile = scenario.profile
    for gate in gates_ahead(scenario.route(plan), plan.station - profile.length):
        near = gate.station < plan.station + profile.length
        if not near or gate.overrun(profile, plan.pose)[1] < 0:
            yield gate


def next_halt(scenario: Scenario, own: Agent, signals: Signals) -> float:
    return next((gate.halt for gate in closed_gates(scenario, own, signals)), math.inf)


def closed_gates(scenario: Scenario, own: Agent, signals: Signals) -> Iterator[Gate]:
    """Those at which it is to wait, from the nearest on."""
    for gate in gates_of(scenario, own.plan):
        if signal := signals.get(gate.line.light):
            if _comes_too_late(scenario, own, gate, signal):
                yield gate
        elif gate.line.sign == "stop" and not _has_stopped(scenario, own.plan, gate):
            yield gate


def _comes_too_late(scenario: Scenario, own: Agent, gate: Gate, signal: Signal) -> bool:
    """It sets off a step before the green, since it takes that long to announce its way."""
    if signal.colour == Colour.RED:
        return signal.until_green > scenario.profile.step_time
    distance = gate.station - own.plan.station
    seconds = own.seconds_to(own.way.mark(gate.station))
    speed, braking = scenario.automaton.speed(own.plan), COMFORT * scenario.automaton.max_braking
    can_stop = speed * scenario.profile.step_time + speed**2 / (2 * braking) < distance
    return seconds >= (signal.until_yellow if can_stop or not speed else signal.until_red)


def _has_stopped(scenario: Scenario, plan: Plan, gate: Gate) -> bool:
    """It stands at the line, or did so, and has since announced a way beyond."""
    near = gate.station - plan.station < AT_THE_LINE * scenario.profile.length
    return near and (not scenario.automaton.speed(plan) or plan.halt > gate.station)


def barriers(scenario: Scenario, situation: Situation, steps: int) -> Polygons:
    """The lines ahead as obstacles, in each of so many steps in which they may not be passed."""
    plan, step_time, found = situation.own.plan, scenario.profile.step_time, []
    for gate in gates_of(scenario, plan):
        if signal := situation.signals.get(gate.line.light):
            begin, end = signal.until_red, signal.until_green
        elif gate.line.sign == "stop" and not _has_stopped(scenario, plan, gate):
            begin, end = 0.0, math.inf
        else:
            continue
        closed = (k for k in range(steps) if begin < (k + 1) * step_time and k * step_time < end)
        found += [(gate.line.ends, step) for step in closed]
    return Polygons([ends for ends, _ in found], [step for _, step in found])


def gives_way(scenario: Scenario, plan: Plan, signals: Signals) -> bool:
    """Whether a sign tells it to at its next junction, which its plan has yet to enter."""
    if not scenario.road.stop_lines:
        return False
    gate = next(gates_of(scenario, plan), None)
    if not (gate and gate.line.sign) or gate.line.light in signals:
        return False
    return gate.approach < plan_end(scenario, plan) < scenario.route(plan).next_zone(gate.halt)


def obeying(problem: ControlProblem, decision: Decision) -> Decision:
    """With a plan that passes no line on red, and that tells where its way ends.

    One that has a planning problem has weighed the lines against its goal already.
    """
    scenario, own, plan = problem.scenario, problem.own, decision.plan
    halt, signals = problem.situation.halt, {} if problem.roams else problem.situation.signals
    if _runs_red(scenario, plan, signals) and not _runs_red(scenario, own.plan, signals):
        plan, decision = own.unannounced, decision._replace(outcome=Outcome.KEPT)
    if not plan.has_route_of(own.plan):  # its stations are others, and the next step looks again
        gate = next(gates_of(scenario, plan), None)
        halt = gate.halt if gate else math.inf
    passes = plan_end(scenario, plan) > halt + AT_THE_LINE / 2 * scenario.profile.length
    return decision._replace(plan=plan._replace(halt=math.inf if passes else halt))


def _runs_red(scenario: Scenario, plan: Plan, signals: Signals) -> bool:
    """Whether the nose may be on a line, margin and all, while its light is red."""
    automaton, profile = scenario.automaton, scenario.profile
    poses = automaton.path(plan)
    furthest = plan_end(scenario, plan) + profile.length
    for gate in takewhile(lambda gate: gate.station < furthest, gates_of(scenario, plan)):
        if signal := signals.get(gate.line.light):
            overruns = [gate.overrun(profile, pose) for pose in poses]
            for step, (before, after) in enumerate(pairwise(overruns)):
                begin, end = step * profile.step_time, (step + 1) * profile.step_time
                if step == profile.horizon - 1:  # it stays there
                    end = math.inf
                on_it = before[0] < profile.margin and after[1] > -profile.margin
                if on_it and end > signal.until_red and begin < signal.until_green:
                    return True
    return False
