"""Gives each vehicle a route and a place to start.

What the fleet file fixes comes first, then the map's planning problems, then what the seed draws.
The vehicles of a demand get theirs as they enter.
"""

import random
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from pdmpc_core.errors import InputError
from pdmpc_core.geometry import Array
from pdmpc_core.messages import Itinerary
from pdmpc_core.process import progress
from pdmpc_core.road.lanelets import LANE_WIDTHS, Road
from pdmpc_core.road.mission import Mission, Stream, Transit
from pdmpc_core.road.route import Route, Routes
from pdmpc_core.routing.capacity import check_capacity, no_room
from pdmpc_core.routing.demand import make_streams, planners_needed
from pdmpc_core.routing.drawn import Departure, Drawer
from pdmpc_core.routing.given import Resolver
from pdmpc_core.routing.network import Network
from pdmpc_core.routing.places import Places
from pdmpc_core.routing.problems import ProblemRouter
from pdmpc_core.settings import Settings, vehicle_ids
from pdmpc_core.settings.fleet import states_vehicles
from pdmpc_core.settings.limits import MAX_VEHICLE_ID, MAX_VEHICLES
from pdmpc_core.settings.schema import FleetEntry
from pdmpc_core.vehicle.profile import Profile
from pdmpc_core.vehicle.stopping import horizon_for, why_at_rest

LONGEST_LANELET = 20_000  # vehicle lengths


class Assignments(NamedTuple):
    itineraries: tuple[Itinerary, ...]
    missions: dict[int, Mission]  # by vehicle
    passed_over: dict[int, str]  # why a planning problem has no vehicle, by its id
    transits: tuple[Transit, ...]
    streams: tuple[Stream, ...]


def make_missions(settings: Settings, routes: Routes, obstacles: Sequence[Array]) -> Assignments:
    road = routes.corridors.road
    _check_lanes(road, routes.corridors.automaton.profile)
    generator = random.Random(settings.seed)
    network, places = Network(routes, obstacles, generator), Places(routes.corridors, obstacles)
    drawer = Drawer(network, places, generator)
    resolver = Resolver(network, places, drawer)
    passed_over: dict[int, str] = {}
    problems = _problems(settings, road, resolver, ProblemRouter(network, places), passed_over)
    drawn = drawer.departures()

    listed = {entry.id: entry for entry in settings.fleet}
    by_file = _is_set_by_file(settings, road)
    counted = replace(settings, routes="problems") if by_file else settings
    demand_alone = road.demand and not (by_file or states_vehicles(settings))
    vehicles = () if demand_alone else vehicle_ids(counted, len(road.problems))
    entries = [listed.get(vehicle, FleetEntry(vehicle)) for vehicle in vehicles]
    check_capacity(routes.corridors, drawer, entries)
    indices = {Itinerary(loop, loop=True): index for index, loop in enumerate(road.loops)}
    missions: dict[int, Mission] = {}
    for entry in sorted(entries, key=_freedom):
        progress.note(f"finding a route for vehicle {len(missions) + 1} of {len(entries)}")
        departure: Departure | None
        if entry.route or entry.start is not None or entry.goal is not None:
            departure, pinned = _given(entry, resolver), bool(entry.route) or entry.goal is not None
        elif departure := next(problems, None):
            pinned = True
        elif by_file and missions:
            break
        elif by_file:
            number, why = next(iter(passed_over.items()))
            raise InputError(
                f"{road.name}: planning problem {number}: {why}; `vehicles` draws others instead"
            )
        else:
            departure, pinned = next(drawn, None), False
        if departure is None:
            raise no_room(road, len(entries), f"there is room for {len(missions)}")
        network.claim(departure.itinerary)
        places.take(
            entry.id, departure.pose, routes[departure.itinerary] if road.headroom else None
        )
        speed = _start_speed(settings, entry, departure, routes, places)
        route = indices.setdefault(departure.itinerary, len(indices))
        reroutes = not entry.route if entry.reroute is None else entry.reroute
        missions[entry.id] = Mission(
            entry.id,
            route,
            departure.pose,
            entry.speed,
            pinned,
            entry.cooperative,
            reroutes,
            departure.problem,
            speed,
            entry.priority,
        )
    taken = {mission.problem for mission in missions.values()}
    why = "the routes are drawn" if settings.routes == "drawn" else "no vehicle is left for it"
    rest = {p.id: passed_over.get(p.id, why) for p in road.problems if p.goals and p not in taken}
    transits, streams = make_streams(network, indices)
    if streams:
        driven = [routes[list(indices)[transit.route]] for transit in transits]
        count = settings.planners or min(planners_needed(routes, driven, streams), MAX_VEHICLES)
        missions |= _spares(settings, max(vehicles, default=0), count, transits[0], driven[0])
    return Assignments(tuple(indices), dict(sorted(missions.items())), rest, transits, streams)


def _spares(
    settings: Settings, last: int, count: int, transit: Transit, route: Route
) -> dict[int, Mission]:
    """The vehicles of the demand. Their ids follow all that the settings name."""
    if settings.plant != "ideal":
        raise InputError(f"demand: needs plant ideal, not {settings.plant}; or set vehicles")
    last = max([last, *(c.vehicle or 0 for c in settings.commands if c.do.lower() == "join")])
    if last + count > MAX_VEHICLE_ID:
        raise InputError(f"demand: needs {count} ids after {last}; the last is {MAX_VEHICLE_ID}")
    return {
        vehicle: Mission(vehicle, transit.route, route.pose(0.0), spare=True)
        for vehicle in range(last + 1, last + 1 + count)
    }


def _is_set_by_file(settings: Settings, road: Road) -> bool:
    """Whether those of the map's planning problems that can be driven make up the fleet."""
    stated = states_vehicles(settings)
    return bool(road.problems) and settings.routes == "auto" and not (stated or road.open_ground)


def _start_speed(
    settings: Settings, entry: FleetEntry, departure: Departure, routes: Routes, places: Places
) -> float:
    """Nobody is put down where the vehicle needs room to stop."""
    profile = routes.corridors.automaton.profile
    speed = entry.start_speed or (departure.problem.speed if departure.problem else 0.0)
    if speed not in profile.start_speeds or not entry.cooperative:
        if entry.start_speed:
            why = (
                why_at_rest(settings, profile, speed) if entry.cooperative else "needs cooperative"
            )
            raise InputError(f"fleet: vehicle {entry.id}: start_speed: {why}")
        return 0.0
    route = routes[departure.itinerary]
    station = route.project(departure.pose)[0]
    end = station + speed * profile.step_time * horizon_for(profile, speed) + profile.length
    for ahead in np.arange(station, end if route.loop else min(end, route.length), profile.length):
        places.keep_free(route.pose(float(ahead)))
    return speed


def _check_lanes(road: Road, profile: Profile) -> None:
    lanes = f"the lanes of the map {road.name} are {road.lane_width:.3g} m wide"
    if not LANE_WIDTHS[0] <= road.lane_width <= LANE_WIDTHS[1]:
        raise InputError(f"map: {lanes}, so its unit is not the metre (see map_coordinates)")
    if road.lane_width <= profile.width and not road.open_ground:
        raise InputError(f"vehicle.width: {profile.width:g} m does not fit, as {lanes}")
    longest = max(road.lanelets.values(), key=lambda lanelet: lanelet.length)
    if longest.length > LONGEST_LANELET * profile.length:
        raise InputError(
            f"map: lanelet {longest.id} of {road.name} is {longest.length:.0f} m long, "
            f"more than {LONGEST_LANELET} vehicle lengths"
        )


def _freedom(entry: FleetEntry) -> int:
    """The less choice a vehicle has of its start, the sooner it is placed."""
    if isinstance(entry.start, tuple):
        return 0
    if entry.route or entry.start is not None:
        return 1
    return 2 if entry.goal is not None else 3


def _given(entry: FleetEntry, resolver: Resolver) -> Departure:
    try:
        return resolver.entry(entry)
    except InputError as error:
        raise InputError(f"fleet: vehicle {entry.id}: {error}") from None


def _problems(
    settings: Settings,
    road: Road,
    resolver: Resolver,
    router: ProblemRouter,
    passed_over: dict[int, str],
) -> Iterator[Departure]:
    """With `routes: auto`, a problem that our vehicle cannot drive is passed over."""
    if settings.routes == "drawn" and not road.open_ground:
        return
    for problem in road.problems:
        try:
            yield router.departure(problem) if problem.goals else resolver.trip(problem)
        except InputError as error:
            passed_over[problem.id] = str(error)
            if settings.routes == "problems":
                raise InputError(f"{road.name}: planning problem {problem.id}: {error}") from None
    if settings.routes == "problems":
        raise InputError(
            f"vehicles: the map {road.name} has {len(road.problems)} planning problems, too few "
            "for `routes: problems`; `routes: auto` draws the rest"
        )
