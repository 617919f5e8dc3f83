"""Poses a recorded decision's problem again: a planner is told what the bag has of that round."""

import math
from collections import deque
from collections.abc import Iterable, Mapping
from typing import NamedTuple

from pdmpc.evaluation.timeline import Step
from pdmpc_coordinator.clearances import Terms, clearances
from pdmpc_core.errors import InputError
from pdmpc_core.membership import Membership
from pdmpc_core.messages import (
    Observation,
    Plan,
    Premises,
    Report,
    Role,
    Schedule,
    Sighting,
    Status,
    VehicleState,
)
from pdmpc_core.scenario import Scenario
from pdmpc_core.scenario.ways import way_bounds
from pdmpc_planner.method.problem import ControlProblem, Guidance
from pdmpc_planner.protocol.decider import Decider
from pdmpc_planner.protocol.hearing import Hearing
from pdmpc_planner.protocol.neighbours import Neighbours
from pdmpc_planner.protocol.round import Past, Round
from pdmpc_planner.protocol.tools import PlanningTools
from pdmpc_plant.observation.neighbourhood import nearby, nearby_obstacles, nearby_signals


class Posed(NamedTuple):
    problem: ControlProblem
    guidance: Guidance
    chosen: Plan  # by the recorded planner


def posed(scenario: Scenario, steps: Iterable[Step], number: int, vehicle: int) -> Posed:
    """For the step of that number."""
    last: deque[Step] = deque(maxlen=3)
    allowed = dict.fromkeys(scenario.vehicles, 0)  # the last step for which each might replan
    for step in steps:
        last.append(step)
        if step.state.step >= number:
            break
        allowed |= dict.fromkeys(step.levels(), step.state.step)
    numbers = [step.state.step for step in last][-2:]
    if numbers != [number - 1, number] or not (schedule := last[-1].schedule):
        raise InputError(f"the bag holds no round for step {number}")
    recorded = RecordedRound(scenario, *[last[0], *last][-3:])
    if vehicle not in recorded.premises or vehicle not in schedule.vehicles:
        raise InputError(f"vehicle {vehicle} searched no plan for step {number}")
    return recorded.posed(vehicle, schedule, allowed)


class RecordedRound:
    def __init__(self, scenario: Scenario, earlier: Step, before: Step, step: Step) -> None:
        """The round opened at the step `before`, whose commands came too late for it."""
        self._scenario, self._before, self._step = scenario, before, step
        self._closed = tuple(sorted(earlier.instructions.closed))
        self._states = {
            plan.vehicle: VehicleState(
                scenario.of(plan.vehicle).automaton.advanced(plan), status, waited
            )
            for plan, status, waited in before.state.vehicles
            if status != Status.GONE
        }
        self.premises: dict[int, Premises] = {
            vehicle: proposal.premises[0]
            for vehicle, proposal in step.proposals.items()
            if proposal.premises and vehicle in self._states
        }
        age, present = scenario.profile.step_time, before.state.obstacles
        self._traffic = [o._replace(age=o.age + age) for o in present if not o.is_added]
        self._added = [o for o in present if o.is_added]
        cars = [self._sighting(x) for x in before.state.vehicles if x.status != Status.GONE]
        self._cars = {car.vehicle: car for car in cars}
        self._near = nearby(scenario, cars, step.state.step, self._traffic)

    def posed(self, vehicle: int, schedule: Schedule, allowed: Mapping[int, int]) -> Posed:
        scenario, premises = self._scenario.of(vehicle), self.premises[vehicle]
        terms = Terms(
            coordinator=0,
            seconds=math.inf,
            timed=False,
            idle={v: step for v, step in allowed.items() if v not in schedule.vehicles},
            give_way=[(vehicle, other) for other in premises.give_way],
            joined=tuple({*allowed, *schedule.vehicles} - scenario.first_vehicles),
            since=0,
            early=[vehicle] * premises.early,
        )
        clearance = next(each for each in clearances(schedule, terms) if each.vehicle == vehicle)
        tools = PlanningTools(self._scenario)
        hearing = Hearing(scenario, tools.agents, tools.heard)
        current = self._round(vehicle, tools)
        for other in current.observation.sightings:
            if other.vehicle in self.premises:
                waited_for = other.vehicle in clearance.predecessors
                new_plan = (self._step.proposals[other.vehicle].plan,) * waited_for
                (told,) = self._round(other.vehicle, tools).tell([vehicle], new_plan)
                hearing.hear(told, other.vehicle)
        neighbours = Neighbours(scenario, hearing)
        decider = Decider(scenario, vehicle, tools, neighbours, Membership("", Role.PLANNER, 0, 0))
        decider.announce(current)
        current.promise = premises.promise
        situation = current.situation = decider.situation(current)._replace(halt=premises.halt)
        met = tuple(meeting for meeting, _ in situation.neighbours)
        current.report = Report(0, 0, 0, vehicle, 0, 0, 0.0, 0, 0.0, met)
        return Posed(*decider.problem(current, clearance), self._step.proposals[vehicle].plan)

    def _sighting(self, state: VehicleState) -> Sighting:
        plan, vehicle = state.plan, state.plan.vehicle
        scenario, premises = self._scenario.of(vehicle), self.premises.get(vehicle)
        speed, driving = premises.task.speed if premises else math.inf, not state.status
        ordered = driving and scenario.settings.progress_rules == "all"
        way = way_bounds(scenario, plan, speed) if ordered else ()
        planning = driving or premises is not None
        return Sighting(vehicle, plan.step, *plan.pose, state.status, planning, False, speed, way)

    def _round(self, vehicle: int, tools: PlanningTools) -> Round:
        scenario, state, premises = self._scenario, self._step.state, self.premises[vehicle]
        car, alone = self._cars[vehicle], scenario.settings.constraint_rules == "none"
        observation = Observation(
            *(state.run, state.round, state.step, vehicle, 0, 0, 0.0, 0, self._before.state.time),
            *car.pose,
            phase=self._before.state.phase,
            shared=True,
            steady_after=0,
            own=self._states[vehicle],
            task=premises.task,
            sightings=() if alone else self._near[vehicle],
            obstacles=() if alone else nearby_obstacles(scenario, car, self._traffic),
            closed=self._closed,
            added=nearby_obstacles(scenario, car, self._added),
            signals=nearby_signals(scenario, car, {each.light: each for each in state.signals}),
        )
        shunt = next(iter(premises.shunt), None)
        own = tools.agents.of(observation.own, premises.task.speed, shunt)
        if own is None:
            raise InputError(f"the recorded plan of vehicle {vehicle} is malformed")
        past = Past(state.step, shunt=shunt, intention=premises.intention)
        current = Round(observation, own, past, False, 0.0)
        current.promise, current.shunt = premises.promise, premises.shunt
        return current
