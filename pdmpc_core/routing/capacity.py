"""Refuses a fleet that cannot fit on its map, before any time goes into its routes."""

import cmath
import math
from collections.abc import Sequence
from itertools import count, islice

from pdmpc_core.errors import InputError
from pdmpc_core.road.corridor import Corridors
from pdmpc_core.road.lanelets import Road
from pdmpc_core.routing.drawn import Drawer
from pdmpc_core.routing.places import Places
from pdmpc_core.settings.schema import FleetEntry


def check_capacity(corridors: Corridors, drawer: Drawer, entries: Sequence[FleetEntry]) -> None:
    """By a bound: a place counts even if no route leads on from it."""
    road = corridors.road
    placed = sum(bool(entry.route) or entry.start is not None for entry in entries)
    if road.starts or placed == len(entries):  # the map's own starts are few, and quick to try
        return
    if road.open_ground:
        radius, most = _circle(corridors)
        why = f"its circle of {radius:.3g} m radius has room for {most} side by side"
        why += "; map_scale makes it larger"
    else:
        most = len(road.problems) + len(list(islice(drawer.roomy_places(), len(entries))))
        why = f"there is room for at most {placed + most}"
    if placed + most < len(entries):
        raise no_room(road, len(entries), why)


def no_room(road: Road, vehicles: int, why: str) -> InputError:
    return InputError(f"vehicles: {vehicles} do not fit on the map {road.name}; {why}")


def _circle(corridors: Corridors) -> tuple[float, int]:
    """Its radius, and how many vehicles can start evenly spaced on it, up to those that are to."""
    problems = corridors.road.problems
    (x, y, yaw), goal = problems[0].start, problems[0].goal_point
    assert goal is not None
    centre = (complex(x, y) + complex(*goal)) / 2
    places = Places(corridors, ())
    places.take(0, (x, y, yaw))

    def crowds(vehicles: int) -> bool:
        turn = math.tau / vehicles
        place = centre + (complex(x, y) - centre) * cmath.rect(1, turn)
        return bool(places.conflict((place.real, place.imag, yaw + turn)))

    most = next(n for n in count(1) if n == len(problems) or crowds(n + 1))
    return abs(complex(x, y) - centre), most
