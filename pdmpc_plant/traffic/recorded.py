"""The map's recorded traffic, which pays no heed to the fleet."""

import math
from collections import defaultdict

import numpy as np
import shapely

from pdmpc_core.geometry import Array
from pdmpc_core.messages import SAMPLE_TIME, Obstacle
from pdmpc_core.road.problems import Occupancy, traffic_id
from pdmpc_core.scenario import Scenario


class Recorded:
    def __init__(self, scenario: Scenario) -> None:
        self._scenario = scenario
        self._recorded = scenario.road.traffic if scenario.settings.recorded_traffic else ()
        self._sets: dict[int, list[Occupancy]] = defaultdict(list)
        for occupancy in scenario.road.occupancies if scenario.settings.recorded_traffic else ():
            self._sets[occupancy.id].append(occupancy)

    def at(self, time: float) -> tuple[Obstacle, ...]:
        return (*self._replay(time), *self._occupy(time))

    def _replay(self, time: float) -> list[Obstacle]:
        present = []
        for vehicle in self._recorded:
            times, xs, ys, yaws, speeds = vehicle.states.T
            if times[0] - 1e-9 <= time <= times[-1] + 1e-9:
                columns = xs, ys, np.unwrap(yaws), speeds
                x, y, yaw, speed = (float(np.interp(time, times, v)) for v in columns)
                number = traffic_id(vehicle.id)
                present.append(Obstacle(number, x, y, yaw, speed, vehicle.length, vehicle.width))
        return present

    def _occupy(self, time: float) -> list[Obstacle]:
        """Each occupancy set as a box around it, at the time step of its file that is nearest."""
        step_time, present = self._scenario.road.time_step or SAMPLE_TIME, []
        now = step_time * round(time / step_time)
        for number, entries in self._sets.items():
            boxes = {k: _box_around(entries, now + k * step_time) for k in (-1, 0, 1)}
            centres = {k: box.mean(axis=0) for k, box in boxes.items() if box is not None}
            if boxes[0] is not None:
                first, last = min(centres), max(centres)
                velocity = (centres[last] - centres[first]) / (max(last - first, 1) * step_time)
                present.append(_as_obstacle(traffic_id(number), boxes[0], velocity))
        return present


def _box_around(entries: list[Occupancy], time: float) -> Array | None:
    current = [entry for entry in entries if entry.times[0] - 1e-6 <= time <= entry.times[1] + 1e-6]
    if not current:
        return None
    points = np.vstack([outline for entry in current for outline in entry.outlines])
    box = shapely.oriented_envelope(shapely.multipoints(points - points[0]))  # precise near 0
    return np.asarray(np.resize(shapely.get_coordinates(box), (4, 2)) + points[0])


def _as_obstacle(number: int, corners: Array, velocity: Array) -> Obstacle:
    """It faces the way that it moves, or else lengthwise."""
    sides = np.roll(corners, -1, axis=0) - corners
    lengths = np.hypot(*sides.T)
    speeds = (sides @ velocity / np.maximum(lengths, 1e-9)).round(6)
    ahead = max(range(4), key=lambda k: (speeds[k], round(lengths[k], 6), sides[k, 0]))
    x, y = corners.mean(axis=0).tolist()
    yaw = math.atan2(sides[ahead, 1], sides[ahead, 0])
    size = float(lengths[ahead]), float(lengths[ahead - 1])
    return Obstacle(number, x, y, yaw, float(speeds[ahead]), *size)
