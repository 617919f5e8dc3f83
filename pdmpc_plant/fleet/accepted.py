"""The last plan that each of a plant's cars has accepted, and how far the car has got."""

import math
from collections import deque
from collections.abc import Collection, Mapping, Sequence

import numpy as np

from pdmpc_core.geometry import Array, Pose
from pdmpc_core.messages import MAX_SPAN, SAMPLE_TIME, Event, Plan, Status, Task, VehicleState
from pdmpc_core.road.goals import Goal
from pdmpc_core.scenario import Scenario
from pdmpc_core.scenario.anchoring import first_plan
from pdmpc_core.scenario.gains import Progress
from pdmpc_plant.fleet.braking import Stop
from pdmpc_plant.fleet.tasks import Tasks

DEADLOCKED_AFTER = 50  # steps without progress: 10 s for the lab car


class AcceptedPlans:
    def __init__(self, scenario: Scenario, vehicles: Sequence[int]) -> None:
        self.scenario = scenario
        self.step = 0
        self.time = 0.0  # s
        self.states: dict[int, VehicleState] = {}
        self.tasks = Tasks(scenario.missions[vehicle] for vehicle in vehicles)
        self.entering: dict[int, Pose] = {}  # simulated cars that appear there once anchored
        self.put_down_at: dict[int, int] = {}  # the step at which each last joined
        self.entered_at: dict[int, int] = {}  # the same for coming onto the map in motion
        self.held: Collection[int] = ()  # by a light or behind a driver, so they may stand
        self.events: list[Event] = []
        self._progress: dict[int, Progress] = {}
        self._unanswered: dict[int, int] = {}  # steps since each planner last gave a plan
        self._excused: dict[int, float] = {}  # s of each one's wait
        self._next: dict[int, VehicleState] | None = None
        self._past: deque[dict[int, VehicleState]] = deque()  # of the steps that cars still drive
        self._braking: dict[int, Array] = {}  # what is left of an emergency stop's course
        # Only an ideal car is sure to be where its plan says. Among vehicles with drawn routes,
        # a goal that is only a time is no reason to leave.
        anywhere = scenario.settings.routes == "problems" or all(
            mission.problem or mission.spare for mission in scenario.missions.values()
        )
        self._goals = {
            vehicle: [Goal(g, scenario.road) for g in problem.goals if anywhere or g.has_place]
            for vehicle in vehicles
            if (problem := scenario.missions[vehicle].problem)
            and scenario.settings.plant == "ideal"
        }
        for vehicle in vehicles:
            spare = scenario.missions[vehicle].spare
            self.place(first_plan(scenario, vehicle), Status.GONE if spare else Status.DRIVING)

    @property
    def braking(self) -> bool:
        return bool(self._braking)

    def ahead(self, steps: int) -> dict[int, VehicleState]:
        """The vehicles on the road so many steps from now, if no plan changes."""
        if not steps:
            return {v: state for v, state in self.states.items() if state.status != Status.GONE}
        if self._next is None:
            self._next = self._advanced(self.ahead(0))
        states = self._next
        for _ in range(steps - 1):
            states = self._advanced(states)
        return states

    def on_road(self) -> dict[int, VehicleState]:
        states = self.ahead(0)
        return {v: states[v] for v in states if v not in self.entering} if self.entering else states

    def _advanced(self, states: Mapping[int, VehicleState]) -> dict[int, VehicleState]:
        of = self.scenario.of
        return {
            vehicle: VehicleState(of(vehicle).automaton.advanced(plan), status, waited)
            for vehicle, (plan, status, waited) in states.items()
        }

    def advance(
        self, accepted: Mapping[int, Plan], counting: bool, parking: bool, lead: int
    ) -> None:
        """Go to the next step, with new plans for some. Time counts as waiting if `counting`.

        The cars are `lead` steps behind.
        """
        profile = self.scenario.profile
        self._past.append(dict(self.states))
        while len(self._past) > lead:
            self._past.popleft()
        for vehicle, state in self.ahead(1).items():
            plan, status, waited = accepted.get(vehicle, state.plan), state.status, state.waited
            if vehicle in accepted:
                self._unanswered.pop(vehicle, None)
                self._note_route(state.plan, plan)
            elif counting and status == Status.DRIVING:
                self._note_silence(vehicle)
            scenario, task = self.scenario.of(vehicle), self.tasks[vehicle]
            if self._progress[vehicle].gains(plan) or (
                status != Status.DRIVING or self.is_deserted(vehicle) or not task.speed
            ):
                waited = 0.0
            elif counting and vehicle not in self.held:
                waited = round(waited + profile.step_time, 6)
            if not waited:
                self._excused.pop(vehicle, None)
            arriving = status < Status.ADRIFT and not task.sent and scenario.at_goal(plan, task)
            arrived = arriving and scenario.automaton.rests(plan)
            if vehicle in self._goals and scenario.open_problem(self.states[vehicle].plan, task):
                waited *= not arriving  # it may be early
                arrived = status < Status.ADRIFT and self._meets_goal(vehicle)
            if arrived and not self.braking:
                status = Status.PARKED if parking else Status.GONE
                self.events.append(Event("arrived", vehicle, f"vehicle {vehicle} arrived", False))
            self.states[vehicle] = VehicleState(plan, status, waited)
        self.step += 1
        self.time = round(self.step * profile.step_time, 9)
        self._next = None
        self._braking = self._left_of(self._braking, 1)

    def _meets_goal(self, vehicle: int) -> bool:
        """Of its planning problem, in the step that it has just driven."""
        automaton = self.scenario.of(vehicle).automaton
        (motion,) = automaton.motion([self.states[vehicle].plan], 1)
        return any(
            goal.is_met(self.step * automaton.samples, motion) for goal in self._goals[vehicle]
        )

    def is_deserted(self, vehicle: int) -> bool:
        """Whether its planner has given no plan for long, although it is heard and asked."""
        return self._unanswered.get(vehicle, 0) >= MAX_SPAN + self.scenario.profile.horizon

    def excuse(self, vehicle: int) -> None:
        """Its wait so far still ranks it, but counts for no deadlock."""
        self._excused[vehicle] = self.states[vehicle].waited

    def is_deadlocked(self, state: VehicleState) -> bool:
        return self.stuck_for(state) > DEADLOCKED_AFTER * self.scenario.profile.step_time

    def stuck_for(self, state: VehicleState) -> float:
        """The s of its wait that are not excused."""
        return state.waited - self._excused.get(state.plan.vehicle, 0.0)

    def _note_silence(self, vehicle: int) -> None:
        known = self.is_deserted(vehicle)
        self._unanswered[vehicle] = self._unanswered.get(vehicle, 0) + 1
        if self.is_deserted(vehicle) and not known:
            text = f"the planner of vehicle {vehicle} is heard but gives no plans; it may be deaf"
            self.events.append(Event("planner_silent", vehicle, text))

    def _note_route(self, old: Plan, new: Plan) -> None:
        if not new.has_route_of(old):
            vehicle = new.vehicle
            lanelets = ", ".join(map(str, self.scenario.book.itinerary(new).lanelets))
            text = f"vehicle {vehicle} takes route {new.route}: lanelets {lanelets}"
            self.events.append(Event("rerouted", vehicle, text, fault=False))

    def course(self, steps: int) -> tuple[tuple[int, ...], Array]:
        """The vehicles on the road and [vehicle, sample, (x, y, yaw, speed)] from this step on."""
        states = self.on_road()
        course = self.scenario.motion([state.plan for state in states.values()], steps)
        for vehicle, samples in zip(states, course, strict=True) if self._braking else ():
            if (stop := self._braking.get(vehicle)) is not None:
                samples[: len(stop)] = stop[: len(samples)]
        return tuple(states), course

    def brake(self, vehicles: Sequence[int], stop: Stop, lead: int) -> None:
        """Give each car a plan that rests where it stops. The stop began `lead` steps ago."""
        scenario, samples = self.scenario, self.scenario.automaton.samples
        halt = stop.halt - lead * samples
        # Cars that stop short of this step do so on an earlier plan, which may have another route.
        ago = min(max(math.ceil(-halt / samples), 0), len(self._past))
        earlier = dict(self._past[-ago]) if ago else {}
        for vehicle, course in zip(vehicles, stop.course, strict=True):
            state, (x, y, yaw, _) = self.states[vehicle], course[-1].tolist()
            plan, pose = earlier.get(vehicle, state).plan, (x, y, math.remainder(yaw, math.tau))
            station = plan.station + self._way(plan, halt + (self.step - plan.step) * samples)
            stopped = scenario.resting_plan(vehicle, self.step, pose, plan, station)._replace(
                stalled=plan.off_route, detour_begin=plan.detour_begin, detour=plan.detour
            )
            self.place(stopped, state.status)
        self._braking = self._left_of(dict(zip(vehicles, stop.course, strict=True)), lead)

    def _way(self, plan: Plan, sample: float) -> float:
        """In m, from its start to that sample."""
        speeds = self.scenario.motion([plan], self.scenario.profile.horizon)[0, :, 3]
        ways = (speeds.cumsum() - (speeds + speeds[0]) / 2) * SAMPLE_TIME
        return float(np.interp(sample, np.arange(len(ways)), ways))

    def _left_of(self, courses: Mapping[int, Array], steps: int) -> dict[int, Array]:
        driven = steps * self.scenario.automaton.samples
        return {v: course[driven:] for v, course in courses.items() if len(course) > driven + 1}

    def has_plan(self, state: VehicleState) -> bool:
        """Whether the others must mind this plan. A car that is adrift may yet finish it."""
        return state.status != Status.ADRIFT or not self.rests(state.plan)

    def rests(self, plan: Plan) -> bool:
        return self.scenario.of(plan.vehicle).automaton.rests(plan)

    def set_status(self, vehicle: int, status: Status) -> None:
        self.states[vehicle] = self.states[vehicle]._replace(status=status)
        self._next = None

    def set_adrift(self, vehicle: int) -> None:
        """It gets no new plans until it is anchored. The cars report it as an obstacle."""
        if self.states[vehicle].status != Status.GONE:
            self.set_status(vehicle, Status.ADRIFT)

    def put_down(self, plan: Plan) -> None:
        """Add a vehicle that is adrift where the plan rests."""
        self.place(plan, Status.ADRIFT)
        self.states = dict(sorted(self.states.items()))
        self.put_down_at[plan.vehicle] = self.step
        self._unanswered.pop(plan.vehicle, None)

    def enter(self, plan: Plan, task: Task) -> None:
        """A new vehicle, under the id of one that has left."""
        self.place(plan)
        self.tasks.renew(plan.vehicle, task)
        self.entered_at[plan.vehicle] = self.step
        self._unanswered.pop(plan.vehicle, None)

    def take_off(self, vehicle: int) -> None:
        self.entering.pop(vehicle, None)
        self.states[vehicle] = VehicleState(self.states[vehicle].plan, Status.GONE)
        self._next = None

    def place(self, plan: Plan, status: int = Status.DRIVING) -> None:
        self.states[plan.vehicle] = VehicleState(plan, status)
        self._progress[plan.vehicle] = Progress(self.scenario.of(plan.vehicle).profile, plan)
        for states in self._past:
            states.pop(plan.vehicle, None)
        self._next = None
