"""All that changes around the fleet in a step."""

import math
from collections.abc import Iterator, Sequence

from pdmpc_core.errors import InputError
from pdmpc_core.messages import Colour, Obstacle, Signal, Trip
from pdmpc_core.road.route import Route
from pdmpc_core.road.route_book import RouteName
from pdmpc_core.road.stop_lines import Gate, gates_ahead
from pdmpc_core.scenario.habits import drivers_react
from pdmpc_core.scenario.paths import Body, leader_of
from pdmpc_plant.fleet.accepted import AcceptedPlans
from pdmpc_plant.fleet.cars import Cars, Measurement
from pdmpc_plant.fleet.members import Members
from pdmpc_plant.traffic.actuation import Actuation
from pdmpc_plant.traffic.blind import BlindDrivers
from pdmpc_plant.traffic.demand import Demand
from pdmpc_plant.traffic.drivers import Drivers, listed_starts
from pdmpc_plant.traffic.lights import Lights
from pdmpc_plant.traffic.model_drivers import ModelDrivers
from pdmpc_plant.traffic.queues import moving_off
from pdmpc_plant.traffic.recorded import Recorded
from pdmpc_plant.traffic.sumo_drivers import SumoDrivers

QUEUE = 3  # vehicle lengths before a line, within which one that stands calls for green
JUNCTION = 5  # vehicle lengths across


class World:
    def __init__(self, plans: AcceptedPlans, cars: Cars, members: Members, lights: Lights) -> None:
        scenario = self._scenario = plans.scenario
        self.drivers = _drivers(plans, cars, lights)
        self.demand = Demand(plans, members, self.drivers)
        # As of the last step:
        self.obstacles: tuple[Obstacle, ...] = ()
        self.signals: dict[int, Signal] = {}
        self.trips: list[Trip] = []
        self._at_red: set[int] = set()  # those whose next light is not green
        self._plans = plans
        self._cars = cars
        self._lights = lights
        self._recorded = Recorded(scenario)
        self._others: tuple[Obstacle, ...] = ()  # than the fleet and the drivers
        actuated = scenario.settings.junctions == "actuated"
        self._actuation = Actuation(scenario, lights) if actuated else None

    def step(
        self, span: int, admits: bool, added: Sequence[Obstacle], closed: Sequence[int]
    ) -> None:
        """After the new plans, and before the cars drive them. A round lasts `span` steps."""
        plans, profile = self._plans, self._scenario.profile
        recorded, finished = self._recorded.at(plans.time), self.drivers.drive()
        self._others = *recorded, *added
        if self._scenario.streams:
            self.trips = self.demand.leave(finished)
            if admits:
                self.demand.enter(self._others, closed)
        self.obstacles = *recorded, *self.drivers.cars
        if self._scenario.road.lights:
            self._lights.notice = (profile.horizon + span + self._cars.lead) * profile.step_time
            self._switch()
        plans.held = self._at_red | self._behind_drivers()
        self._excuse()
        for vehicle in moving_off(self._scenario, plans.ahead(0)) if profile.kind == "road" else ():
            plans.excuse(vehicle)

    def watch(self, seen: Measurement) -> None:
        """Once the cars have been measured."""
        adrift = [car for car in seen.obstacles if car.id not in seen.vehicles]
        self.drivers.watch(seen, (*self._others, *adrift))

    def _behind_drivers(self) -> set[int]:
        """Those that stand in a queue with one. Like a red light, no rank gets them past it."""
        scenario = self._scenario
        standing = [Body(car) for car, _ in self._attentive() if not car.speed]
        return {
            vehicle
            for vehicle, (plan, _, _) in (self._plans.ahead(0).items() if standing else ())
            if plan.halt < math.inf
            and leader_of(scenario, scenario.of(vehicle).route(plan), plan.station, standing)
        }

    def _excuse(self) -> None:
        """A vehicle that waits is not deadlocked while drivers pass through its next junction."""
        scenario, plans = self._scenario, self._plans
        passing = [
            car.pose[:2]
            for car, route in self._attentive()
            if car.speed and route.in_zone[route.index(car.station)]
        ]
        for vehicle, (plan, _, waited) in plans.ahead(0).items() if passing else ():
            route, near = scenario.of(vehicle).route(plan), JUNCTION * scenario.profile.length
            if waited and (zone := route.next_zone(plan.station)) < route.goal:
                entry = route.pose(zone)[:2]
                if any(math.dist(entry, place) < near for place in passing):
                    plans.excuse(vehicle)

    def _attentive(self) -> Iterator[tuple[Obstacle, Route]]:
        of, cars = self._scenario.of, (car for car in self.obstacles if car.route >= 0)
        return ((car, of(car.id).route(RouteName(car.route))) for car in cars)

    def _switch(self) -> None:
        plans, approaching = self._plans, list(self._approaching())
        if actuation := self._actuation:
            near = QUEUE * self._scenario.profile.length
            called = {
                light
                for _, light, distance, speed in approaching
                if distance < near + speed * actuation.sight
            }
            actuation.review(plans.time, called)
        self.signals = self._lights.at(plans.time)
        self._at_red = {
            vehicle
            for vehicle, light, _, _ in approaching
            if light in self.signals and self.signals[light].colour != Colour.GREEN
        }

    def _approaching(self) -> Iterator[tuple[int, int, float, float]]:
        """Each vehicle's next light, its distance from that, and its speed."""
        for vehicle, (plan, _, _) in self._plans.ahead(0).items():
            scenario = self._scenario.of(vehicle)
            if gate := self._next_light(scenario.route(plan), plan.station):
                speed = scenario.automaton.speed(plan)
                yield vehicle, gate.line.light or 0, gate.station - plan.station, speed
        for car, route in self._attentive():
            if gate := self._next_light(route, car.station):
                yield car.id, gate.line.light or 0, gate.station - car.station, car.speed

    def _next_light(self, route: Route, station: float) -> Gate | None:
        gates = gates_ahead(route, station)
        return next((gate for gate in gates if gate.line.light is not None), None)


def _drivers(plans: AcceptedPlans, cars: Cars, lights: Lights) -> Drivers:
    """In a lab they are real, so they are measured and not simulated."""
    scenario, kind = plans.scenario, plans.scenario.settings.drivers
    if len(cars.vehicles) < len(scenario.vehicles) and drivers_react(scenario):
        raise InputError(f"drivers: {kind} needs one plant for all cars, since they react to all")
    starts = [] if cars.physical else listed_starts(scenario)
    if kind == "sumo":
        return SumoDrivers(plans, lights)
    return ModelDrivers(plans, lights, starts) if kind == "idm" else BlindDrivers(plans, starts)
