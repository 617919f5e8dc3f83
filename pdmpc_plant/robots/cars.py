"""Cars that are told how to move in every cycle, under the same watch as the lab's."""

import math

from pdmpc_core.geometry import Pose
from pdmpc_core.messages import Event
from pdmpc_core.scenario import Scenario
from pdmpc_plant.fleet.accepted import AcceptedPlans
from pdmpc_plant.robots.estimator import SETTLING, Estimator
from pdmpc_plant.robots.port import Drive, Port
from pdmpc_plant.robots.tracker import Tracker
from pdmpc_plant.tracking.car import Car, is_still
from pdmpc_plant.tracking.cars import LATENCY, WatchedCars
from pdmpc_plant.tracking.course import REACTION, Course
from pdmpc_plant.tracking.link import SAMPLE, SECOND, CarState, StateList

WATCH_PERIOD = 2 * SAMPLE
PARTING = SECOND // 2  # for which a car that has left is told to stand. Then it is free to drive


class RobotCars(WatchedCars):
    def __init__(self, scenario: Scenario, vehicles: tuple[int, ...], port: Port) -> None:
        settings = scenario.settings.ros
        super().__init__(scenario, vehicles, port, settings.stale_after)
        self._port = port
        self._lag = settings.lag
        # The tracker reads a course one lag ahead, so its next command is already slower.
        self._onset = max(round(self._lag * SECOND) - SAMPLE, 0)
        self._trackers = {each: Tracker(each.profile) for each in scenario.types}
        self._estimators: dict[int, Estimator] = {}
        self._announced: dict[int, Course] = {}
        self._noted: set[int] = set()
        self._doubted_since: dict[int, float] = {}
        self._parting: dict[int, int] = {}  # until when
        for vehicle in (*vehicles, *self._hand_driven):
            self._listen(vehicle)
        for vehicle in vehicles:
            port.connect(vehicle)

    @property
    def lead(self) -> int:
        return math.ceil((round(self._lag * SECOND) + REACTION + LATENCY) / self._step)

    def sense(self) -> None:
        """Take the poses that have come, and look at the cars if it is time to."""
        readings, now = list(self._port.readings()), self._port.now()
        for vehicle, estimator in self._estimators.items():
            estimator.driven = vehicle in self._cars and self.next_tick is not None
            estimator.advance(now)
        for reading in readings:
            self._estimators[reading.vehicle].take(reading, now, self._estimators)
        if self._listed is None or now >= self._listed.time + WATCH_PERIOD - SAMPLE // 2:
            states = {v: self._shown(v, e.state) for v, e in self._estimators.items() if e.state}
            self._note_doubts(now)
            self.watch(StateList(now, WATCH_PERIOD, states))
            self._note_responses()

    def answer(self) -> None:
        """Tell every car what to do. Until the start that is to stand."""
        now = self._port.now()
        for vehicle, car in self._cars.items():
            estimator, drive = self._estimators[vehicle], Drive()
            if car.sends_course(now):
                pose = None if car.lost or estimator.trouble(now) else estimator.pose(now)
                tracker = self._trackers[self._scenario.of(vehicle)]
                drive = tracker.drive(car.course, now, pose, estimator.response)
            estimator.tell(drive)
            self._port.drive(vehicle, drive)
            if self.next_tick is not None and car.course is not self._announced.get(vehicle):
                self._announced[vehicle] = car.course
                self._port.announce(vehicle, car.course)
        self._parting = {vehicle: until for vehicle, until in self._parting.items() if now < until}
        for vehicle in self._parting:
            self._port.drive(vehicle, Drive())

    def wind_down(self, together: bool) -> int:
        """Returns when all will rest. Only cars that brake `together` keep clear of each other."""
        now = self._port.now()
        if together and self.next_tick is not None:
            self._stop_together()
        return max([now, *(car.course.rests_from for car in self._cars.values())])

    def missing(self, plans: AcceptedPlans) -> str:
        problems = [super().missing(plans), *map(self._port.unheeded, self._cars)]
        return "; ".join(dict.fromkeys(filter(None, problems)))

    def expect(self, vehicle: int) -> Pose | None:
        self._listen(vehicle)
        self._port.connect(vehicle)
        return None if self._port.unheeded(vehicle) else super().expect(vehicle)

    def confirm(self, vehicle: int) -> bool:
        estimator = self._estimators[vehicle]
        if doubted := estimator.doubted is not None:
            estimator.confirm(self._port.now())
        return doubted

    def _listen(self, vehicle: int) -> None:
        if vehicle not in self._estimators:
            now = self._port.now()
            self._estimators[vehicle] = Estimator(
                self._scenario.of(vehicle).profile, self._lag, self._stale_after, now
            )
            self._port.listen(vehicle)

    def _note_doubts(self, now: int) -> None:
        """A car may have been carried to where its pose has jumped, or another may stand there."""
        for vehicle, car in self._cars.items():
            car.elsewhere = pose = self._estimators[vehicle].doubted
            if pose is None:
                self._doubted_since.pop(vehicle, None)
            elif now - self._doubted_since.setdefault(vehicle, now) > SETTLING:
                self._doubted_since[vehicle] = math.inf  # it is told once
                text = (
                    f"vehicle {vehicle} is measured at ({pose[0]:.2f}, {pose[1]:.2f}), which does "
                    f"not fit how it drove. If it is there, give `pdmpc command confirm {vehicle}`"
                )
                self._events.append(Event("car_in_doubt", vehicle, text))

    def _note_responses(self) -> None:
        """Once for each car that is not as the settings say."""
        for vehicle in self._cars.keys() - self._noted:
            response = self._estimators[vehicle].response
            if response.is_surprising:
                self._noted.add(vehicle)
                text = (
                    f"vehicle {vehicle} is {response.lag:.2f} s behind its commands, where ros.lag "
                    f"is {self._lag:g}, and drives {response.gain:.2f} times as fast as it is told"
                )
                self._events.append(Event("car_response", vehicle, text, fault=False))

    def _shown(self, vehicle: int, state: CarState) -> CarState:
        """Noise would make a car that stands seem to creep."""
        creeps = is_still(self._scenario.of(vehicle).profile, state)
        return state._replace(speed=0.0, spin=0.0) if creeps else state

    def _release(self, car: Car) -> None:
        super()._release(car)
        self._estimators[car.vehicle].tell(Drive())
        self._parting[car.vehicle] = self._port.now() + PARTING

    def _why_lost(self, vehicle: int, state: CarState | None, time: int) -> str:
        estimator = self._estimators[vehicle]
        if not estimator.is_heard:
            return f"no pose has come {self._port.source(vehicle)}"
        return estimator.trouble(time) or ("" if state else "its pose is far off the map")

    def _lose(self, car: Car, why: str, now: int, guarded: bool) -> None:
        """Unlike the lab's, these cars do not know where they are, and cannot end their plans."""
        if guarded and not car.lost:
            car.stop(now)
        super()._lose(car, why, now, guarded)
