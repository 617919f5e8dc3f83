"""The listed cars that are not ours to drive."""

import math
from collections.abc import Mapping

from pdmpc_core.messages import Obstacle
from pdmpc_core.scenario import Scenario
from pdmpc_plant.tracking.link import LIFETIME, SECOND, CarState

LIFTED_AFTER = 3 * SECOND  # without a camera fix


class Strangers:
    def __init__(self, scenario: Scenario, stale_after: int) -> None:
        self.on_floor: dict[int, CarState] = {}
        self._dismissed: set[int] = set()
        self._scenario = scenario
        self._stale_after = stale_after

    def watch(self, states: Mapping[int, CarState], now: int) -> None:
        """Only a car's own word that the cameras miss it takes it off the floor.

        Silence will do for one that has left the fleet, since that is meant to be carried off.
        """
        self.on_floor = {
            vehicle: state
            for vehicle, state in {**self.on_floor, **states}.items()
            if state.fix_age <= LIFTED_AFTER
            and not (vehicle in self._dismissed and now - state.stamp > LIFTED_AFTER)
        }

    def dismiss(self, vehicle: int, state: CarState | None) -> None:
        self._dismissed.add(vehicle)
        if state is not None:
            self.on_floor[vehicle] = state

    def forget(self, vehicle: int) -> CarState:
        return self.on_floor.pop(vehicle)

    def obstacles(self, now: int) -> list[Obstacle]:
        """A silent car stops within a second."""
        obstacles = []
        for vehicle, state in self.on_floor.items():
            age = max(0, now - state.stamp)
            speed = state.speed if age < LIFETIME + self._stale_after else 0.0
            own = self._scenario.of(vehicle).profile
            size = own.length, own.width
            if state.spin:  # it may point anywhere soon
                size = math.hypot(*size), math.hypot(*size)
            obstacles.append(Obstacle(vehicle, *state.pose, speed, *size, age / SECOND))
        return obstacles
