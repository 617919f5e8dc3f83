"""The lanelets as a graph, and searches for routes that the vehicle can drive.

A search proposes an itinerary and its geometry is checked. Where the vehicle would not get
through, the nearest link is struck from the graph and the search runs again.
"""

import heapq
import math
import random
from collections.abc import Callable, Iterator, Sequence
from functools import cached_property, partial
from itertools import pairwise

import shapely

from pdmpc_core.geometry import Array, Pose
from pdmpc_core.maps.links import through_lanelets
from pdmpc_core.road.mission import Itinerary
from pdmpc_core.road.route import Route, Routes

# In vehicle lengths:
LANE_CHANGE_COST = 5
LONGEST_LOOP = 1000
LONGEST_TRIP = 200

_Path = tuple[int, ...]


class Network:
    def __init__(self, routes: Routes, obstacles: Sequence[Array], generator: random.Random):
        self.routes = routes
        self.road = routes.corridors.road
        self._length = routes.corridors.automaton.profile.length
        self._obstacles = obstacles
        self._generator = generator
        self._struck: set[tuple[int, int]] = set()
        self._oncoming: set[int] = set()

    @cached_property
    def circuits(self) -> set[int]:
        """The lanelets that may lie on a loop."""
        return through_lanelets(self.road.lanelets)

    @cached_property
    def _impassable(self) -> set[int]:
        """Closed to cars, or blocked by an obstacle with no free lane beside it."""
        corridors, lanelets = self.routes.corridors, self.road.lanelets
        room = corridors.automaton.profile.width / 2 + corridors.automaton.profile.margin
        blocked = {
            lanelet.id
            for shape in map(shapely.polygons, self._obstacles)
            for lanelet in corridors.near(shape, room)
            if shapely.dwithin(shape, shapely.linestrings(lanelet.centre), room)
        }
        closed = {*self.road.closed, *(lanelets[number].twin for number in self.road.closed)}
        return {
            number
            for number, lanelet in lanelets.items()
            if number in closed or (number in blocked and blocked.issuperset(lanelet.neighbours))
        }

    def is_open(self, lanelet: int) -> bool:
        return lanelet not in self._impassable and lanelet not in self._oncoming

    def claim(self, itinerary: Itinerary) -> None:
        """From now on, the two-way lanes of this itinerary are driven in its direction only."""
        twins = (self.road.lanelets[number].twin for number in itinerary.lanelets)
        self._oncoming.update(twin for twin in twins if twin is not None)

    def loop(self, first: int, pose: Pose) -> Route | None:
        """A random loop through a lanelet. Short ones are likelier."""

        def propose() -> Itinerary | None:
            for lanelet, path, distance in self._wander(first):
                if distance > LONGEST_LOOP * self._length:
                    break
                if first in self._successors(lanelet):
                    return Itinerary(path(), loop=True)
            return None

        return self._drivable(propose, pose) if first in self.circuits else None

    def trip(self, first: int, pose: Pose, least: float) -> Route | None:
        """A random trip of at least `least` metres, to the edge of the map if that is near."""
        lanelet = self.road.lanelets[first]
        behind = shapely.linestrings(lanelet.centre).project(shapely.Point(pose[:2]))

        def propose() -> Itinerary | None:
            ends, furthest = [], []
            for last, path, distance in self._wander(first):
                if distance - behind >= least:
                    furthest = [path]
                    if distance - behind > LONGEST_TRIP * self._length:
                        ends.append(path)
                        break
                    if not self._successors(last):
                        ends.append(path)
            choice = ends or furthest
            if not choice:
                return None
            return Itinerary(choice[int(self._generator.random() * len(choice))](), loop=False)

        return self._drivable(propose, pose)

    def shortest(
        self, first: int, pose: Pose, goals: Sequence[int], point: tuple[float, float] | None
    ) -> Route | None:
        """The shortest trip to the end of one of the lanelets, or to a point on them."""

        def links(lanelet: int) -> Iterator[tuple[int, float]]:
            own = self.road.lanelets[lanelet]
            for other in self._successors(lanelet):
                yield other, self.road.lanelets[other].length
            for other in own.neighbours:
                if self._may_follow(lanelet, other):  # the longer the lanelet, the gentler
                    yield other, LANE_CHANGE_COST * self._length * (1 + self._length / own.length)

        def lies_ahead(path: _Path) -> bool:
            line = shapely.linestrings(self.road.lanelets[path[-1]].centre)
            moved_on = any(b in self.road.lanelets[a].successors for a, b in pairwise(path))
            return (
                moved_on
                or not point
                or (line.project(shapely.Point(point)) >= line.project(shapely.Point(pose[:2])))
            )

        def propose() -> Itinerary | None:
            onward = [(other, (first,)) for other in self._successors(first)]
            for starts in ([(first, ())], onward):  # the second goes round to a goal behind
                for last, path in _explore(starts, links):
                    if last in goals and lies_ahead(path()):
                        return Itinerary(path(), loop=False, goal=point, start=pose[:2])
            return None

        return self._drivable(propose, pose)

    def _may_follow(self, lanelet: int, other: int) -> bool:
        return self.is_open(other) and (lanelet, other) not in self._struck

    def _successors(self, lanelet: int) -> list[int]:
        return [s for s in self.road.lanelets[lanelet].successors if self._may_follow(lanelet, s)]

    def _wander(self, first: int) -> Iterator[tuple[int, Callable[[], _Path], float]]:
        """Explore under random costs. Yields a lanelet, the path to it and that path's length."""
        lanelets = self.road.lanelets
        distances = {first: lanelets[first].length}

        def links(lanelet: int) -> Iterator[tuple[int, float]]:
            for other in self._successors(lanelet):
                distances.setdefault(other, distances[lanelet] + lanelets[other].length)
                yield other, lanelets[other].length / (0.02 + self._generator.random())

        for lanelet, path in _explore([(first, ())], links):
            yield lanelet, path, distances[lanelet]

    def _drivable(self, propose: Callable[[], Itinerary | None], pose: Pose) -> Route | None:
        while itinerary := propose():
            route = self.routes[itinerary]
            fault = self._turnabout(itinerary) or route.first_fault(route.project(pose)[0])
            if fault is None:
                return route
            links = list(pairwise(itinerary.lanelets + itinerary.lanelets[: itinerary.loop]))
            if not links:
                break
            self._struck.add(min(links, key=lambda link: self._distance(link, fault)))
        return None

    def _turnabout(self, itinerary: Itinerary) -> tuple[float, float] | None:
        """Where the itinerary enters a two-way lane that it has driven the other way."""
        seen: set[int] = set()
        for number in itinerary.lanelets:
            lanelet = self.road.lanelets[number]
            if lanelet.twin in seen:
                x, y = lanelet.centre[0].tolist()
                return x, y
            seen.add(number)
        return None

    def _distance(self, link: tuple[int, int], point: tuple[float, float]) -> float:
        before, after = (self.road.lanelets[number] for number in link)
        if after.id in before.successors:
            return math.dist(after.centre[0], point)
        return float(shapely.distance(shapely.linestrings(after.centre), shapely.Point(point)))


def _explore(
    starts: Sequence[tuple[int, _Path]], links: Callable[[int], Iterator[tuple[int, float]]]
) -> Iterator[tuple[int, Callable[[], _Path]]]:
    """Dijkstra's search, lazily, so that it costs what it visits and not what the map holds.

    Each start comes with the path before it. Yields each lanelet with a function for its path.
    """
    leads = dict(starts)
    parents: dict[int, int] = {}
    queue = sorted((0.0, lanelet, lanelet) for lanelet in leads)

    def path_to(lanelet: int) -> _Path:
        path = [lanelet]
        while parents[path[-1]] != path[-1]:
            path.append(parents[path[-1]])
        return (*leads[path[-1]], *reversed(path))

    while queue:
        cost, lanelet, parent = heapq.heappop(queue)
        if lanelet not in parents:
            parents[lanelet] = parent
            yield lanelet, partial(path_to, lanelet)
            for other, step in links(lanelet):
                if other not in parents:
                    heapq.heappush(queue, (cost + step, other, lanelet))
