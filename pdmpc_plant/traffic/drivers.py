"""What the plant asks of whoever simulates the hand-driven cars."""

from collections.abc import Sequence
from typing import NamedTuple, Protocol

from pdmpc_core.messages import Event, Obstacle
from pdmpc_core.scenario import Scenario
from pdmpc_core.scenario.entrances import entry_station, exit_station
from pdmpc_plant.fleet.cars import Measurement


class Drivers(Protocol):
    events: list[Event]

    @property
    def cars(self) -> tuple[Obstacle, ...]: ...

    def enter(self, vehicle: int, transit: int, speed: float) -> None:
        """One of the demand, which has room to."""

    def watch(self, seen: Measurement, obstacles: Sequence[Obstacle]) -> None:
        """The fleet and all else, as a step begins."""

    def drive(self) -> dict[int, float]:
        """To the end of that step. Returns when each that has left passed its goal."""


class Start(NamedTuple):
    car: Obstacle  # with its route
    goal: float  # the station


def listed_starts(scenario: Scenario) -> list[Start]:
    """Of the fleet's entries that do not cooperate, at rest."""
    starts = []
    for vehicle, mission in scenario.missions.items():
        if not mission.cooperative:
            route = scenario.of(vehicle).route(mission)
            station = route.project(mission.start)[0]
            starts.append(Start(placed(scenario, vehicle, mission.route, station, 0.0), route.goal))
    return starts


def entering_start(scenario: Scenario, vehicle: int, index: int, speed: float) -> Start:
    scenario, transit = scenario.of(vehicle), scenario.transits[index]
    car = placed(scenario, vehicle, transit.route, entry_station(scenario), speed)
    return Start(car, exit_station(scenario.route(transit), scenario, transit.last))


def placed(scenario: Scenario, vehicle: int, route: int, station: float, speed: float) -> Obstacle:
    scenario = scenario.of(vehicle)
    x, y, yaw = scenario.book.routes[scenario.itineraries[route]].pose(station)
    size = scenario.profile.length, scenario.profile.width
    return Obstacle(vehicle, x, y, yaw, speed, *size, route=route, station=station)


def unsignalled(car: Obstacle) -> Obstacle:
    """As any measured car, of which planners expect nothing."""
    return car._replace(route=-1, station=0.0, stood=0.0)
