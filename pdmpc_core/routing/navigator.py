"""Where one vehicle should drive, given the roads that are blocked.

Its *target* is the route of its task or, while that is blocked, the most similar one that is
free. From anywhere else a *lead-in* takes it there, on as little new road as possible.
"""

import math
from collections.abc import Iterator, Mapping, Sequence
from functools import cached_property
from itertools import pairwise, takewhile

import shapely

from pdmpc_core.geometry import Pose
from pdmpc_core.messages import Itinerary, Task
from pdmpc_core.road.corridor import Corridors
from pdmpc_core.road.itineraries import along, goal_place, with_run_out
from pdmpc_core.road.lanelets import LEVEL, Lanelet
from pdmpc_core.road.route import Route
from pdmpc_core.road.route_book import RouteBook
from pdmpc_core.routing.graph import Link, Path, drivable, explore, links_from
from pdmpc_core.routing.places import (
    height_near,
    lanes_at,
    lanes_under,
    misfit,
    points_along,
    pose_on,
    turning_cost,
)

OWN_ROAD = 0.05  # what a lanelet of the task's route costs, against any other
ANCHORS = 8  # lanelets of a blocked loop through which another is sought
TAIL = 0.6  # vehicle lengths behind its centre for which a new route keeps to the old one
BARRED = 1000  # vehicle lengths that a robot would rather drive than towards a closure
RUN_ON = 3  # look-aheads for which a lead-in follows the loop that it has reached

Closures = Mapping[int, float]  # by lanelet: how far along it the last obstruction lies, in m


def closures(corridors: Corridors, shapes: Sequence[shapely.Geometry]) -> dict[int, float]:
    """The lanelets along which a vehicle would touch one of the shapes."""
    profile, found = corridors.automaton.profile, dict[int, float]()
    room = profile.width / 2 + profile.margin
    for shape in shapes:
        for lanelet in corridors.near(shape, room):
            line = shapely.linestrings(lanelet.centre + corridors.to_own_side(lanelet))
            if shapely.dwithin(shape, line, room):
                distance = float(line.project(shape.centroid))
                found[lanelet.id] = max(distance, found.get(lanelet.id, 0.0))
    return found


class Navigator:
    """For one set of closures."""

    def __init__(self, book: RouteBook, task: Task, closed: Closures, reach: float) -> None:
        """`reach` is how far the vehicle looks ahead."""
        self.reroutes = task.reroutes
        self.closed = closed if task.reroutes else {}
        self._book = book
        self._task = task
        self._reach = reach
        self._corridors = corridors = book.routes.corridors
        self._road = corridors.road
        self._length = corridors.automaton.profile.length
        self._spins = corridors.automaton.profile.spins
        self._home = book.itinerary(task)
        path = self._home.lanelets
        self._run_out = path[goal_place(self._home, corridors) + 1 :]
        if self._home.goal and not self._spins:  # what lies beyond the goal is not in the way
            *before, last = path[: len(path) - len(self._run_out)]
            end = along(self._road.lanelets[last], self._home.goal) + self._length
            self.closed = {
                n: at
                for n, at in self.closed.items()
                if n in before or (at < end if n == last else n not in self._run_out)
            }
        self._own = frozenset(self._home.lanelets)
        self._lead_ins: dict[int, Route | None] = {}

    def is_blocked(self, route: Route, station: float) -> bool:
        """Whether a closure lies ahead."""
        return any(
            route.loop or station < begin + self.closed[lanelet] < route.goal + self._length
            for lanelet, (begin, _) in zip(route.itinerary.lanelets, route.spans, strict=True)
            if lanelet in self.closed
        )

    def is_obsolete(self, route: Route, station: float) -> bool:
        """Whether the route was for another task."""
        return not self._book.same_goal(route.itinerary, self._home)

    def onward(self, route: Route, station: float, poses: Sequence[Pose]) -> Route | None:
        """A route to the target that keeps to this one as far as a plan with these poses does."""
        path, lanelets = route.itinerary.lanelets, self._road.lanelets
        driven = sum(math.dist(a[:2], b[:2]) for a, b in pairwise(poses))
        behind, ahead = route.places(station - TAIL * self._length), route.places(station + driven)
        first, last = (
            min(places, key=lambda place: misfit(lanelets[path[place]], pose))
            for places, pose in ((behind, poses[0]), (ahead, poses[-1]))
        )
        lead = (path + path)[first : first + (last - first) % len(path)] if behind != ahead else ()
        own = lanelets[path[last]]
        if self._spins:
            lanes = sorted(self._turnings(own, poses[-1]), key=lambda turning: turning[0])
            found = (self._from(lead * (lane is own), lane, poses[-1]) for _, lane in lanes)
            return next(filter(None, found), None) or self._to_turn_round(own)
        found = (self._from(lead, lane, poses[-1]) for lane in self._choices(own, poses[-1]))
        return next(filter(None, found), None)

    def _turnings(self, own: Lanelet, pose: Pose) -> Iterator[tuple[float, Lanelet]]:
        """The lanelets that a robot can turn onto, each with the length of the way from there."""
        for lane in lanes_under(self._corridors, own, pose):
            distance = along(lane, pose)
            if (lane is own or self._is_open(lane.id, True)) and (
                way := self._way(lane.id, distance, set())
            ):
                barred = distance < self.closed.get(lane.id, -math.inf)
                cost = turning_cost(self._corridors, lane, pose) + BARRED * self._length * barred
                yield cost + self._length_of(way) - distance, lane

    def _to_turn_round(self, own: Lanelet) -> Route | None:
        """Into the next lane, from which all ways through the junction are open to a robot."""
        for onward in (self._road.lanelets[n] for n in own.successors if self._is_open(n)):
            if onward.twin is not None and self._way(onward.twin, onward.length, set()):
                place = pose_on(onward, min(self._length, onward.length / 2))[:2]
                way = Itinerary((own.id, onward.id), False, place)
                return self._book.routes[with_run_out(way, self._corridors, self.closed)]
        return None

    def _length_of(self, way: Itinerary) -> float:
        """Up to its goal."""
        *path, last = (
            self._road.lanelets[n] for n in way.lanelets[: goal_place(way, self._corridors) + 1]
        )
        return sum(x.length for x in path) + (along(last, way.goal) if way.goal else last.length)

    def _choices(self, own: Lanelet, pose: Pose) -> Iterator[Lanelet]:
        """A vehicle on a lanelet is on others too where they fork, and while it changes lanes."""
        yield own
        for lane in lanes_at(self._corridors, pose):
            rise = abs(height_near(lane, pose) - height_near(own, pose))  # NaN on a flat map
            level = not rise > LEVEL * self._road.headroom
            if lane is not own and level and points_along(lane, pose) and self._is_open(lane.id):
                yield lane

    def _from(self, lead: Path, lanelet: Lanelet, pose: Pose) -> Route | None:
        """Along `lead` to a pose on the lanelet, and from there to the target."""
        before = self._road.lanelets[lead[-1]] if lead else None
        if before and lanelet.id not in before.successors + before.neighbours:
            return None
        distance, struck = along(lanelet, pose), set[Link]()

        def propose() -> Itinerary | None:
            way = self._way(lanelet.id, distance, struck)
            return way and way._replace(lanelets=lead + way.lanelets)

        return drivable(self._book.routes, propose, pose, struck)

    def must_change(self, route: Route, station: float) -> bool:
        runs_out = self._home.loop and not route.loop and route.goal - station < 1.5 * self._reach
        return runs_out or self.is_blocked(route, station)

    def change(self, route: Route, station: float) -> Route | None:
        """The route to take instead of the one that the vehicle is on, if it is time to."""
        place, *changing_lanes = route.places(station)
        if changing_lanes or self._target is None or route.itinerary == self._target:
            return None
        lanelet = route.itinerary.lanelets[place]
        if not self.must_change(route, station):
            return self._book.routes[self._target] if self._is_on_loop(lanelet) else None
        distance = route.lap_station(station) - route.spans[place, 0]
        if not self.leads_on(lanelet, distance):
            return None
        way = None if self._is_on_loop(lanelet) else self._way(lanelet, distance, set())
        if self._agrees(route, place, way):
            return None  # it may reach the target without a route of its own
        return self.route_from(lanelet, distance)

    def leads_on(self, lanelet: int, distance: float) -> bool:
        """Whether a free way to the target begins so far along a lanelet."""
        return distance > self.closed.get(lanelet, -math.inf) and lanelet in self._upstream

    def route_from(self, lanelet: int, distance: float) -> Route | None:
        if self._target and self._is_on_loop(lanelet):
            return self._book.routes[self._target]
        if lanelet not in self._lead_ins:
            struck: set[Link] = set()
            self._lead_ins[lanelet] = drivable(
                self._book.routes, lambda: self._way(lanelet, distance, struck), None, struck
            )
        return self._lead_ins[lanelet]

    @cached_property
    def _target(self) -> Itinerary | None:
        home, closed = self._home, self.closed
        if closed.keys().isdisjoint(home.lanelets):
            return home
        if not home.loop:
            rest = tuple(takewhile(lambda number: number not in closed, reversed(home.lanelets)))
            reaches_goal = len(rest) > len(self._run_out)
            return home._replace(lanelets=rest[::-1], start=()) if reaches_goal else None
        known = [x for x in self._book.loops.values() if closed.keys().isdisjoint(x.lanelets)]
        if known and not self._task.pinned:  # every node has built these already
            return max(known, key=lambda o: len(self._own & {*o.lanelets}) / len(o.lanelets))
        return self._mended_loop()

    @cached_property
    def _entries(self) -> Path:
        """The lanelets at which a vehicle may join the target: none beyond its goal."""
        path = self._target.lanelets if self._target else ()
        return path[: len(path) - len(self._run_out)]

    def _mended_loop(self) -> Itinerary | None:
        path = self._home.lanelets
        first = next(index for index, number in enumerate(path) if number in self.closed)
        ring = [number for number in path[first:] + path[:first] if number not in self.closed]
        spread = sorted(ring, key=lambda number: abs(ring.index(number) - len(ring) / 2))
        struck: set[Link] = set()

        def propose() -> Itinerary | None:
            for anchor in spread[:: max(1, len(spread) // ANCHORS)]:
                if way := self._search(anchor, {anchor}, struck):
                    return Itinerary(way[:-1], loop=True)
            return None

        route = drivable(self._book.routes, propose, None, struck)
        return route.itinerary if route else None

    def _is_on_loop(self, lanelet: int) -> bool:
        """Whether the target is a loop that runs along all of a lanelet."""
        target = self._target
        if target is None or not target.loop or lanelet not in target.lanelets:
            return False
        index, path = target.lanelets.index(lanelet), target.lanelets
        beside = self._road.lanelets[lanelet].neighbours
        return path[index - 1] not in beside and path[(index + 1) % len(path)] not in beside

    def _way(self, first: int, distance: float, struck: set[Link]) -> Itinerary | None:
        """From so far along a lanelet to the target, and on along that."""
        target = self._target
        if target is None:
            return None
        path = target.lanelets
        there = first in self._entries and not target.loop
        way = (first,) if there else self._search(first, set(self._entries), struck)
        if not way:
            return None
        index = path.index(way[-1]) + 1
        if not target.loop:
            return Itinerary(way + path[index:], loop=False, goal=target.goal)
        driven = 0.0
        while driven < RUN_ON * self._reach:
            way, index = (*way, path[index % len(path)]), index + 1
            driven += self._road.lanelets[way[-1]].length
        return Itinerary(way, loop=False)

    def _search(self, first: int, ends: set[int], struck: set[Link]) -> Path:
        """The cheapest path that leaves a lanelet at its end and reaches one of `ends`."""

        def links(lanelet: int) -> Iterator[tuple[int, float]]:
            for other, cost in links_from(self._road, lanelet, self._length):
                if self._is_open(other) and (lanelet, other) not in struck:
                    yield other, cost * (OWN_ROAD if other in self._own else 1)

        successors = self._road.lanelets[first].successors
        starts = [(other, (first,)) for other, _ in links(first) if other in successors]
        return next((path() for last, path in explore(starts, links) if last in ends), ())

    def _is_open(self, number: int, leaving: bool = False) -> bool:
        lanelet, shut = self._road.lanelets[number], self._road.closed
        # Taking turns there would hold up those whose own way it is.
        narrow = self._corridors.is_narrow(lanelet) and not (self._task.sent or self._spins)
        strange = number in shut or lanelet.twin in shut or narrow or lanelet.shoulder
        return (leaving or number not in self.closed) and (number in self._own or not strange)

    @cached_property
    def _upstream(self) -> set[int]:
        """The lanelets from whose ends a free way leads to the target."""
        lanelets, before = self._road.lanelets, dict[int, list[int]]()
        for number, lanelet in lanelets.items():
            for other in lanelet.successors + lanelet.neighbours:
                before.setdefault(other, []).append(number)
        target = self._entries
        reached = {
            number
            for number, _ in explore(
                [(number, ()) for number in target],
                lambda number: ((n, 1.0) for n in before.get(number, ()) if self._is_open(n)),
            )
        }
        return {n for n, x in lanelets.items() if n in target or reached.intersection(x.successors)}

    def _agrees(self, route: Route, place: int, way: Itinerary | None) -> bool:
        """Whether the route goes that way for as far as the vehicle looks from this lanelet."""
        own, driven = route.itinerary.lanelets, 0.0
        ahead = own[place + 1 :] + own[: place + 1] * route.loop
        for lanelet, wanted in zip(ahead, way.lanelets[1:] if way else (), strict=False):
            if lanelet != wanted or driven > self._reach / 2:
                return lanelet == wanted
            driven += self._road.lanelets[lanelet].length
        return False
