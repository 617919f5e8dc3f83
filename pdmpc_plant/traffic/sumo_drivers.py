"""SUMO drives the hand-driven cars of the demand, sees the fleet, and judges its collisions."""

import math
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from pdmpc_core.errors import InputError, RunError
from pdmpc_core.maps.markup import read_elements
from pdmpc_core.messages import Event, Obstacle
from pdmpc_core.scenario import Scenario
from pdmpc_core.settings.loading import is_built_in
from pdmpc_core.text import user_path
from pdmpc_plant.fleet.accepted import AcceptedPlans
from pdmpc_plant.fleet.cars import Measurement
from pdmpc_plant.traffic.drivers import entering_start, unsignalled
from pdmpc_plant.traffic.lights import Lights
from pdmpc_plant.traffic.sumo import SUB_STEP, Edges, driver_type, start_sumo
from pdmpc_plant.traffic.sumo_fleet import SAMPLES, SumoFleet, vehicle_named
from pdmpc_plant.traffic.sumo_lights import SumoLights

STANDING = 0.1  # m/s, as SUMO counts waiting
OFF_ROUTE = 0.5  # lane widths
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
        edges = Edges(sumo, scenario)
        for index in range(len(scenario.transits)):
            sumo.route.add(str(index), edges.of_transit(index))
        self._lights = SumoLights(sumo, scenario, lights)
        self._cars: dict[int, Obstacle] = {}
        self._fleet = SumoFleet(sumo, plans, edges)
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
        edge, names = sumo.route.getEdges(str(transit))[0], scenario.road.names
        lanes = range(sumo.edge.getLaneNumber(edge))
        lane = next((k for k in lanes if names.get(f"{edge}_{k}") == (first,)), 0)
        nose = car.station + car.length / 2 + speed * SUB_STEP
        nose = min(nose, sumo.lane.getLength(f"{edge}_{lane}"))
        place = {"departLane": str(lane), "departPos": str(nose), "departSpeed": str(speed)}
        sumo.vehicle.add(str(vehicle), str(transit), driver_type(scenario.of(vehicle)), **place)

    def watch(self, seen: Measurement, obstacles: Sequence[Obstacle]) -> None:
        self._fleet.look_ahead()

    def drive(self) -> dict[int, float]:
        sumo, plans, finished = self._sumo, self._plans, {}
        if not plans.step:
            return {}
        try:
            count = self._scenario.automaton.samples // SAMPLES
            for k in range(count):
                time = plans.time - (count - k) * SUB_STEP
                self._lights.show(time)
                self._fleet.move(k)
                sumo.simulationStep()
                for name in sumo.simulation.getArrivedIDList():
                    self._fleet.forget(name)
                    if self._cars.pop(vehicle_named(name), None):
                        finished[vehicle_named(name)] = time + SUB_STEP
                self._judge(time + SUB_STEP)
            self._astray.clear()
            self._cars = {vehicle: self._measure(car) for vehicle, car in self._cars.items()}
        except (sumo.TraCIException, sumo.FatalTraCIError) as error:
            raise RunError(f"SUMO failed at {plans.time:g} s: {error}") from None
        return finished

    def _measure(self, before: Obstacle) -> Obstacle:
        scenario, name, vehicles = self._scenario, str(before.id), self._sumo.vehicle
        (x, y), yaw = vehicles.getPosition(name), math.radians(90 - vehicles.getAngle(name))
        x, y = x - before.length / 2 * math.cos(yaw), y - before.length / 2 * math.sin(yaw)
        speed, seconds = vehicles.getSpeed(name), scenario.profile.step_time
        route = scenario.of(before.id).book.routes[scenario.itineraries[before.route]]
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
            tuple(sorted(map(vehicle_named, (each.collider, each.victim)))): each
            for each in self._sumo.simulation.getCollisions()
        }
        for pair, collision in reported.items():
            ours = [vehicle for vehicle in pair if vehicle in self._plans.states]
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
        (scenario.automaton.samples % SAMPLES, f"a step_time that is a multiple of {SUB_STEP} s"),
    ):
        if wrong:
            raise InputError(f"drivers: sumo needs {what}")
    return path
