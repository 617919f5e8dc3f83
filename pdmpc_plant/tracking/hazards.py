"""Keeping the fleet clear of cars that are adrift.

Planners avoid the ground that such a car may cover, but the next steps of every plan are final
by then. A car whose final steps lead into that ground is braked at once, along its own path.
"""

import math
from collections.abc import Sequence
from functools import cache, partial

import numpy as np
import shapely

from pdmpc_core.geometry import Array
from pdmpc_core.geometry.shapes import moved, rectangle
from pdmpc_core.messages import Hazard, Obstacle
from pdmpc_core.vehicle.profile import Profile
from pdmpc_plant.tracking.car import Car
from pdmpc_plant.tracking.course import BRAKING, REACTION
from pdmpc_plant.tracking.link import SAMPLE, Times

LEEWAY = 3 * SAMPLE  # by which a car that is on time may yet be late


def brake_endangered(
    cars: Sequence[Car], foreign: Sequence[tuple[Hazard, Profile]], now: int, next_look: int
) -> None:
    """Brake each car that is heading for an adrift one, unless `next_look` is soon enough.

    The `foreign` ones belong to other plants.
    """
    hazards = [*foreign, *((car.hazard(now), car.profile) for car in cars if car.adrift)]
    if not hazards:
        return
    times = np.arange(now, next_look + REACTION + BRAKING + 2 * SAMPLE, 2 * SAMPLE)
    stoppable = [
        car
        for car in cars
        if not car.lost and car.course.rests_from > now + REACTION + BRAKING * car.adrift
    ]
    bodies = cache(lambda car, room: _bodies(car.profile, room, car.course.at(times)))
    while hazards:
        hazard, profile = hazards.pop()
        ground = cache(partial(_Ground, hazard, profile))
        for car in [car for car in stoppable if car.vehicle != hazard.vehicle]:
            room = max(profile.margin, car.profile.margin)
            if not ground(room).is_met(bodies(car, room), times):
                continue
            if ground(room).is_met(bodies(car, room)[:1], times):  # so near already, it may leave
                room = 0.0
                if not ground(room).is_met(bodies(car, room), times):
                    continue
            later = _bodies(car.profile, room, car.course.braked(next_look).at(times))
            if ground(room).is_met(later, times):
                stoppable.remove(car)
                car.brake(now, hazard.vehicle)
                hazards.append((car.hazard(now), car.profile))


def _bodies(profile: Profile, room: float, poses: Array) -> Array:
    outline = rectangle(profile.length + room, profile.width + room)
    return np.asarray(shapely.polygons(moved(outline, poses)))


class _Ground:
    """The places of an adrift car, each with the time in which it may be there."""

    def __init__(self, hazard: Hazard, profile: Profile, room: float) -> None:
        self._from = np.array(hazard.times, dtype=np.int64)
        passing = self._from < hazard.lingers_from
        self._until = np.where(passing, self._from + LEEWAY, np.iinfo(np.int64).max)
        self._places = shapely.STRtree(_bodies(profile, room, hazard.poses.reshape(-1, 3)))

    def is_met(self, bodies: Array, times: Times) -> bool:
        sample, place = self._places.query(bodies, predicate="intersects")
        when = times[sample]
        return bool(((self._from[place] <= when) & (when <= self._until[place])).any())


def as_obstacles(car: Car, now: int, until: int) -> list[Obstacle]:
    """A few standing boxes that cover what an adrift car can reach by `until`.

    Beyond that time its last plan, which the planners still see, says where it can be.
    """
    (earliest, poses), profile = car.whereabouts(now), car.profile
    size = profile.length + profile.margin, profile.width + profile.margin
    kept = _thinned(profile, poses[earliest <= until])
    return [Obstacle(car.vehicle, x, y, yaw, 0.0, *size) for x, y, yaw in kept]


def _thinned(profile: Profile, poses: Array) -> list[list[float]]:
    """Both ends of each path, and enough poses that any other lies close to one of them."""
    along, across = profile.length / 2, profile.margin / 2
    apart = np.hypot(*np.diff(poses[:, :2], axis=0).T) > along
    ends = np.append(True, apart) | np.append(apart, True)
    kept: list[list[float]] = []
    for (x, y, yaw), is_end in zip(poses.tolist(), ends.tolist(), strict=True):
        c, s, reach = math.cos(yaw), math.sin(yaw), across if is_end else along
        if not any(
            (ahead := abs(c * (a - x) + s * (b - y))) <= reach
            and abs(c * (b - y) - s * (a - x)) <= across
            # A car turns only as it drives, and then the next box covers what sticks out.
            and profile.swiftness(0, math.remainder(heading - yaw, math.tau)) <= max(across, ahead)
            for a, b, heading in kept
        ):
            kept.append([x, y, yaw])
    return kept
