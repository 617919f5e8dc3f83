"""Gives each vehicle a route and a place to start.

What the fleet file fixes comes first, then the map's planning problems, then what the seed draws.
The vehicles of a demand get theirs as they enter.
"""

import math
import random
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from pdmpc_core.errors import InputError
from pdmpc_core.geometry import Array
from pdmpc_core.messages import Itinerary
from pdmpc_core.process import progress
from pdmpc_core.road.lanelets import LANE_WIDTHS, Road
from pdmpc_core.road.mission import Mission, Stream, Transit
from pdmpc_core.road.problems import PlanningProblem
from pdmpc_core.road.route import Route, Routes
from pdmpc_core.routing.capacity import check_capacity, no_start
from pdmpc_core.routing.demand import drivers_needed, make_streams, planners_needed
from pdmpc_core.routing.drawn import Departure, Drawer
from pdmpc_core.routing.given import Resolver
from pdmpc_core.routing.network import Network
from pdmpc_core.routing.places import Places, Taken
from pdmpc_core.routing.problems import ProblemRouter
from pdmpc_core.settings import Settings, vehicle_ids
from pdmpc_core.settings.fleet import states_vehicles
from pdmpc_core.settings.limits import MAX_VEHICLE_ID, MAX_VEHICLES
from pdmpc_core.settings.schema import FleetEntry
from pdmpc_core.settings.types import blaming, shares, type_of
from pdmpc_core.vehicle.profile import Profile
from pdmpc_core.vehicle.stopping import horizon_for, why_at_rest

LONGEST_LANELET = 20_000  # vehicle lengths


class Assignments(NamedTuple):
    itineraries: tuple[Itinerary, ...]
    loops: list[list[int]]  # for each type, the numbers of those that it may drive
    missions: dict[int, Mission]  # by vehicle
    passed_over: dict[int, str]  # why a planning problem has no vehicle, by its id
    transits: tuple[Transit, ...]
    streams: tuple[Stream, ...]
    drivers: dict[int, int]  # the types of the demand's hand-driven ones, by id


class _Router:
    """Finds starts and routes for the vehicles of one type."""

    def __init__(
        self, routes: Routes, obstacles: Sequence[Array], generator: random.Random, taken: Taken
    ) -> None:
        self.routes = routes
        self.spins = routes.corridors.automaton.profile.spins
        self.network = Network(routes, obstacles, generator)
        self.places = Places(routes.corridors, obstacles, taken)
        self.drawer = Drawer(self.network, self.places, generator)
        self.resolver = Resolver(self.network, self.places, self.drawer)
        self.problems = ProblemRouter(self.network, self.places)
        self.drawn = self.drawer.departures()


def make_missions(
    settings: Settings, routes: Mapping[str, Routes], obstacles: Sequence[Array]
) -> Assignments:
    """`routes` has those of each type, by its name."""
    road, generator = next(iter(routes.values())).corridors.road, random.Random(settings.seed)
    taken = Taken(each.corridors.automaton.profile for each in routes.values())
    for name, each in routes.items():
        with blaming(name):
            _check_lanes(road, each.corridors.automaton.profile)
    routers = {name: _Router(each, obstacles, generator, taken) for name, each in routes.items()}
    indices = {Itinerary(loop, loop=True): index for index, loop in enumerate(road.loops)}
    missions, passed_over, last = _first_missions(settings, road, routers, indices)

    networks = {name: router.network for name, router in routers.items()}
    transits, streams = make_streams(networks, shares(settings), indices)
    itineraries, by_type = tuple(indices), list(routes.values())
    driven = [by_type[transit.type][itineraries[transit.route]] for transit in transits]
    own = [[s for s in streams if transits[s.transits[0]].type == k] for k in range(len(routes))]
    needed = {k: planners_needed(by_type[k], driven, x) for k, x in enumerate(own) if x}
    most = settings.planners or min(sum(needed.values()), MAX_VEHICLES)
    for kind, count in needed.items():
        first, count = own[kind][0].transits[0], max(count * most // sum(needed.values()), 1)
        missions |= _spares(settings, last, count, transits[first], driven[first])
        last = max(missions)
    drivers = [k for k in needed for _ in range(drivers_needed(by_type[k], driven, own[k]))]

    loops = [set(router.drawer.map_loops) for router in routers.values()]
    for mission in missions.values():
        loops[mission.type].update([mission.route] * itineraries[mission.route].loop)
    return Assignments(
        itineraries,
        list(map(sorted, loops)),
        dict(sorted(missions.items())),
        passed_over,
        transits,
        streams,
        dict(enumerate(drivers, last + 1)),
    )


def _first_missions(
    settings: Settings, road: Road, routers: Mapping[str, _Router], indices: dict[Itinerary, int]
) -> tuple[dict[int, Mission], dict[int, str], int]:
    """Of all but the demand; with the problems that were passed over, and the highest id."""
    listed = {entry.id: entry for entry in settings.fleet}
    by_file = _is_set_by_file(settings, road)
    counted = replace(settings, routes="problems") if by_file else settings
    demand_alone = road.demand and not (by_file or states_vehicles(settings))
    vehicles = () if demand_alone else vehicle_ids(counted, len(road.problems))
    entries = [listed.get(vehicle, FleetEntry(vehicle)) for vehicle in vehicles]
    names = {entry.id: type_of(settings, entry).name for entry in entries}
    for name, router in routers.items():
        with blaming(name):
            alike = [entry for entry in entries if names[entry.id] == name]
            check_capacity(router.network, router.drawer, alike)
    problems, passed_over, missions = iter(road.problems), dict[int, str](), dict[int, Mission]()
    for entry in sorted(entries, key=_freedom):
        progress.note(f"finding a route for vehicle {len(missions) + 1} of {len(entries)}")
        router = routers[names[entry.id]]
        departure: Departure | None
        if entry.route or entry.start is not None or entry.goal is not None:
            pinned = bool(entry.route) or entry.goal is not None
            departure = _given(entry, router.resolver)
        elif departure := _next_problem(settings, problems, router, passed_over):
            pinned = True
        elif by_file and missions:
            break
        elif by_file:
            number, why = next(iter(passed_over.items()))
            raise InputError(
                f"{road.name}: planning problem {number}: {why}; `vehicles` draws others instead"
            )
        else:
            departure, pinned = next(router.drawn, None), False
        if departure is None:
            with blaming(names[entry.id]):
                raise no_start(router.network, len(entries), len(missions))
        for each in routers.values():
            each.network.claim(departure.itinerary)
        route = router.routes[departure.itinerary] if road.headroom else None
        router.places.take(entry.id, departure.pose, route)
        missions[entry.id] = Mission(
            vehicle=entry.id,
            route=indices.setdefault(departure.itinerary, len(indices)),
            start=departure.pose,
            speed=entry.speed,
            pinned=pinned,
            cooperative=entry.cooperative,
            reroutes=not entry.route if entry.reroute is None else entry.reroute,
            problem=departure.problem,
            start_speed=_start_speed(settings, entry, departure, router.routes, router.places),
            priority=entry.priority,
            yaw=entry.goal[2:] if isinstance(entry.goal, tuple) and router.spins else (),
            type=list(routers).index(names[entry.id]),
        )
    solved = {mission.problem for mission in missions.values()}
    why = "the routes are drawn" if settings.routes == "drawn" else "no vehicle is left for it"
    rest = {p.id: passed_over.get(p.id, why) for p in road.problems if p.goals and p not in solved}
    return missions, rest, max(vehicles, default=0)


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
        vehicle: Mission(vehicle, transit.route, route.pose(0.0), spare=True, type=transit.type)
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
        scale = math.ceil(15 * profile.width / road.lane_width) / 10
        raise InputError(
            f"vehicle.width: {profile.width:g} m does not fit, as {lanes}; "
            f"{road.lane_width / 1.5:.2g} m would, or a map {scale:g} times as large (map_scale)"
        )
    longest = max(road.lanelets.values(), key=lambda lanelet: lanelet.length)
    if longest.length > LONGEST_LANELET * profile.length:
        raise InputError(
            f"map: lanelet {longest.id} of {road.name} is {longest.length:.0f} m long, "
            f"more than {LONGEST_LANELET} vehicle lengths"
        )


def _freedom(entry: FleetEntry) -> int:
    """The less choice a vehicle has of its start, the sooner it is placed."""
    if isinstance(entry.start, tuple | str):
        return 0
    if entry.route or entry.start is not None:
        return 1
    return 2 if entry.goal is not None else 3


def _given(entry: FleetEntry, resolver: Resolver) -> Departure:
    try:
        return resolver.entry(entry)
    except InputError as error:
        raise InputError(f"fleet: vehicle {entry.id}: {error}") from None


def _next_problem(
    settings: Settings,
    problems: Iterator[PlanningProblem],
    router: _Router,
    passed_over: dict[int, str],
) -> Departure | None:
    """With `routes: auto`, a problem that our vehicle cannot drive is passed over."""
    road = router.network.road
    if settings.routes == "drawn" and not road.open_ground:
        return None
    for problem in problems:
        try:
            return (router.problems.departure if problem.goals else router.resolver.trip)(problem)
        except InputError as error:
            passed_over[problem.id] = str(error)
            if settings.routes == "problems":
                raise InputError(f"{road.name}: planning problem {problem.id}: {error}") from None
    if settings.routes == "problems":
        raise InputError(
            f"vehicles: the map {road.name} has {len(road.problems)} planning problems, too few "
            "for `routes: problems`; `routes: auto` draws the rest"
        )
    return None
