"""The fleet's cars as SUMO's drivers see them: where they are, how fast, and where they turn."""

import math
from itertools import count
from typing import Any, NamedTuple

from pdmpc_core.geometry import Array
from pdmpc_core.messages import SAMPLE_TIME, Plan
from pdmpc_core.scenario import Scenario
from pdmpc_plant.fleet.accepted import AcceptedPlans
from pdmpc_plant.traffic.sumo import SUB_STEP, Edges, driver_type

SAMPLES = round(SUB_STEP / SAMPLE_TIME)
# moveToXY's keepRoute. Both put a car exactly at its position. The first takes it to be in the
# nearest lane, which in a junction is often that of another turn, and gives it that one's route.
ANY_LANE, OWN_ROUTE = 2, 3


class _Known(NamedTuple):
    name: str
    edges: list[str]
    keep_route: int


def vehicle_named(name: str) -> int:
    return int(name.partition(".")[0])


def _connected(scenario: Scenario) -> str:
    return f"connected-{driver_type(scenario)}"


class SumoFleet:
    def __init__(self, sumo: Any, plans: AcceptedPlans, edges: Edges) -> None:
        self._sumo = sumo
        self._plans = plans
        self._edges = edges
        self._known: dict[int, _Known] = {}
        self._course: dict[int, Array] = {}  # at the end of each sub-step
        self._serial = count()
        for each in plans.scenario.types:
            types, name, braking = sumo.vehicletype, _connected(each), each.automaton.max_braking
            types.copy(driver_type(each), name)
            types.setSpeedDeviation(name, 0.0)
            types.setDecel(name, braking)
            types.setAccel(name, min(each.profile.max_acceleration, braking))

    def look_ahead(self) -> None:
        """To the end of the step. To SUMO, a car with another route is a new one."""
        vehicles, course = self._plans.course(1)
        self._course = dict(zip(vehicles, course[:, SAMPLES::SAMPLES], strict=True))
        wanted = {vehicle: self._route(self._plans.states[vehicle].plan) for vehicle in vehicles}
        for vehicle, known in list(self._known.items()):
            if wanted.get(vehicle) != known[1:]:
                self._sumo.vehicle.remove(self._known.pop(vehicle).name)
        for vehicle, speed in zip(vehicles, course[:, 0, 3].tolist(), strict=True):
            if vehicle not in self._known and wanted[vehicle][0]:
                name = f"{vehicle}.{next(self._serial)}"
                self._known[vehicle] = _Known(name, *wanted[vehicle])
                kind = _connected(self._plans.scenario.of(vehicle))
                self._sumo.vehicle.add(name, "", kind, departSpeed=str(max(speed, 0.0)))
                self._sumo.vehicle.setRoute(name, wanted[vehicle][0])

    def move(self, sub_step: int) -> None:
        """SUMO goes by the nose and by degrees clockwise from north.

        Its tails follow the noses, so in a bend the centre is right if the car points along its
        course. Without the speed, it would have its drivers wait for a car that stands.
        """
        for vehicle, (name, _, keep_route) in self._known.items():
            x, y, yaw, speed = self._course[vehicle][sub_step].tolist()
            route = self._plans.scenario.of(vehicle).route(self._plans.states[vehicle].plan)
            row, half = route.index(route.nearest((x, y, yaw))), route.profile.length / 2
            yaw += route.headings[row] - route.yaws[row]
            nose, angle = (x + half * math.cos(yaw), y + half * math.sin(yaw)), math.degrees(yaw)
            self._sumo.vehicle.moveToXY(name, "", -1, *nose, (90 - angle) % 360, keep_route)
            self._sumo.vehicle.setSpeed(name, max(speed, 0.0))

    def forget(self, name: str) -> None:
        """SUMO has taken it off, at the end of its route."""
        if (known := self._known.get(vehicle_named(name))) and known.name == name:
            del self._known[vehicle_named(name)]

    def _route(self, plan: Plan) -> tuple[list[str], int]:
        """A loop begins anew after each half, and a little behind the car."""
        route = self._plans.scenario.of(plan.vehicle).route(plan)
        path = route.itinerary.lanelets
        if route.loop:
            half = route.lap_station(plan.station) // (route.length / 2) * route.length / 2
            first = (route.places(half)[0] - 2) % len(path)
            path = (path * 3)[first : first + 2 * len(path)]
        return self._edges.along(path), ANY_LANE if plan.detour else OWN_ROUTE
