"""The closed loop between plans and cars that are only commanded and measured.

The plans' step k is driven `lead` steps after it begins, so a car's look-ahead sees only motion
that is final. Each state list is answered with commands, whatever the lab's period.
"""

import math
from collections.abc import Sequence

import numpy as np

from pdmpc_core.errors import InputError
from pdmpc_core.geometry import Array, Pose
from pdmpc_core.messages import Hazard, Status
from pdmpc_core.scenario import Scenario
from pdmpc_plant.accepted import AcceptedPlans
from pdmpc_plant.cars import Measurement
from pdmpc_plant.tracking.car import Car
from pdmpc_plant.tracking.course import REACTION
from pdmpc_plant.tracking.hazards import as_obstacles, brake_endangered
from pdmpc_plant.tracking.link import (
    CAR_LENGTH,
    LOOK_AHEAD,
    MILLISECOND,
    SAMPLE,
    SECOND,
    CarState,
    Link,
    StateList,
    Times,
)
from pdmpc_plant.tracking.strangers import Strangers
from pdmpc_plant.tracking.timing import Timing

LATENCY = 40 * MILLISECOND  # allowed from a state list until its answer is at the cars
MOVED = 0.01  # m; a car that waits for the start is anchored anew once it has moved so far


def check_scale(scenario: Scenario) -> None:
    if not 0.5 <= scenario.profile.length / CAR_LENGTH <= 2:
        raise InputError(
            f"plant: {scenario.settings.plant} drives the lab's {CAR_LENGTH} m cars, "
            f"not vehicles of {scenario.profile.length} m"
        )


class LabCars:
    physical = True

    def __init__(
        self,
        scenario: Scenario,
        vehicles: tuple[int, ...],
        link: Link,
        simulated_time: bool = False,
    ) -> None:
        self.vehicles = vehicles
        self._scenario = scenario
        self.next_tick: int | None = None  # the lab time of the plans' next step, once started
        self.timing = Timing(scenario.settings.lab.lead)
        self._profile = profile = scenario.profile
        self._link = link
        self._simulated_time = simulated_time
        self._step = scenario.automaton.samples * SAMPLE
        self._stale_after = round(scenario.settings.lab.stale_after * SECOND)
        self._cars = {v: Car(v, scenario.missions[v].start, profile) for v in vehicles}
        self._fleet = frozenset(scenario.vehicles)
        self._hand_driven = sorted(set(scenario.missions) - self._fleet)
        self._strangers = Strangers(profile, self._stale_after)
        self._listed: StateList | None = None
        self._anchored: dict[int, Pose] = {}  # where each was measured then
        self._foreign: Sequence[Hazard] = ()
        self._first_tick = 0
        self._error = 0.0

    @property
    def lead(self) -> int:
        period = self._listed.period if self._listed else 0
        return math.ceil((LOOK_AHEAD + period + LATENCY) / self._step)

    @property
    def adrift(self) -> set[int]:
        return {vehicle for vehicle, car in self._cars.items() if car.adrift}

    def watch(self, listed: StateList) -> None:
        """Take one tick's states, and brake whoever they put in danger."""
        now, guarded = self._link.now(), self.next_tick is not None
        self._listed = listed
        sound = {v: state for v, state in listed.cars.items() if _is_sound(state)}
        self._strangers.watch({v: state for v, state in sound.items() if v not in self._fleet})
        fresh: dict[Car, CarState] = {}
        for vehicle, car in self._cars.items():
            if why := self._why_lost(sound.get(vehicle), listed.time):
                car.lose(why, now, guarded)
            else:
                fresh[car] = sound[vehicle]
        on_plan = [car for car in fresh if guarded and not car.adrift]
        self.timing.observe([(car.course, fresh[car]) for car in on_plan], now)
        for car, state in fresh.items():
            car.measure(state, now, guarded, self.timing.slack)
        self._error = max([self._error, *(car.error for car in on_plan)])
        self._brake_endangered()

    def hazards(self) -> tuple[Hazard, ...]:
        return tuple([car.hazard(self._link.now()) for car in self._cars.values() if car.adrift])

    def beware(self, hazards: Sequence[Hazard]) -> None:
        self._foreign = hazards
        if hazards and self.next_tick is not None:
            self._brake_endangered()

    def _brake_endangered(self) -> None:
        assert self._listed is not None
        cars, now = list(self._cars.values()), self._link.now()
        brake_endangered(cars, self._foreign, self._profile, now, now + self._listed.period)

    def lose(self, why: str) -> None:
        for car in self._cars.values():
            car.lose(why, self._link.now(), self.next_tick is not None)

    def _why_lost(self, state: CarState | None, time: int) -> str:
        if state is None:
            return "the lab lists no state for it"
        if abs(age := time - state.stamp) > self._stale_after:
            return f"its state is {abs(age) / SECOND:.2f} s {'old' if age > 0 else 'in the future'}"
        if state.fix_age > self._stale_after:
            return f"the cameras have not seen it for {state.fix_age / SECOND:.2f} s"
        return ""

    def answer(self) -> None:
        """Send every car a command. Until the start that is to brake.

        A lab in simulated time waits for us, so its cars need no standby copies.
        """
        now, lead, standby = self._link.now(), self.timing.lead, not self._simulated_time
        self._link.send(
            [c for car in self._cars.values() for c in car.commands(now, lead, standby)]
        )

    def halt(self) -> None:
        """Leave every car standing where it is, whatever it was told before."""
        for car in self._cars.values():
            car.halt(self._link.now())
        self.answer()

    def missing(self, plans: AcceptedPlans) -> str:
        now = self._link.now()
        if self._listed is None:
            return "the lab's first state list"
        if self._is_overdue(self._listed, now) or self._listed.time > now + self._stale_after:
            offset = (self._listed.time - now) / SECOND
            return f"a fresh state list; the last is {offset:+.1f} s off our clock"
        moved = self._scenario.displacement
        for vehicle, car in self._cars.items():
            anchored = self._anchored.get(vehicle)
            if not (anchored and car.state and moved(anchored, car.state.pose) < MOVED):
                plans.set_adrift(vehicle)
        return "; ".join(self.unfit())

    def unfit(self) -> list[str]:
        """What is wrong with the cars that are not measured at rest."""
        seen = self._strangers.on_floor
        problems = [f"vehicle {v}, driven by hand" for v in self._hand_driven if v not in seen]
        for vehicle, car in self._cars.items():
            if car.lost:
                problems.append(f"vehicle {vehicle}: {car.lost}")
            elif self.resting_pose(vehicle) is None:
                problems.append(f"vehicle {vehicle} to stand still")
        return problems

    def resting_pose(self, vehicle: int) -> Pose | None:
        return self._cars[vehicle].resting_pose(self._link.now())

    def anchor(self, vehicle: int, pose: Pose) -> None:
        car = self._cars[vehicle]
        car.adrift = False
        car.stand(pose, self._link.now())
        if car.state is not None:
            self._anchored[vehicle] = car.state.pose

    def _is_overdue(self, listed: StateList, now: int) -> bool:
        return now - listed.time > listed.period + self._stale_after

    def begin(self, plans: AcceptedPlans, epoch: float) -> None:
        """The plant's clock is the lab's only where real cars drive in real time."""
        shared = self.physical and not self._simulated_time
        self.next_tick = self._first_tick = round(epoch * SECOND) if shared else self._link.now()
        for vehicle, car in self._cars.items():
            car.stand(plans.states[vehicle].plan.pose, self._first_tick)

    def drive(self, plans: AcceptedPlans) -> Measurement:
        assert self._listed is not None and self.next_tick is not None
        now, tick = self._link.now(), self.next_tick
        times = np.arange(max(tick - self._step + SAMPLE, self._first_tick), tick + 1, SAMPLE)
        self.next_tick = tick + self._step
        driven, motion = tuple(self._cars), self._motion(times)

        start = tick + self.lead * self._step
        outage = "the lab's state lists have stopped" if self._is_overdue(self._listed, now) else ""
        if now + REACTION > start:
            outage = "the plant was held up, and its plans come too late"
        for car in self._cars.values():
            if outage:
                car.take_back_unsent()
                car.lose(outage, now, guarded=True)
            if car.adrift:
                plans.set_adrift(car.vehicle)
                if car.resting_pose(now):
                    _end_plan(plans, car.vehicle)
        vehicles, course = plans.course(self._profile.horizon)
        self._cars = {vehicle: self._cars[vehicle] for vehicle in vehicles}
        obstacles, events = self._strangers.obstacles(tick), self.timing.events[:]
        self.timing.events.clear()
        for car, samples in zip(self._cars.values(), course, strict=True):
            if car.adrift:
                obstacles += as_obstacles(car, self._profile, now, max(now, start + self._step))
            else:
                car.follow(start, samples, now)
            events += car.events
            car.events.clear()
        error, self._error = self._error, 0.0
        return Measurement(driven, motion, tuple(obstacles), error, tuple(events))

    def _motion(self, times: Times) -> Array:
        return np.array([car.motion(times) for car in self._cars.values()])


def _end_plan(plans: AcceptedPlans, vehicle: int) -> None:
    """A car that is seen to rest will not finish its plan, and need not wait for it to run out."""
    state = plans.states[vehicle]
    if state.status == Status.ADRIFT and plans.has_plan(state):
        plan = state.plan
        resting = plans.scenario.resting_plan(
            vehicle, plan.step, plan.pose, plan.route, plan.station
        )
        plans.place(resting, state.status)


def _is_sound(state: CarState) -> bool:
    """The lab fills in zeros for what it does not know."""
    return any(state.pose) and all(abs(value) < 1e6 for value in (*state.pose, state.speed))
