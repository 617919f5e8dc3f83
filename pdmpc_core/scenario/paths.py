"""What lies on the path of a vehicle that keeps to its route."""

import math
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from pdmpc_core.caching import cached_in_first_argument
from pdmpc_core.geometry import Array, Pose
from pdmpc_core.geometry.convex import Polygons
from pdmpc_core.geometry.shapes import box, rectangle
from pdmpc_core.messages import Obstacle
from pdmpc_core.road.route import Route
from pdmpc_core.scenario import Scenario

ROOM = 0.15  # vehicle widths to either side of the body


class Body(NamedTuple):
    car: Obstacle
    height: float = math.nan  # m; one without counts on all levels


class Leader(NamedTuple):
    contact: float  # the station at which the nose reaches it
    speed: float  # along the path
    car: Obstacle


def height_at(scenario: Scenario, route: Route, station: float) -> float:
    if scenario.overpasses is None:
        return math.nan
    return scenario.overpasses.heights.at(route, station, [route.pose(station)])[0]


def are_apart(scenario: Scenario, height: float, other: float) -> bool:
    return bool(scenario.overpasses and scenario.overpasses.heights.are_apart(height, other))


def leader_of(
    scenario: Scenario, route: Route, station: float, bodies: Iterable[Body]
) -> Leader | None:
    """The first on its path, as far as a vehicle looks."""
    (x, y, yaw), length = route.pose(station), route.profile.length
    c, s, found, nearest = math.cos(yaw), math.sin(yaw), None, station + scenario.look_ahead
    ahead = [
        (math.hypot(body.car.x - x, body.car.y - y) - body.car.length - body.car.width, body)
        for body in bodies
        if (body.car.x - x) * c + (body.car.y - y) * s > -body.car.length / 4
    ]
    for distance, (car, height) in sorted(ahead):
        if station + distance - length > nearest:
            break
        at = contact(route, station, car)
        if at < nearest and not are_apart(scenario, height, height_at(scenario, route, at)):
            along = math.cos(car.yaw - route.headings[route.index(at + length)])
            found, nearest = Leader(at, car.speed * along, car), at
    return found


def contact(route: Route, station: float, car: Obstacle) -> float:
    """The station at which its nose reaches a car ahead; infinite if it never does."""
    found = math.inf
    for first, middle in _touches(route, car.pose, car.length, car.width):
        lap = math.ceil((station - middle) / route.length) * route.length if route.loop else 0.0
        if middle + lap > station:
            found = min(found, first + lap)
    return found


def static_contact(scenario: Scenario, route: Route, station: float) -> float:
    """The same of the static obstacles."""
    ahead = _static_touches(route, scenario) - station
    ahead = (ahead + route.spacing) % route.length - route.spacing if route.loop else ahead
    return station + float(ahead[ahead > -route.spacing].min(initial=math.inf))


def runs(indices: NDArray[np.intp], route: Route) -> list[NDArray[np.intp]]:
    """Of neighbouring stations. One that passes the end of a loop counts on."""
    indices, count = np.unique(indices), len(route.points)
    found = np.split(indices, np.flatnonzero(np.diff(indices) > 1) + 1) if len(indices) else []
    if route.loop and len(found) > 1 and (indices[0], indices[-1]) == (0, count - 1):
        return [*found[1:-1], np.concatenate([found[-1], found[0] + count])]
    return found


@cached_in_first_argument(maxsize=1)
def path_of(route: Route) -> tuple[Array, Array]:
    """The body with its room, and its pose at each station."""
    outline = rectangle(
        route.profile.length, route.profile.width + 2 * ROOM * route.profile.breadth
    )
    return outline, np.column_stack([route.points, route.yaws])


@cached_in_first_argument(maxsize=1)
def _static_touches(route: Route, scenario: Scenario) -> Array:
    outline, poses = path_of(route)
    hits = Polygons([outline]).hits(poses, scenario.obstacle_polygons)
    return np.asarray((np.flatnonzero(hits) - 1) * route.spacing, dtype=float)


@cached_in_first_argument(maxsize=256)
def _touches(route: Route, pose: Pose, length: float, width: float) -> list[tuple[float, float]]:
    """For each time that the path passes over a body: the first station, and the middle one."""
    (outline, poses), profile = path_of(route), route.profile
    distances = np.hypot(poses[:, 0] - pose[0], poses[:, 1] - pose[1])
    near = np.flatnonzero(distances < (length + width + profile.length + profile.width) / 2)
    if not len(near):
        return []
    corners, found = box(pose, length, width), []
    for run in runs(near[Polygons([outline]).hits(poses[near], Polygons([corners]))], route):
        free = route.table[route.index((run[0] - 1) * route.spacing)]
        left = float(((corners - free[:2]) @ free[4:]).min()) - profile.length / 2
        first = int(run[0] - 1) * route.spacing + min(max(left, 0.0), route.spacing)
        found.append((first, int(run[0] + run[-1]) / 2 * route.spacing))
    return found
