"""Seeded roads with a start and a goal on them, and the three ways to ask for that trip.

Positions are complex numbers. Nothing here uses the product's geometry.
"""

import cmath
import math
import random
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from map_files import lanelet2

import pdmpc

WAYS = "fleet", "route", "command"
LENGTH, WIDTH, PIVOT = 4.5, 1.8, 1.35  # of the passenger car, whose turning radius is 4.2 m
NOSE = 0.75 * LENGTH  # the least that a goal lies before the end of the map


class Line:
    """Straights and arcs, each as its length and its curvature."""

    def __init__(self, *pieces, origin=0j, heading=0.0):
        self.pieces, self.origin, self.heading = pieces, origin, heading
        self.length = sum(length for length, _ in pieces)

    def at(self, station, left=0.0):
        """Position, heading and curvature."""
        place, heading = self.origin, self.heading
        for length, curvature in self.pieces:
            driven = min(station, length)
            chord = 2 * math.sin(driven * curvature / 2) / curvature if curvature else driven
            place += cmath.rect(chord, heading + driven * curvature / 2)
            heading, station = heading + driven * curvature, station - driven
            if station <= 0:
                break
        return place + 1j * cmath.rect(left, heading), heading, curvature

    def pose(self, station, left=0.0):
        """Of a car that follows it: in a bend the body lags behind the course of its centre."""
        place, heading, curvature = self.at(station, left)
        return [place.real, place.imag, heading - math.asin(PIVOT * curvature)]

    def bounds(self, begin, end, left, width, spacing=1.5):
        stations = np.linspace(begin, end, 2 + int((end - begin) / spacing))
        sides = ([self.at(s, left + side * width / 2)[0] for s in stations] for side in (1, -1))
        return [[(p.real, p.imag) for p in side] for side in sides]


class Trip(NamedTuple):
    lanes: dict  # left and right bound by id
    route: list
    start: list
    goal: list  # with the yaw that the car should have there


def swept(radius):
    """The width of the ring that the body covers in a steady turn."""
    pivot = math.sqrt(radius**2 - PIVOT**2)
    return math.hypot(pivot + WIDTH / 2, LENGTH / 2 + PIVOT) - (pivot - WIDTH / 2)


def cuts(draw, length):
    """Where lanelets end: a map may cut its lanes anywhere."""
    found = [0.0]
    while (cut := found[-1] + 3 * 25 ** draw.random()) < length - 3:
        found.append(cut)
    return [*found, length]


def index_at(joints, station):
    return int(np.searchsorted(joints, station)) - 1


def bends(draw):
    """One lane with a bend of up to 200 degrees, or two that are opposed."""
    radii = [5.5 * 10 ** draw.random() for _ in range(draw.randint(1, 2))]
    width, side = max(draw.uniform(3, 4), swept(min(radii)) + 0.7), draw.choice((1, -1))
    pieces = [(draw.uniform(10, 30), 0)]
    for radius in radii:
        turn = min(draw.uniform(0.3, 3.5 if radius > 12 else 3.1), 60 / radius) / len(radii) ** 0.5
        pieces += [(radius * turn, side / radius), (draw.uniform(5, 15), 0)]
        side = -side
    line = Line(*pieces, heading=draw.uniform(-3, 3))
    joints, spacing = cuts(draw, line.length), draw.uniform(0.05, 0.2) * min(*radii, 25)
    lanes = {n: line.bounds(*ends, 0, width, spacing) for n, ends in enumerate(pairwise(joints), 1)}
    start = draw.uniform(3, draw.choice((8, line.length - 12)))
    goal = draw.uniform(draw.choice((start + 4, line.length - 6)), line.length - NOSE)
    return Trip(lanes, list(lanes), line.pose(start), line.pose(goal))


def lanes_abreast(draw):
    """Two or three lanes, and a goal that leaves four car lengths for each change."""
    count, width = draw.randint(2, 3), draw.uniform(3, 4)
    source, target = draw.randrange(count), draw.randrange(count)
    start = draw.uniform(3, 40)
    goal = start + 4 * LENGTH * abs(target - source) + 4 + 60 * draw.random() ** 2
    line = Line((goal + NOSE + 30 * draw.random() ** 2, draw.choice((0, 1, -1)) / 200))
    joints = cuts(draw, line.length)
    lanes = {
        100 * (lane + 1) + k: line.bounds(*ends, lane * width, width, 4)
        for lane in range(count)
        for k, ends in enumerate(pairwise(joints))
    }
    first, last = index_at(joints, start), index_at(joints, goal)
    change, step = draw.randint(first, last), 1 if target > source else -1
    route = [100 * (source + 1) + k for k in range(first, change)]
    route += [100 * (lane + 1) + change for lane in range(source, target + step, step)]
    route += [100 * (target + 1) + k for k in range(change + 1, last + 1)]
    return Trip(lanes, route, line.pose(start, source * width), line.pose(goal, target * width))


def junction(draw):
    """A lane that forks three ways. The start and the goal are often in the fork."""
    width, arm, lines = draw.uniform(3.4, 4), 25, {}
    for number, side in (2, 0), (3, 1), (4, -1):
        radius, turn = draw.uniform(7, 14), draw.uniform(1.1, 2)
        lines[number] = Line((arm, 0), (radius * turn, side / radius), (arm, 0))
    lanes = {1: lines[2].bounds(0, arm, 0, width)}
    for number, line in lines.items():
        lanes[number] = line.bounds(arm, line.length - arm, 0, width)
        lanes[10 + number] = line.bounds(line.length - arm, line.length, 0, width)
    number = draw.choice(list(lines))
    line = lines[number]
    start = draw.uniform(arm - 12, arm + 6)
    goal = draw.uniform(max(start, arm) + 4, line.length - arm + 12)
    return Trip(lanes, [1, number, 10 + number], line.pose(start), line.pose(goal))


def trip_of(kind, seed):
    return kind(random.Random(f"{kind.__name__} {seed}"))


def write(lanes, path):
    path.write_text(lanelet2({number: (*bounds, {}) for number, bounds in lanes.items()}))
    return path


def drive(trip, way, path, **settings):
    """Where the car comes to rest for good, as x, y and yaw; and the run's summary."""
    entry = {"id": 1, "start": trip.start, "goal": trip.goal[:2]}
    if way == "route":
        entry["route"] = trip.route
    elif way == "command":
        del entry["goal"]
    with pdmpc.Simulation(map=write(trip.lanes, path), fleet=[entry], **settings) as fleet:
        ticket = fleet.command("goal", vehicle=1, place=trip.goal[:2]) if way == "command" else None
        while fleet.vehicles and fleet.time < 90 and not (ticket and ticket.state != "accepted"):
            pose = fleet.vehicles[1][:3]
            fleet.step()
    return pose, fleet.close()


def misses(pose, goal):
    """In m ahead and to the left of the goal, and in rad."""
    offset = complex(pose[0] - goal[0], pose[1] - goal[1]) * cmath.rect(1, -goal[2])
    return offset.real, offset.imag, math.remainder(pose[2] - goal[2], math.tau)
