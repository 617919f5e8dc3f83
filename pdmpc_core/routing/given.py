"""Starts and routes that the fleet file or a planning problem asks for."""

import math
from collections.abc import Iterable, Sequence
from itertools import pairwise

from pdmpc_core.errors import InputError
from pdmpc_core.geometry import Pose
from pdmpc_core.messages import Itinerary
from pdmpc_core.road.lanelets import Lanelet
from pdmpc_core.road.problems import PlanningProblem
from pdmpc_core.road.route import Route
from pdmpc_core.routing.drawn import Departure, Drawer
from pdmpc_core.routing.graph import Path
from pdmpc_core.routing.network import Network, Place
from pdmpc_core.routing.places import Places, along, lanes_at, misfit, pose_near, pose_on
from pdmpc_core.routing.refusals import fault, refusal
from pdmpc_core.settings.schema import FleetEntry

FORK = 0.2  # a start may take either of two lanelets whose misfits differ by less

_Place = int | tuple[float, ...]  # a lanelet id, or coordinates
_Point = tuple[float, ...]  # x and y, or empty


class Resolver:
    """Its errors do not name the vehicle or the problem; the caller adds that."""

    def __init__(self, network: Network, places: Places, drawer: Drawer) -> None:
        self._network = network
        self._places = places
        self._drawer = drawer
        self._corridors = network.routes.corridors
        self._lanelets = network.road.lanelets

    def entry(self, entry: FleetEntry) -> Departure:
        if entry.route:
            return self._along(entry)
        goals = [] if entry.goal is None else [lane.id for lane in self._lanes("goal", entry.goal)]
        return self._between(entry.start, goals, _point(entry.goal))

    def trip(self, problem: PlanningProblem) -> Departure:
        """For a problem without goal states."""
        places: Sequence[_Place] = problem.goal_lanelets or list(filter(None, [problem.goal_point]))
        goals = [lane.id for place in places for lane in self._lanes("goal", place)]
        try:
            return self._between(problem.start, goals, problem.goal_point or ())
        except InputError:  # the file's vehicle may be smaller than ours: try the lane's middle
            pose = pose_near(self._lanes("start", problem.start)[0], problem.start)
            return self._between(pose, goals, problem.goal_point or ())

    def _between(self, start: _Place | None, goals: list[int], point: _Point) -> Departure:
        if start is None:
            for lanelet, pose in self._drawer.spots():
                if route := self._route(lanelet, pose, goals, point):
                    return self._departure(route, pose, pose[:2])
        else:
            lanes = self._lanes("start", start)
            best = _misfit(lanes[0], start)
            origins = [(a.id, _origin(a, start)) for a in lanes if _misfit(a, start) < best + FORK]
            found = [(r, pose) for n, pose in origins if (r := self._route(n, pose, goals, point))]
            if found:
                route, pose = min(
                    found, key=lambda pair: pair[0].goal - pair[0].project(pair[1])[0]
                )
                return self._departure(route, pose, start)
            raise InputError(self._refusal(*origins[0], goals, point))
        where = "to its goal" if goals else "on from any free start"
        raise InputError(f"no route that it can drive leads {where}")

    def _refusal(self, first: int, pose: Pose, goals: list[int], point: _Point) -> str:
        if goals:
            why = refusal(self._network, first, pose, goals, self._place(pose, point))
            return f"no route that it can drive leads to its goal: {why}"
        why = fault(self._network, Itinerary((first,), loop=False), pose)
        return f"no route that it can drive leads on from its start{why and ': '}{why}"

    def _place(self, pose: Pose, point: _Point) -> Place:
        def if_ahead(path: Path) -> _Point | None:
            last = self._lanelets[path[-1]]
            ahead = (
                not point or self._network.moves_on(path) or along(last, point) >= along(last, pose)
            )
            return point if ahead else None

        return if_ahead

    def _route(self, first: int, pose: Pose, goals: list[int], point: _Point) -> Route | None:
        if goals:
            return self._network.shortest(first, pose, goals, self._place(pose, point))
        return self._drawer.route_from(first, pose)

    def _along(self, entry: FleetEntry) -> Departure:
        """The listed lanelets: a loop if they close and there is no goal."""
        path = self._connected(entry.route)
        if entry.goal is None and len(path) > 1 and path[0] == path[-1]:
            path.pop()
        closes = path[0] in self._onward(path[-1]) and any(
            b in self._lanelets[a].successors for a, b in pairwise([*path, path[0]])
        )
        loop = closes and entry.goal is None
        start = path[0] if entry.start is None else entry.start
        first = self._visits("start", start, path)[0]
        if loop:
            path = path[first:] + path[:first]
        else:
            path = path[first:]
            if entry.goal is not None:
                path = path[: self._visits("goal", entry.goal, path)[-1] + 1]
        pose = _origin(self._lanelets[path[0]], start)
        itinerary = Itinerary(tuple(path), loop, _point(entry.goal), _point(start))
        route = self._network.routes[itinerary]
        if entry.goal is not None and route.goal < route.project(pose)[0] - route.spacing:
            raise InputError(f"goal: {_shown(entry.goal)} lies behind its start")
        return self._departure(route, pose, start)

    def _connected(self, numbers: Sequence[int]) -> list[int]:
        """The lanelets in driving order, with each two-way lane in the direction that connects."""
        paths = [[lane.id] for lane in self._lanes("route", numbers[0])]
        for number in numbers[1:]:
            options = [lane.id for lane in self._lanes("route", number)]
            last = self._lanelets[paths[0][-1]]
            steps = [(path, n) for path in paths for n in options if n in self._onward(path[-1])]
            if not steps:
                onward = ", ".join(map(str, self._onward(last.id))) or "nothing"
                raise InputError(
                    f"route: lanelet {number} does not follow {last.id}, which leads to {onward}"
                )
            paths = list({n: [*path, n] for path, n in steps}.values())
        return paths[0]

    def _onward(self, number: int) -> tuple[int, ...]:
        return self._lanelets[number].successors + self._lanelets[number].neighbours

    def _visits(self, key: str, place: _Place, path: list[int]) -> list[int]:
        wanted = {lane.id for lane in self._lanes(key, place)}
        if visits := [index for index, number in enumerate(path) if number in wanted]:
            return visits
        raise InputError(f"{key}: {_shown(place)} is not on its route")

    def _lanes(self, key: str, place: _Place) -> list[Lanelet]:
        """The lanelets that a place may mean, the likeliest first."""
        if isinstance(place, int):
            if place not in self._lanelets:
                raise InputError(f"{key}: the map has no lanelet {place}")
            own = self._lanelets[place]
            return [own] if own.twin is None or own.is_reverse else [own, self._lanelets[own.twin]]
        near = lanes_at(self._corridors, place)
        if not near:
            raise InputError(f"{key}: {_shown(place)} is not on the road")
        if len(place) == 3:
            near = [lane for lane in near if math.cos(pose_near(lane, place)[2] - place[2]) > 0.5]
            if not near:
                raise InputError(f"{key}: {_shown(place)} does not point along its lane")
        return near

    def _departure(self, route: Route, origin: Pose, start: _Place) -> Departure:
        """A pose stands as given, a point moves onto the route, a lanelet offers its first gap."""
        station = route.project(origin)[0]
        if isinstance(start, int):
            length = self._corridors.automaton.profile.length
            room = min(self._lanelets[start].length + length, route.goal - station)
            steps = range(max(1, int(room / route.spacing)))
            poses: Iterable[Pose] = (route.pose(station + k * route.spacing) for k in steps)
        else:
            poses = [(start[0], start[1], start[2]) if len(start) == 3 else route.pose(station)]
        for pose in poses:
            if not (objection := self._places.objection(pose, route=route)):
                return Departure(route.itinerary, pose)
        raise InputError(f"start: {_shown(start)} {objection}")


def _misfit(lanelet: Lanelet, place: _Place) -> float:
    return 0.0 if isinstance(place, int) else misfit(lanelet, place)


def _origin(lanelet: Lanelet, start: _Place) -> Pose:
    return pose_on(lanelet, 0.0) if isinstance(start, int) else pose_near(lanelet, start)


def _point(place: _Place | None) -> _Point:
    return (place[0], place[1]) if isinstance(place, tuple) else ()


def _shown(place: _Place) -> str:
    if isinstance(place, int):
        return f"lanelet {place}"
    return "[" + ", ".join(f"{value:.8g}" for value in place) + "]"
