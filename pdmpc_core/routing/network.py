"""Searches for the routes with which vehicles start."""

import random
from collections.abc import Callable, Iterator, Sequence
from functools import cached_property
from itertools import pairwise

import shapely

from pdmpc_core.geometry import Array, Pose
from pdmpc_core.maps.links import through_lanelets
from pdmpc_core.messages import Itinerary
from pdmpc_core.road.route import Route, Routes
from pdmpc_core.routing.graph import Path, drivable, explore, links_from
from pdmpc_core.routing.places import along
from pdmpc_core.routing.shoulders import SHOULDER_COST, shoulders_at

# In vehicle lengths:
LONGEST_LOOP = 1000
LONGEST_TRIP = 200

ONCOMING_COST = 2  # times its length, for a two-way lane that another drives the other way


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
            if number in closed
            or (number in blocked and blocked.issuperset(self.road.lanes_beside(lanelet)))
        }

    def is_open(self, lanelet: int) -> bool:
        usable = lanelet not in self._impassable and lanelet not in self._oncoming
        return usable and not self.road.lanelets[lanelet].shoulder

    def claim(self, itinerary: Itinerary) -> None:
        """From now on, no drawn route meets this itinerary on a two-way lane."""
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
        behind = along(lanelet, pose)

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
            chosen = choice[int(self._generator.random() * len(choice))]
            return Itinerary(chosen(), loop=False, start=pose[:2] if lanelet.shoulder else ())

        return self._drivable(propose, pose)

    def shortest(
        self, first: int, pose: Pose, goals: Sequence[int], point: tuple[float, ...]
    ) -> Route | None:
        """The shortest trip to the end of one of the lanelets, or to a point on them."""
        shoulders = shoulders_at(self.road, [first, *goals], self._length)

        def links(lanelet: int) -> Iterator[tuple[int, float]]:
            for other, cost in links_from(self.road, lanelet, self._length):
                if self.road.lanelets[other].shoulder and other not in shoulders:
                    continue
                if other not in self._impassable and (lanelet, other) not in self._struck:
                    cost *= SHOULDER_COST if {lanelet, other} <= shoulders else 1
                    yield other, cost * (ONCOMING_COST if other in self._oncoming else 1)

        def lies_ahead(path: Path) -> bool:
            last = self.road.lanelets[path[-1]]
            moved_on = any(b in self.road.lanelets[a].successors for a, b in pairwise(path))
            return moved_on or not point or along(last, point) >= along(last, pose)

        def propose() -> Itinerary | None:
            successors = self.road.lanelets[first].successors
            onward = [(other, (first,)) for other, _ in links(first) if other in successors]
            for starts in ([(first, ())], onward):  # the second goes round to a goal behind
                for last, path in explore(starts, links):
                    if last in goals and lies_ahead(path()):
                        return Itinerary(path(), loop=False, goal=point, start=pose[:2])
            return None

        return self._drivable(propose, pose)

    def _may_follow(self, lanelet: int, other: int) -> bool:
        return self.is_open(other) and (lanelet, other) not in self._struck

    def _successors(self, lanelet: int) -> list[int]:
        own = self.road.lanelets[lanelet]
        if own.shoulder:  # a vehicle that starts on it leaves it as soon as it can
            exits = [n for n in own.successors + own.neighbours if self._may_follow(lanelet, n)]
            return exits or [n for n in own.successors if self.road.lanelets[n].shoulder]
        return [s for s in own.successors if self._may_follow(lanelet, s)]

    def _wander(self, first: int) -> Iterator[tuple[int, Callable[[], Path], float]]:
        """Explore under random costs. Yields a lanelet, the path to it and that path's length."""
        lanelets = self.road.lanelets
        distances = {first: lanelets[first].length}

        def links(lanelet: int) -> Iterator[tuple[int, float]]:
            for other in self._successors(lanelet):
                distances.setdefault(other, distances[lanelet] + lanelets[other].length)
                yield other, lanelets[other].length / (0.02 + self._generator.random())

        for lanelet, path in explore([(first, ())], links):
            yield lanelet, path, distances[lanelet]

    def _drivable(self, propose: Callable[[], Itinerary | None], pose: Pose) -> Route | None:
        return drivable(self.routes, propose, pose, self._struck)
