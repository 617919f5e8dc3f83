"""Starts and routes that the fleet file or a planning problem asks for."""

from collections.abc import Iterable, Iterator, Sequence
from itertools import pairwise, product

from pdmpc_core.errors import InputError
from pdmpc_core.geometry import Pose
from pdmpc_core.messages import Itinerary
from pdmpc_core.road.itineraries import with_run_out
from pdmpc_core.road.lanelets import Lanelet
from pdmpc_core.road.named_places import place_named
from pdmpc_core.road.problems import PlanningProblem
from pdmpc_core.road.route import Route
from pdmpc_core.routing.drawn import Departure, Drawer
from pdmpc_core.routing.graph import Path, lawful_origins, lies_ahead, solid_crossings
from pdmpc_core.routing.network import Network, Place
from pdmpc_core.routing.places import (
    Places,
    by_likelihood,
    lanes_at,
    lanes_named,
    points_along,
    pose_near,
    pose_on,
)
from pdmpc_core.routing.refusals import fault, refusal, too_close
from pdmpc_core.settings.schema import FleetEntry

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
        self._length = self._corridors.automaton.profile.length

    def entry(self, entry: FleetEntry) -> Departure:
        start, goal = self._located("start", entry.start), self._located("goal", entry.goal)
        if entry.route:
            return self._along(entry.route, start, goal)
        goals = [[]] if goal is None else list(self._batches("goal", goal))
        return self._between(start, goals, _point(goal))

    def _located(self, key: str, place: _Place | str | None) -> _Place | None:
        """A name comes before an id, since rooms are often called by numbers."""
        road = self._network.road
        if not (isinstance(place, str) or (isinstance(place, int) and str(place) in road.places)):
            return place
        try:
            return place_named(road, str(place))
        except InputError as error:
            raise InputError(f"{key}: {error}") from None

    def trip(self, problem: PlanningProblem) -> Departure:
        """For a problem without goal states."""
        places: Sequence[_Place] = problem.goal_lanelets or list(filter(None, [problem.goal_point]))
        goals = [[lane for place in places for lane in self._lanes("goal", place)]]
        try:
            return self._between(problem.start, goals, problem.goal_point or ())
        except InputError:  # the file's vehicle may be smaller than ours: try the lane's middle
            pose = pose_near(self._lanes("start", problem.start)[0], problem.start)
            return self._between(pose, goals, problem.goal_point or ())

    def _between(
        self, start: _Place | None, goals: list[list[Lanelet]], point: _Point
    ) -> Departure:
        """Of the likeliest lanelets the shortest way. It passes an obstacle only if it must."""
        road = self._network.road

        def cost(route: Route, pose: Pose) -> tuple[bool, int, float]:
            way = route.goal - route.project(pose)[0]
            faces_dead_end = not goals[0] and way < self._length
            return faces_dead_end, solid_crossings(road, route.itinerary.lanelets), way

        choices = [(ends, passing) for passing in (False, True) for ends in goals]
        if start is None:
            for ends, passing in choices:
                lawful = lawful_origins(road, [lane.id for lane in ends]) if ends else ()
                for lanelet, pose in self._drawer.spots(lawful):
                    if route := self._route(lanelet, pose, ends, point, passing):
                        return self._departure(route, pose, pose[:2])
            where = "to its goal" if goals[0] else "on from any free start"
            raise InputError(f"no route that it can drive leads {where}")
        for lanes, (ends, passing) in product(self._batches("start", start), choices):
            found = [
                (route, pose)
                for number, pose in ((lane.id, _origin(lane, start)) for lane in lanes)
                if (route := self._route(number, pose, ends, point, passing))
            ]
            if found:
                route, pose = min(found, key=lambda x: cost(*x))
                return self._departure(route, pose, start)
        raise InputError(self._refusal(start, [lane.id for ends in goals for lane in ends], point))

    def _refusal(self, start: _Place, goals: list[int], point: _Point) -> str:
        """Of the likeliest lanelet from which a road leads there, if there is one."""
        network = self._network
        origins = [(lane.id, _origin(lane, start)) for lane in self._lanes("start", start)]
        if goals:
            leading = (
                (first, pose)
                for first, pose in origins
                if network.way(first, pose, goals, self._place(pose, point))
            )
            first, pose = next(leading, origins[0])
            why = refusal(network, first, pose, goals, self._place(pose, point))
            return f"no route that it can drive leads to its goal: {why}"
        why = fault(network, Itinerary(origins[0][:1], loop=False), origins[0][1])
        return f"no route that it can drive leads on from its start{why and ': '}{why}"

    def _place(self, pose: Pose, point: _Point) -> Place:
        def if_ahead(path: Path) -> _Point | None:
            ahead = not point or lies_ahead(self._network.road, path, pose, point, self._length)
            return point if ahead else None

        return if_ahead

    def _route(
        self, first: int, pose: Pose, goals: list[Lanelet], point: _Point, passing: bool
    ) -> Route | None:
        if goals:
            ends = [lane.id for lane in goals]
            return self._network.shortest(first, pose, ends, self._place(pose, point), passing)
        return None if passing else self._drawer.route_from(first, pose)

    def _along(self, route: Sequence[int], start: _Place | None, goal: _Place | None) -> Departure:
        """The listed lanelets: a loop if they close and there is no goal."""
        path = self._connected(route)
        if goal is None and len(path) > 1 and path[0] == path[-1]:
            path.pop()
        closes = path[0] in self._onward(path[-1]) and any(
            b in self._lanelets[a].successors for a, b in pairwise([*path, path[0]])
        )
        loop = closes and goal is None
        start = path[0] if start is None else start
        first = self._visits("start", start, path)[0]
        if loop:
            path = path[first:] + path[:first]
        else:
            path = path[first:]
            if goal is not None:
                path = path[: self._visits("goal", goal, path)[-1] + 1]
        pose = _origin(self._lanelets[path[0]], start)
        itinerary = Itinerary(tuple(path), loop, _point(goal), _point(start))
        if goal is not None:
            if self._place(pose, itinerary.goal)(itinerary.lanelets) is None:
                raise InputError(f"goal: {_shown(goal)} lies behind its start")
            itinerary = with_run_out(itinerary, self._corridors)
            if why := too_close(self._network, itinerary):
                raise InputError(f"route: {why}")
        return self._departure(self._network.routes[itinerary], pose, start)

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
        for lanes in self._batches(key, place):
            if visits := [k for k, number in enumerate(path) if self._lanelets[number] in lanes]:
                return visits
        raise InputError(f"{key}: {_shown(place)} is not on its route")

    def _batches(self, key: str, place: _Place) -> Iterator[list[Lanelet]]:
        if isinstance(place, tuple) and self._corridors.automaton.profile.spins:
            place = place[:2]  # it can turn to any yaw
        lanes = self._lanes(key, place)
        return iter([lanes]) if isinstance(place, int) else by_likelihood(lanes, place)

    def _lanes(self, key: str, place: _Place) -> list[Lanelet]:
        """The lanelets that a place may mean, the likeliest first."""
        if isinstance(place, int):
            if place not in self._lanelets:
                raise InputError(f"{key}: the map has no lanelet {place}")
            return lanes_named(self._network.road, place)
        near = lanes_at(self._corridors, place)
        if not near:
            raise InputError(f"{key}: {_shown(place)} is not on the road")
        if len(place) == 3:
            near = [lane for lane in near if points_along(lane, place)]
            if not near:
                raise InputError(f"{key}: {_shown(place)} does not point along its lane")
        return near

    def _departure(self, route: Route, origin: Pose, start: _Place) -> Departure:
        """A pose stands as given, a point moves onto the route, a lanelet offers its first gap."""
        station = route.project(origin)[0]
        if isinstance(start, int):
            room = min(self._lanelets[start].length + self._length, route.goal - station)
            steps = range(max(1, int(room / route.spacing)))
            poses: Iterable[Pose] = (route.pose(station + k * route.spacing) for k in steps)
        else:
            poses = [(start[0], start[1], start[2]) if len(start) == 3 else route.pose(station)]
        for pose in poses:
            if not (objection := self._places.objection(pose, route=route)):
                return Departure(route.itinerary, pose)
        raise InputError(f"start: {_shown(start)} {objection}")


def _origin(lanelet: Lanelet, start: _Place) -> Pose:
    return pose_on(lanelet, 0.0) if isinstance(start, int) else pose_near(lanelet, start)


def _point(place: _Place | None) -> _Point:
    return (place[0], place[1]) if isinstance(place, tuple) else ()


def _shown(place: _Place) -> str:
    if isinstance(place, int):
        return f"lanelet {place}"
    return "[" + ", ".join(f"{value:.8g}" for value in place) + "]"
