"""The committed plan of every vehicle: what the cars follow, and what the planners are told."""

import math
from collections.abc import Mapping

import numpy as np
import shapely

from pdmpc_core.geometry import Array, Pose
from pdmpc_core.messages import Event, Plan, Status, VehicleState
from pdmpc_core.scenario import Scenario

BRAKING_STEPS = 2  # that an emergency stop takes
PROGRESS = 0.2  # vehicle lengths of new ground that end a wait


class Ledger:
    """Invariant: the plans' occupancies are pairwise disjoint at every step."""

    def __init__(self, scenario: Scenario) -> None:
        self.scenario = scenario
        self.step = 0
        self.revision = 0  # counts the changes that a round in progress cannot know of
        self.states: dict[int, VehicleState] = {}
        self.events: list[Event] = []
        self._furthest: dict[int, float] = {}
        self._next: dict[int, VehicleState] | None = None
        self._braking: Array | None = None  # what is left of an emergency stop's course
        for vehicle in scenario.vehicles:
            mission = scenario.missions[vehicle]
            station, _ = scenario.route(mission.route).project(mission.start)
            self._place(scenario.resting_plan(vehicle, 0, mission.start, mission.route, station))

    @property
    def time(self) -> float:
        return round(self.step * self.scenario.profile.step_time, 9)

    @property
    def braking(self) -> bool:
        return self._braking is not None

    def ahead(self, steps: int) -> dict[int, VehicleState]:
        """The vehicles on the road so many steps from now, if no plan changes."""
        if self._next is None:
            self._next = self._advanced(self.states)
        states = self._next
        for _ in range(steps - 1):
            states = self._advanced(states)
        return states

    def _advanced(self, states: Mapping[int, VehicleState]) -> dict[int, VehicleState]:
        advanced = self.scenario.automaton.advanced
        return {
            vehicle: VehicleState(advanced(plan), status, waited)
            for vehicle, (plan, status, waited) in states.items()
            if status != Status.GONE
        }

    def advance(self, commits: Mapping[int, Plan], counting: bool, parking: bool) -> None:
        """Go to the next step, with new plans for some. Time counts as waiting if `counting`."""
        scenario, profile = self.scenario, self.scenario.profile
        for vehicle, (plan, status, waited) in self.ahead(1).items():
            plan = commits.get(vehicle, plan)
            if plan.station > self._furthest[vehicle] + PROGRESS * profile.length:
                self._furthest[vehicle], waited = plan.station, 0.0
            elif status != Status.DRIVING or scenario.missions[vehicle].speed == 0:
                waited = 0.0
            elif counting:
                waited = round(waited + profile.step_time, 6)
            arriving = status < Status.ADRIFT and scenario.at_goal(plan) and not self.braking
            if arriving and scenario.automaton.rests(plan):
                status = Status.PARKED if parking else Status.GONE
                self.events.append(Event("arrived", vehicle, f"vehicle {vehicle} arrived", False))
            self.states[vehicle] = VehicleState(plan, status, waited)
        self.step += 1
        self._next = None
        if self._braking is not None:
            left = self._braking[:, scenario.automaton.samples :]
            self._braking = left if left.shape[1] > 1 else None

    def course(self, steps: int) -> tuple[tuple[int, ...], Array]:
        """The vehicles on the road and [vehicle, sample, (x, y, yaw, speed)] from this step on."""
        plans = [state.plan for state in self.states.values() if state.status != Status.GONE]
        course = self.scenario.automaton.motion(plans, steps)
        if self._braking is not None:
            course[:, : self._braking.shape[1]] = self._braking[:, : course.shape[1]]
        return tuple([plan.vehicle for plan in plans]), course

    def brake(self) -> None:
        """Stop everyone within the ground of this step's maneuvers.

        All follow their maneuvers by one common clock that slows to a halt, so they meet no more
        than they would have at full speed.
        """
        if self.braking:
            return
        automaton = self.scenario.automaton
        _, course = self.course(1)
        share = np.linspace(0, 1, BRAKING_STEPS * automaton.samples + 1)
        clock = automaton.samples * share * (2 - share)
        before = np.minimum(clock.astype(int), automaton.samples - 1)
        rest = (clock - before)[:, None]
        braking = (1 - rest) * course[:, before] + rest * course[:, before + 1]
        braking[:, :, 3] *= 1 - share
        for vehicle, (plan, status, _) in self.ahead(1).items():
            pose = plan.x, plan.y, plan.yaw
            stopped = self.scenario.resting_plan(vehicle, self.step, pose, plan.route, plan.station)
            self._place(
                stopped._replace(detour_begin=plan.detour_begin, detour=plan.detour), status
            )
        self._braking = braking

    def reserves(self, state: VehicleState) -> bool:
        """Whether the others must mind this plan. A car that is adrift may yet finish it."""
        if state.status == Status.ADRIFT:
            return not self.scenario.automaton.rests(state.plan)
        return state.status != Status.GONE

    def set_status(self, vehicle: int, status: Status) -> None:
        self.states[vehicle] = self.states[vehicle]._replace(status=status)
        self._next = None

    def set_adrift(self, vehicle: int) -> None:
        """It gets no new plans until it is anchored. The cars report it as an obstacle."""
        if self.states[vehicle].status != Status.GONE:
            self.set_status(vehicle, Status.ADRIFT)

    def anchor(self, vehicle: int, pose: Pose) -> str:
        """Give a standing vehicle a plan that rests where it is. Returns why not, or ""."""
        scenario = self.scenario
        if self.braking:
            return "the fleet is braking"
        where = f"at ({pose[0]:.2f}, {pose[1]:.2f})"
        if not math.isfinite(sum(pose)) or not scenario.corridors.near(shapely.points(pose[:2])):
            return f"vehicle {vehicle} {where} is off the road"
        found = scenario.locate(vehicle, pose)
        if found is None:
            return f"vehicle {vehicle} {where} is not wholly on a route that runs its way"
        plan = scenario.resting_plan(vehicle, self.step, pose, *found)
        place = scenario.automaton.occupancy(plan)
        for other, state in self.states.items():
            rival = other != vehicle and self.reserves(state)
            if rival and place.overlaps(scenario.automaton.occupancy(state.plan)):
                return f"vehicle {vehicle} {where} overlaps vehicle {other} or its plan"
        self._place(plan)
        return ""

    def _place(self, plan: Plan, status: int = Status.DRIVING) -> None:
        self.states[plan.vehicle] = VehicleState(plan, status)
        self._furthest[plan.vehicle] = plan.station
        self._next = None
        self.revision += 1
