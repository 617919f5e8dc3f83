"""Checks a run's CSV file with plain shapely. It imports nothing from the product."""

import csv
from collections import defaultdict

import numpy as np
import shapely


def read_motion(path):
    """{time: {vehicle: (x, y, yaw, speed)}}"""
    motion = defaultdict(dict)
    with path.open(newline="") as file:
        for row in csv.DictReader(file):
            state = tuple(float(row[key]) for key in ("x", "y", "yaw", "speed"))
            motion[float(row["time"])][int(row["vehicle"])] = state
    assert motion, f"{path} holds no motion"
    return dict(motion)


def bodies(states, length, width):
    x, y, yaw = np.array(list(states))[:, :3].T
    outline = np.array([1 + 0j, 1, -1, -1]) * length / 2 + np.array([-1j, 1j, 1j, -1j]) * width / 2
    points = (x + 1j * y)[:, None] + np.exp(1j * yaw)[:, None] * outline
    return shapely.polygons(np.dstack([points.real, points.imag]))


def collisions(path, length=0.22, width=0.10, sizes={}):  # noqa: B006
    """(time, vehicle, vehicle) for the beginning of each unbroken contact.

    `sizes` has the length and the width of those vehicles that differ.
    """
    found, before = [], set()
    for time, states in sorted(read_motion(path).items()):
        ids = list(states)
        own = np.array([sizes.get(vehicle, (length, width)) for vehicle in ids]).T[..., None]
        shapes = bodies(states.values(), *own)
        pairs = shapely.STRtree(shapes).query(shapes, predicate="intersects").T
        touching = {(ids[i], ids[j]) for i, j in pairs if ids[i] < ids[j]}
        found += [(time, *pair) for pair in sorted(touching - before)]
        before = touching
    return found


def off_road(path, road, length=0.22, width=0.10, tolerance=None):
    """(time, vehicle) for each sample at which a body is not on the lanelets of `road`.

    The tolerance, a fiftieth of the width by default, closes the cracks between lanelets.
    """
    lanes = [
        shapely.make_valid(shapely.Polygon([*lanelet.left, *lanelet.right[::-1]]))
        for lanelet in road.lanelets.values()
    ]
    surface = shapely.union_all(lanes).buffer(width / 50 if tolerance is None else tolerance)
    shapely.prepare(surface)
    return [
        (time, vehicle)
        for time, states in sorted(read_motion(path).items())
        for vehicle, body in zip(states, bodies(states.values(), length, width), strict=True)
        if not surface.covers(body)
    ]


def extremes(path):
    """The greatest speed, acceleration, braking and sideways acceleration, from positions alone."""
    table, found = np.loadtxt(path, delimiter=",", skiprows=1), []
    for vehicle in np.unique(table[:, 1]):
        places = table[table[:, 1] == vehicle][::5, 2:4] @ (1, 1j)  # every 0.1 s
        velocity, change = (places[2:] - places[:-2]) / 0.2, np.diff(places, 2) / 0.1**2
        local = (change * np.exp(-1j * np.angle(velocity)))[abs(velocity) > 0.2]
        parts = abs(velocity), local.real, -local.real, abs(local.imag)
        found.append([part.max(initial=0) for part in parts])
    return np.max(found, axis=0).tolist()
