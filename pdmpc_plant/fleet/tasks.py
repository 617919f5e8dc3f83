"""What each of a plant's cars is to do: its mission, or what a command has put in its place."""

from collections.abc import Iterable

from pdmpc_core.messages import Task
from pdmpc_core.scenario import Scenario


class Tasks:
    def __init__(self, scenario: Scenario, vehicles: Iterable[int]) -> None:
        self.own = {vehicle: scenario.missions[vehicle].task for vehicle in vehicles}
        self.destinations: dict[int, int] = {}  # the itineraries of those that were sent somewhere
        self.held: set[int] = set()  # these wait for the next command
        self.commanded: set[int] = set()

    def __getitem__(self, vehicle: int) -> Task:
        task = self.own[vehicle]
        if vehicle in self.destinations:
            task = Task(self.destinations[vehicle], task.speed, sent=True)
        return task._replace(speed=0.0) if vehicle in self.held else task
