"""Goals that are given while the fleet drives: which lane one means, and the way there."""

import math
from collections.abc import Collection, Iterator, Sequence
from itertools import pairwise

from pdmpc_core.geometry import Pose
from pdmpc_core.messages import Itinerary, Task
from pdmpc_core.road.corridor import Corridors
from pdmpc_core.road.itineraries import RUN_OUT, goal_place, with_run_out
from pdmpc_core.road.lanelets import Lanelet
from pdmpc_core.road.route import OVERSHOOT, Route
from pdmpc_core.road.route_book import RouteBook
from pdmpc_core.routing.graph import Link, Path, lies_ahead, links_from, paths_to
from pdmpc_core.routing.navigator import Closures, Navigator
from pdmpc_core.routing.places import lanes_under, pose_on
from pdmpc_core.routing.shoulders import SHOULDER_COST, shoulders_at

# In vehicle lengths:
JUNCTION_COST = 2.5  # of a fork; more where more ways part, or all traffic would meet in one place
LAST_RESORT = 100  # the cost of a closed lanelet


def destination(
    corridors: Corridors, lanelet: Lanelet, place: Sequence[float], closed: Collection[int]
) -> Itinerary:
    """The goal's lanelet and its run-out."""
    goal = float(place[0]), float(place[1])
    return with_run_out(Itinerary((lanelet.id,), loop=False, goal=goal), corridors, closed)


def navigator_for(book: RouteBook, task: Task, closed: Closures, reach: float) -> Navigator:
    spins = book.routes.corridors.automaton.profile.spins and book.itinerary(task).goal
    kind = RobotNavigator if spins else GoalNavigator if task.sent else Navigator
    return kind(book, task, closed, reach)


class GoalNavigator(Navigator):
    """Its target is the destination alone, whatever stands there."""

    def __init__(self, book: RouteBook, task: Task, closed: Closures, reach: float) -> None:
        self._ends = self._destinations(book.routes.corridors, book.itinerary(task))
        super().__init__(
            book, task, {n: x for n, x in closed.items() if n not in self._ends}, reach
        )

    def _destinations(self, corridors: Corridors, home: Itinerary) -> dict[int, Path]:
        """The lanelets on which it may arrive, each with its run-out."""
        return {home.lanelets[0]: home.lanelets[1:]}

    def is_obsolete(self, route: Route, station: float) -> bool:
        overshot = station > route.goal + OVERSHOOT * self._length
        return overshot or super().is_obsolete(route, station)

    def route_from(self, lanelet: int, distance: float) -> Route | None:
        self._lead_ins.clear()  # they depend on the distance
        return super().route_from(lanelet, distance)

    def _way(self, first: int, distance: float, struck: set[Link]) -> Itinerary | None:
        road, lanelets, home, length = self._road, self._road.lanelets, self._home, self._length
        start = pose_on(lanelets[first], distance)[:2]
        shoulders = shoulders_at(road, [first, *self._ends], length)

        def links(lanelet: int) -> Iterator[tuple[int, float]]:
            for other, cost in links_from(road, lanelet, length):
                leaving = lanelet in self.closed and other in self.closed  # it began on these
                parking = other in shoulders and other not in self.closed
                if (leaving or parking or self._is_open(other)) and (lanelet, other) not in struck:
                    cost *= SHOULDER_COST if {lanelet, other} <= shoulders else 1
                    cost += JUNCTION_COST * length * (len(lanelets[lanelet].successors) - 1) ** 2
                    yield other, cost + LAST_RESORT * length * leaving

        for path in paths_to(road, first, self._ends, links):
            if lies_ahead(road, path, start, home.goal, length):
                changes = any(b in lanelets[a].neighbours for a, b in pairwise(path))
                return Itinerary(path + self._ends[path[-1]], False, home.goal, start * changes)
        return None


class RobotNavigator(GoalNavigator):
    """For one that turns on the spot. It arrives from either side, and goes back a short way."""

    def is_obsolete(self, route: Route, station: float) -> bool:
        return Navigator.is_obsolete(self, route, station)

    def onward(self, route: Route, station: float, poses: Sequence[Pose]) -> Route | None:
        """Even against a one-way lane, from anywhere on the run-out."""
        onward, (x, y, _) = super().onward(route, station, poses), poses[-1]
        way = onward.goal - onward.project(poses[-1])[0] if onward else math.inf
        near = math.dist((x, y), self._home.goal) < (RUN_OUT - 1) * self._length < way / 2
        for first, run_out in self._ends.items() if near else ():
            back = self._book.routes[Itinerary((first, *run_out), False, self._home.goal)]
            at, aside = back.project(poses[-1])
            if at > back.goal and aside < self._road.lane_width / 4:
                return back
        return onward

    def _destinations(self, corridors: Corridors, home: Itinerary) -> dict[int, Path]:
        own = corridors.road.lanelets[home.lanelets[goal_place(home, corridors)]]
        lanes = [own] if corridors.road.headroom else lanes_under(corridors, own, home.goal)
        return {x.id: destination(corridors, x, home.goal, ()).lanelets[1:] for x in lanes}
