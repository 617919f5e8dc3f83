"""Drivers who keep to their routes, follow what is ahead, obey lights and signs, and give way."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from pdmpc_core.messages import Colour, Event, Obstacle, Status
from pdmpc_core.road.stop_lines import AT_THE_LINE
from pdmpc_core.scenario.lulls import Lulls
from pdmpc_core.scenario.paths import Body, Leader, height_at, leader_of, static_contact
from pdmpc_core.scenario.precedence import (
    QUEUE_GAP,
    Movement,
    Signals,
    at_lights,
    driver_movement,
    fleet_movement,
    gates_within_reach,
    meetings,
    queue_behind,
    wait_for,
)
from pdmpc_plant.fleet.accepted import AcceptedPlans
from pdmpc_plant.fleet.cars import Measurement
from pdmpc_plant.traffic.drivers import Start, entering_start, placed, unsignalled
from pdmpc_plant.traffic.idm import advance
from pdmpc_plant.traffic.lights import Lights


@dataclass
class _Driver:
    car: Obstacle
    goal: float
    barred: bool  # it stands behind something that is no part of the traffic, or is parked
    stopped_for: float = -math.inf  # the station of the last stop sign
    next: tuple[float, float] | None = None  # its station and speed after this step


class ModelDrivers:
    def __init__(self, plans: AcceptedPlans, lights: Lights, starts: Sequence[Start]) -> None:
        self.events: list[Event] = []
        self._scenario = scenario = plans.scenario
        self._plans = plans
        self._lights = lights
        self._lulls = Lulls(scenario)
        self._drivers = {
            car.id: _Driver(car, goal, scenario.missions[car.id].speed == 0) for car, goal in starts
        }

    @property
    def cars(self) -> tuple[Obstacle, ...]:
        return tuple(unsignalled(d.car) if d.barred else d.car for d in self._drivers.values())

    def enter(self, vehicle: int, transit: int, speed: float) -> None:
        start = entering_start(self._scenario, vehicle, transit, speed)
        self._drivers[vehicle] = _Driver(*start, barred=False)

    def drive(self) -> dict[int, float]:
        scenario, seconds, finished = self._scenario, self._scenario.profile.step_time, {}
        for vehicle, driver in list(self._drivers.items()):
            if driver.next is None:
                continue
            before, (station, speed) = driver.car, driver.next
            stood = 0.0 if speed else round(before.stood + seconds, 6)
            car = placed(scenario, vehicle, before.route, station, speed)
            driver.car, driver.barred = car._replace(stood=stood), driver.barred and not speed
            if station > max(driver.goal, before.station):
                share = min((station - driver.goal) / (station - before.station), 1.0)
                finished[vehicle] = self._plans.time - share * seconds
                del self._drivers[vehicle]
        return finished

    def watch(self, seen: Measurement, obstacles: Sequence[Obstacle]) -> None:
        if not self._drivers:
            return
        scenario, drivers = self._scenario, self._drivers
        signals: Signals = {s.light: s for s in self._lights.at(self._plans.time).values()}
        movers, bodies = {}, [Body(obstacle) for obstacle in obstacles]
        own = ((d.car, driver_movement(scenario, d.car), not d.barred) for d in drivers.values())
        moving_on = set()
        for car, mover, moves_on in (*self._fleet(seen), *own):
            bodies.append(Body(car, height_at(scenario, mover.route, mover.station)))
            if moves_on:
                moving_on.add(car.id)
            if moves_on or car.id in drivers:
                movers[car.id] = mover
        timed = self._lulls.timed(list(movers.values()), self._plans.time)
        movers = {mover.vehicle: at_lights(scenario, mover, signals) for mover in timed}
        leaders = {vehicle: self._leader(mover, bodies) for vehicle, mover in movers.items()}
        for vehicle, mover in movers.items():
            bound = min(mover.bound, self._halt(mover, signals))
            if (leader := leaders[vehicle]) and not leader.car.speed:
                bound = min(bound, queue_behind(mover, leader.contact))
            movers[vehicle] = mover._replace(bound=bound)
        others = [movers[vehicle] for vehicle in movers if vehicle in moving_on]
        for vehicle, driver in drivers.items():
            mover, leader = movers[vehicle], leaders[vehicle]
            ahead = [(min([mover.bound, *self._waits(mover, others, signals)]), 0.0)]
            barred = False
            if leader:
                place = leader.contact - QUEUE_GAP * mover.route.profile.length
                ahead.append((place, leader.speed))
                near = place < mover.station + mover.route.profile.length
                barred = near and not (leader.car.speed or leader.car.id in moving_on)
            driver.next = advance(scenario, mover, ahead)
            driver.barred = not mover.speed and (barred or not mover.wanted)

    def _fleet(self, seen: Measurement) -> Iterator[tuple[Obstacle, Movement, bool]]:
        """Each car as it is measured, and whether it means to drive on along its route."""
        plans = self._plans
        measured = dict(zip(seen.vehicles, seen.motion[:, -1].tolist(), strict=True))
        for vehicle, (plan, status, waited) in plans.on_road().items():
            mover = fleet_movement(self._scenario, plan, plans.tasks[vehicle].speed, waited)
            x, y, yaw, speed = measured.get(vehicle, (*plan.pose, mover.speed))
            if math.isfinite(lag := math.hypot(x - plan.x, y - plan.y)):
                profile = mover.route.profile
                car = Obstacle(vehicle, x, y, yaw, speed, profile.length, profile.width)
                moves_on = status == Status.DRIVING and mover.wanted > 0 and not plan.stalled
                yield car, mover._replace(station=mover.station - lag), moves_on

    def _leader(self, mover: Movement, bodies: Sequence[Body]) -> Leader | None:
        scenario, route = self._scenario, mover.route
        others = (body for body in bodies if body.car.id != mover.vehicle)
        leader = leader_of(scenario, route, mover.station, others)
        static = static_contact(scenario, route, mover.station) if scenario.obstacles else math.inf
        if static < (leader.contact if leader else math.inf):
            return Leader(static, 0.0, Obstacle(0, *route.pose(static), 0.0, 0.0, 0.0))
        return leader

    def _halt(self, mover: Movement, signals: Signals) -> float:
        """At a light that is not green, or at a stop sign until it has stood there."""
        scenario, driver = self._scenario, self._drivers.get(mover.vehicle)
        for gate in gates_within_reach(scenario, mover):
            near = gate.station - mover.station < AT_THE_LINE * mover.route.profile.length
            if signal := signals.get(gate.line.light):
                if driver and signal.colour != Colour.GREEN:
                    return gate.halt
            elif gate.line.sign == "stop":
                if driver and near and not mover.speed:
                    driver.stopped_for = gate.station
                if not near or (driver and driver.stopped_for < gate.halt):
                    return gate.halt
        return math.inf

    def _waits(
        self, own: Movement, others: Sequence[Movement], signals: Signals
    ) -> Iterator[float]:
        for other in others:
            for conflict in meetings(self._scenario, own, other) if other is not own else ():
                if conflict.own.halt < own.bound:
                    yield wait_for(self._scenario, own, other, conflict, signals)
