"""What each of a plant's cars is to do: its mission, or what a command has put in its place."""

from collections.abc import Iterable

from pdmpc_core.messages import Task
from pdmpc_core.road.mission import Mission
from pdmpc_core.road.route_book import RouteName


class Tasks:
    def __init__(self, missions: Iterable[Mission]) -> None:
        self.own = {mission.vehicle: mission.task for mission in missions}
        self.destinations: dict[int, RouteName] = {}  # of those that were sent somewhere
        self.yaws: dict[int, tuple[float, ...]] = {}  # at those
        self.held: set[int] = set()  # these wait for the next command
        self.commanded: set[int] = set()

    def __getitem__(self, vehicle: int) -> Task:
        task = self.own[vehicle]
        if vehicle in self.destinations:
            task = self.along(vehicle, self.destinations[vehicle])._replace(
                sent=True, yaw=self.yaws[vehicle]
            )
        return task._replace(speed=0.0) if vehicle in self.held else task

    def along(self, vehicle: int, route: RouteName) -> Task:
        """On any route a vehicle keeps its speed and its priority. A new one has the defaults."""
        task = Task(**route._asdict())
        own = self.own.get(vehicle, task)
        return task._replace(speed=own.speed, priority=own.priority)

    def renew(self, vehicle: int, task: Task) -> None:
        """No command to the id's last vehicle holds for this one."""
        self.own[vehicle] = task
        self.destinations.pop(vehicle, None)
        self.held.discard(vehicle)
        self.commanded.discard(vehicle)
