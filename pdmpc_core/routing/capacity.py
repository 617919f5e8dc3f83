"""Refuses a fleet that cannot fit on its map, before any time goes into its routes."""

import cmath
import math
import random
from collections.abc import Sequence
from dataclasses import replace
from itertools import count, islice

from pdmpc_core.errors import InputError
from pdmpc_core.messages import Itinerary
from pdmpc_core.road.corridor import Corridors
from pdmpc_core.road.lanelets import Road
from pdmpc_core.road.route import Routes
from pdmpc_core.routing.drawn import Drawer
from pdmpc_core.routing.network import Network
from pdmpc_core.routing.places import Places, pose_on
from pdmpc_core.routing.refusals import fault
from pdmpc_core.settings.schema import FleetEntry
from pdmpc_core.vehicle.automaton import Automaton

TRIED = 16  # ways and sizes, to tell why a vehicle finds no start
SHORTER = 0.75  # each size than the one before


def check_capacity(network: Network, drawer: Drawer, entries: Sequence[FleetEntry]) -> None:
    """By a bound: a place counts even if no route leads on from it."""
    road, corridors = network.road, network.routes.corridors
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
        raise (not most and _misfit(network)) or _no_room(road, len(entries), why)


def no_start(network: Network, vehicles: int, placed: int) -> InputError:
    """Of a vehicle for which no place and route could be drawn."""
    return _misfit(network) or _no_room(network.road, vehicles, f"there is room for {placed}")


def _misfit(network: Network) -> InputError | None:
    """If it is the vehicle that does not fit, and not their number."""
    road, own = network.road, network.routes.corridors.automaton.profile
    if not (why := _first_fault(network)):
        return None
    text = f"vehicle: one of {own.length:g} by {own.width:g} m cannot drive on the map {road.name}"
    for share in (SHORTER**k for k in range(1, TRIED)):
        length = float(f"{share * own.length:.2g}")
        wheelbase = min(own.wheelbase, float(f"{SHORTER * length:.2g}"))
        profile = replace(own, length=length, wheelbase=wheelbase, pivot=wheelbase / 2)
        routes = Routes(Corridors(road, Automaton(profile)))
        if not _first_fault(Network(routes, (), random.Random(0))):
            pivot = f", and a pivot of {profile.lever:g} m" * (own.pivot is not None)
            steered = f" with a wheelbase of {wheelbase:g} m{pivot}" * (not own.spins)
            return InputError(f"{text}: {why}; a length of {length:g} m{steered} would do")
    return InputError(f"{text}: {why}")


def _first_fault(network: Network) -> str:
    """On the map's own loops or its longest lanes, unless the vehicle can drive one of those."""
    road = network.road
    lanes = sorted(road.lanelets.values(), key=lambda lanelet: -lanelet.length)
    paths = list(road.loops) or [(x.id, n) for x in lanes for n in x.successors][:TRIED]
    whys = [
        fault(network, Itinerary(path, bool(road.loops)), pose_on(road.lanelets[path[0]], 0.0))
        for path in paths
    ]
    return whys[0] if whys and all(whys) else ""


def _no_room(road: Road, vehicles: int, why: str) -> InputError:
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
