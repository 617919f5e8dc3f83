"""SUMO drives the hand-driven cars of the demand, sees the fleet, and judges its collisions."""

import math
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from pdmpc_core.errors import InputError, RunError
from pdmpc_core.geometry import Array
from pdmpc_core.maps.markup import read_elements
from pdmpc_core.messages import SAMPLE_TIME, Event, Itinerary, Obstacle, Plan
from pdmpc_core.scenario import Scenario
from pdmpc_core.settings.loading import is_built_in
from pdmpc_core.text import user_path
from pdmpc_plant.fleet.accepted import AcceptedPlans
from pdmpc_plant.fleet.cars import Measurement
from pdmpc_plant.traffic.drivers import entering_start, unsignalled
from pdmpc_plant.traffic.lights import Lights
from pdmpc_plant.traffic.sumo import DRIVER, SUB_STEP, Edges, start_sumo
from pdmpc_plant.traffic.sumo_lights import SumoLights

CONNECTED = "connected"
ANYWHERE = 2  # moveToXY's keepRoute: exactly at the position
STANDING = 0.1  # m/s, as SUMO counts waiting
OFF_ROUTE = 0.5  # lane widths
_SAMPLES = round(SUB_STEP / SAMPLE_TIME)
_OPTIONS = {
    "collision.check-junctions": True,
    "collision.action": "warn",
    "collision.mingap-factor": 0,  # by default, coming within a driver's gap counts too
    "insertion-checks": "none",  # the demand has found room
}


class SumoDrivers:
    def __init__(self, plans: AcceptedPlans, lights: Lights) -> None:
        self.events: list[Event] = []
        self._scenario = scenario = plans.scenario
        self._plans = plans
        self._sumo = sumo = start_sumo(scenario, net_of(scenario), _OPTIONS)
        sumo.vehicletype.copy(DRIVER, CONNECTED)
        sumo.vehicletype.setSpeedDeviation(CONNECTED, 0.0)
        sumo.vehicletype.setImperfection(CONNECTED, 0.0)
        self._edges = Edges(sumo, scenario)
        for index in range(len(scenario.transits)):
            sumo.route.add(str(index), self._edges.of_transit(index))
        self._lights = SumoLights(sumo, scenario, lights)
        self._cars: dict[int, Obstacle] = {}
        self._fleet: dict[int, Itinerary] = {}  # those that SUMO knows, and by which route
        self._course: dict[int, Array] = {}  # of each of them, for the step
        self._touching: set[tuple[int, ...]] = set()
        self._astray: set[int] = set()  # in another lane than their routes'

    @property
    def cars(self) -> tuple[Obstacle, ...]:
        return tuple(unsignalled(c) if c.id in self._astray else c for c in self._cars.values())

    def enter(self, vehicle: int, transit: int, speed: float) -> None:
        """SUMO puts it down at the end of the next sub-step."""
        scenario, sumo = self._scenario, self._sumo
        car = self._cars[vehicle] = entering_start(scenario, vehicle, transit, speed).car
        first = scenario.itineraries[car.route].lanelets[0]
        edge, lane = sumo.route.getEdges(str(transit))[0], 0
        while scenario.road.names.get(f"{edge}_{lane}", ()) != (first,) and lane < (
            sumo.edge.getLaneNumber(edge) - 1
        ):
            lane += 1
        nose = min(
            car.station + car.length / 2 + speed * SUB_STEP, sumo.lane.getLength(f"{edge}_{lane}")
        )
        place = {"departLane": str(lane), "departPos": str(nose), "departSpeed": str(speed)}
        sumo.vehicle.add(str(vehicle), str(transit), **place)

    def watch(self, seen: Measurement, obstacles: Sequence[Obstacle]) -> None:
        vehicles, course = self._plans.course(1)
        self._course = dict(zip(vehicles, course[:, _SAMPLES::_SAMPLES], strict=True))

    def drive(self) -> dict[int, float]:
        sumo, plans, finished = self._sumo, self._plans, {}
        if not plans.step:
            return {}
        try:
            self._introduce()
            count = self._scenario.automaton.samples // _SAMPLES
            for k in range(count):
                time = plans.time - (count - k) * SUB_STEP
                self._lights.show(time)
                for vehicle, course in self._course.items():
                    self._move(vehicle, *course[k].tolist())
                sumo.simulationStep()
                for vehicle in map(int, sumo.simulation.getArrivedIDList()):
                    self._fleet.pop(vehicle, None)
                    self._course.pop(vehicle, None)
                    if self._cars.pop(vehicle, None):
                        finished[vehicle] = time + SUB_STEP
                self._judge(time + SUB_STEP)
            self._astray.clear()
            self._cars = {vehicle: self._measure(car) for vehicle, car in self._cars.items()}
        except (sumo.TraCIException, sumo.FatalTraCIError) as error:
            raise RunError(f"SUMO failed at {plans.time:g} s: {error}") from None
        return finished

    def _introduce(self) -> None:
        """SUMO's drivers give way by the route of a car, so it gets each new one."""
        sumo, book = self._sumo, self._scenario.book
        for vehicle in [vehicle for vehicle in self._fleet if vehicle not in self._course]:
            sumo.vehicle.remove(str(vehicle))
            del self._fleet[vehicle]
        for vehicle in self._course:
            plan = self._plans.states[vehicle].plan
            if vehicle not in self._fleet:
                speed = str(max(float(self._course[vehicle][0, 3]), 0.0))
                sumo.vehicle.add(str(vehicle), "", CONNECTED, departSpeed=speed)
            if self._fleet.get(vehicle) != book.itinerary(plan):
                self._fleet[vehicle] = book.itinerary(plan)
                sumo.vehicle.setRoute(str(vehicle), self._edges_ahead(plan))

    def _edges_ahead(self, plan: Plan) -> list[str]:
        route = self._scenario.route(plan)
        path, here = route.itinerary.lanelets, route.places(plan.station)[0]
        return self._edges.along(path[here:] + path[:here] * route.loop)

    def _move(self, vehicle: int, x: float, y: float, yaw: float, speed: float) -> None:
        """SUMO goes by the nose, and by degrees clockwise from north."""
        half, name = self._scenario.profile.length / 2, str(vehicle)
        nose = x + half * math.cos(yaw), y + half * math.sin(yaw)
        self._sumo.vehicle.moveToXY(name, "", -1, *nose, (90 - math.degrees(yaw)) % 360, ANYWHERE)

    def _measure(self, before: Obstacle) -> Obstacle:
        scenario, name, vehicles = self._scenario, str(before.id), self._sumo.vehicle
        (x, y), yaw = vehicles.getPosition(name), math.radians(90 - vehicles.getAngle(name))
        x, y = x - before.length / 2 * math.cos(yaw), y - before.length / 2 * math.sin(yaw)
        speed, seconds = vehicles.getSpeed(name), scenario.profile.step_time
        route = scenario.book.routes[scenario.itineraries[before.route]]
        first = route.index(before.station)
        rows = route.table[
            first : route.index(before.station + before.length + 2 * speed * seconds) + 1
        ]
        distances = np.hypot(rows[:, 0] - x, rows[:, 1] - y)
        k = int(distances.argmin())
        station = (first + k) * route.spacing + float(((x, y) - rows[k, :2]) @ rows[k, 2:4])
        if distances[k] > OFF_ROUTE * scenario.road.lane_width:
            self._astray.add(before.id)
        stood = round(before.stood + seconds, 6) if speed < STANDING else 0.0
        yaw = math.remainder(yaw, math.tau)
        return before._replace(
            x=x, y=y, yaw=yaw, speed=speed * (not stood), station=station, stood=stood
        )

    def _judge(self, time: float) -> None:
        """An unbroken contact counts once."""
        reported: dict[tuple[int, ...], Any] = {
            tuple(sorted((int(each.collider), int(each.victim)))): each
            for each in self._sumo.simulation.getCollisions()
        }
        for pair, collision in reported.items():
            ours = [vehicle for vehicle in pair if vehicle in self._fleet]
            if ours and pair not in self._touching:
                text = f"SUMO finds vehicles {pair[0]} and {pair[1]} in collision at {time:.1f} s"
                self.events.append(Event("sumo_collision", ours[0], f"{text} on {collision.lane}"))
        self._touching = set(reported)


def net_of(scenario: Scenario) -> Path:
    """The map's file, if SUMO can run what the settings make of it."""
    settings, path = scenario.settings, user_path(scenario.settings.map)
    is_net = not is_built_in(settings.map) and path.is_file()
    listed = not all(mission.cooperative for mission in scenario.missions.values())
    for wrong, what in (
        (not (is_net and next(read_elements(path)).tag == "net"), "a SUMO net as the map"),
        (settings.map_scale not in (None, 1), "the net at its own scale, without map_scale"),
        (not settings.traffic_rules, "traffic_rules, since its drivers keep to the net's"),
        (settings.junctions != "map", "junctions: map, since its drivers keep to the net's"),
        (settings.plant != "ideal", "plant: ideal"),
        (listed, "a demand with hand_driven, in the place of `cooperative: false`"),
        (scenario.automaton.samples % _SAMPLES, f"a step_time that is a multiple of {SUB_STEP} s"),
    ):
        if wrong:
            raise InputError(f"drivers: sumo needs {what}")
    return path
