"""Drivers at a steady speed, who pay no heed to anything."""

from collections.abc import Sequence

from pdmpc_core.messages import Event, Obstacle
from pdmpc_core.scenario.habits import wanted_speed
from pdmpc_plant.fleet.accepted import AcceptedPlans
from pdmpc_plant.fleet.cars import Measurement
from pdmpc_plant.traffic.drivers import Start, entering_start, placed, unsignalled


class BlindDrivers:
    def __init__(self, plans: AcceptedPlans, starts: Sequence[Start]) -> None:
        self.events: list[Event] = []
        self._plans = plans
        self._starts = {  # with the time
            car.id: (car._replace(speed=wanted_speed(plans.scenario, car.id)), goal, 0.0)
            for car, goal in starts
        }

    @property
    def cars(self) -> tuple[Obstacle, ...]:
        scenario = self._plans.scenario
        return tuple(
            unsignalled(placed(scenario, car.id, car.route, self._station(car, since), car.speed))
            for car, _, since in self._starts.values()
        )

    def enter(self, vehicle: int, transit: int, speed: float) -> None:
        scenario = self._plans.scenario
        speed = speed or wanted_speed(scenario, vehicle)
        self._starts[vehicle] = *entering_start(scenario, vehicle, transit, speed), self._plans.time

    def watch(self, seen: Measurement, obstacles: Sequence[Obstacle]) -> None:
        """They do not."""

    def drive(self) -> dict[int, float]:
        finished = {
            car.id: since + max(goal - car.station, 0.0) / (car.speed or 1.0)
            for car, goal, since in self._starts.values()
            if self._station(car, since) > goal
        }
        for vehicle in finished:
            del self._starts[vehicle]
        return finished

    def _station(self, car: Obstacle, since: float) -> float:
        return car.station + car.speed * (self._plans.time - since)
