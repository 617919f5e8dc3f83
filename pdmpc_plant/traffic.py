"""Simulated traffic that pays no heed to the fleet: recordings, and drivers at a set speed."""

import numpy as np

from pdmpc_core.messages import Obstacle
from pdmpc_core.scenario import Scenario

DRIVER_SPEED = 0.5  # of the fleet's top speed, unless the fleet file gives one


class Traffic:
    def __init__(self, scenario: Scenario, physical: bool) -> None:
        """In a lab the drivers are real, so they are measured and not simulated."""
        self._scenario = scenario
        self._recorded = scenario.road.traffic if scenario.settings.recorded_traffic else ()
        self._drivers = [
            (mission, scenario.route(mission.route).project(mission.start)[0])
            for mission in scenario.missions.values()
            if not (mission.cooperative or physical)
        ]

    def at(self, time: float) -> tuple[Obstacle, ...]:
        return (*self._replay(time), *self._drive(time))

    def _replay(self, time: float) -> list[Obstacle]:
        present = []
        for vehicle in self._recorded:
            times, x, y, yaw, speed = vehicle.states.T
            if times[0] - 1e-9 <= time <= times[-1] + 1e-9:
                state = [float(np.interp(time, times, v)) for v in (x, y, np.unwrap(yaw), speed)]
                number = -abs(vehicle.id) or -1
                present.append(Obstacle._make([number, *state, vehicle.length, vehicle.width, 0.0]))
        return present

    def _drive(self, time: float) -> list[Obstacle]:
        profile, present = self._scenario.profile, []
        for mission, start in self._drivers:
            route = self._scenario.route(mission.route)
            usual = DRIVER_SPEED * self._scenario.automaton.top_speed
            speed = usual if mission.speed is None else mission.speed
            station = start + speed * time
            if station <= route.goal:
                x, y, yaw = route.pose(station)
                present.append(
                    Obstacle(mission.vehicle, x, y, yaw, speed, profile.length, profile.width)
                )
        return present
