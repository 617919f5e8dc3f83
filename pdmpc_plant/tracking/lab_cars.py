"""The lab's cars, which follow trajectories. Each state list is answered with one for each."""

import math
from collections.abc import Sequence

from pdmpc_core.errors import InputError
from pdmpc_core.scenario import Scenario
from pdmpc_plant.fleet.accepted import AcceptedPlans
from pdmpc_plant.tracking.aim import aimed
from pdmpc_plant.tracking.car import MEMORY, Car
from pdmpc_plant.tracking.cars import LATENCY, WatchedCars
from pdmpc_plant.tracking.course import Course
from pdmpc_plant.tracking.link import (
    CAR_LENGTH,
    LOOK_AHEAD,
    MILLISECOND,
    SECOND,
    CarState,
    Link,
    Trajectory,
)
from pdmpc_plant.tracking.timing import Timing

STRAIGHTENING = 120 * MILLISECOND  # before a car backs up


def check_types(scenario: Scenario) -> None:
    begin = f"plant: {scenario.settings.plant} drives the lab's {CAR_LENGTH} m cars, not vehicles"
    for profile in (each.profile for each in scenario.types):
        if not 0.5 <= profile.length / CAR_LENGTH <= 2:
            raise InputError(f"{begin} of {profile.length} m")
        if profile.spins:
            raise InputError(f"{begin} that turn on the spot; those need plant ideal or ros")


class LabCars(WatchedCars):
    def __init__(
        self,
        scenario: Scenario,
        vehicles: tuple[int, ...],
        link: Link,
        simulated_time: bool = False,
    ) -> None:
        lab = scenario.settings.lab
        super().__init__(scenario, vehicles, link, lab.stale_after, simulated_time)
        self.timing = Timing(lab.lead)
        self._link = link
        self._left: dict[int, Car] = {}  # the middleware still waits for commands for these

    @property
    def lead(self) -> int:
        period = self._listed.period if self._listed else 0
        return math.ceil((LOOK_AHEAD + period + LATENCY) / self._step)

    def answer(self) -> None:
        """Send every car a command. Until the start that is to brake.

        A lab in simulated time waits for us, so its cars need no standby copies.
        """
        now, cars = self._link.now(), (self._left | self._cars).values()
        lead, standby = self.timing.lead, not self._simulated_time
        self._link.send([c for car in cars for c in commands_for(car, now, lead, standby)])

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
        return super().missing(plans)

    def _tell_at_once(self) -> None:
        if not self._simulated_time:  # where an answer would move the lab's clock on
            self.answer()

    def _release(self, car: Car) -> None:
        super()._release(car)
        car.halt(self._link.now())
        self._left[car.vehicle] = car

    def _is_sound(self, state: CarState) -> bool:
        """The lab fills in zeros for what it does not know."""
        return any(state.pose) and all(abs(value) < 1e6 for value in (*state.pose, state.speed))

    def _why_lost(self, vehicle: int, state: CarState | None, time: int) -> str:
        if state is None:
            return "the lab lists no state for it"
        if abs(age := time - state.stamp) > self._stale_after:
            return f"its state is {abs(age) / SECOND:.2f} s {'old' if age > 0 else 'in the future'}"
        if state.fix_age > self._stale_after:
            return f"the cameras have not seen it for {state.fix_age / SECOND:.2f} s"
        return ""

    def _slack(self, on_plan: Sequence[tuple[Course, CarState]], now: int) -> int:
        self.timing.observe(on_plan, now)
        self._events += self.timing.events
        self.timing.events.clear()
        return self.timing.slack


def commands_for(car: Car, now: int, lead: int, standby: bool) -> list[Trajectory]:
    """The answer to a state list, for a car that runs `lead` ahead of what it is told."""
    if car.state is None or not car.sends_course(now):
        x, y, yaw, _ = car.course.samples[-1].tolist()
        return [Trajectory.brake(car.vehicle, (x, y, yaw), now)]
    course = aimed(car.course, max(car.state.stamp, now - MEMORY), car.offset)
    # The wheels stay turned as the car stops, and would undo the turn as it backs up.
    stubs = [time - STRAIGHTENING for time in car.course.backs_up_at]
    return course.delayed(lead).trajectories(car.vehicle, now, standby, stubs)
