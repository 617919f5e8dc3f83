"""Goals that are given while the fleet drives: which lane one means, and the way there."""

from collections.abc import Collection, Iterator, Sequence
from itertools import pairwise

from pdmpc_core.messages import Itinerary, Task
from pdmpc_core.road.corridor import Corridors
from pdmpc_core.road.itineraries import with_run_out
from pdmpc_core.road.lanelets import Lanelet
from pdmpc_core.road.route import OVERSHOOT, Route
from pdmpc_core.road.route_book import RouteBook
from pdmpc_core.routing.graph import Link, lies_ahead, links_from, paths_to
from pdmpc_core.routing.navigator import Closures, Navigator
from pdmpc_core.routing.places import pose_on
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
    return (GoalNavigator if task.sent else Navigator)(book, task, closed, reach)


class GoalNavigator(Navigator):
    """Its target is the destination alone, whatever stands there."""

    def __init__(self, book: RouteBook, task: Task, closed: Closures, reach: float) -> None:
        last = book.itinerary(task).lanelets[0]
        super().__init__(book, task, {n: at for n, at in closed.items() if n != last}, reach)

    def is_obsolete(self, route: Route, station: float) -> bool:
        overshot = station > route.goal + OVERSHOOT * self._length
        return overshot or super().is_obsolete(route, station)

    def route_from(self, lanelet: int, distance: float) -> Route | None:
        self._lead_ins.clear()  # they depend on the distance
        return super().route_from(lanelet, distance)

    def _way(self, first: int, distance: float, struck: set[Link]) -> Itinerary | None:
        road, lanelets, home, length = self._road, self._road.lanelets, self._home, self._length
        start = pose_on(lanelets[first], distance)[:2]
        shoulders = shoulders_at(road, [first, home.lanelets[0]], length)

        def links(lanelet: int) -> Iterator[tuple[int, float]]:
            for other, cost in links_from(road, lanelet, length):
                leaving = lanelet in self.closed and other in self.closed  # it began on these
                parking = other in shoulders and other not in self.closed
                if (leaving or parking or self._is_open(other)) and (lanelet, other) not in struck:
                    cost *= SHOULDER_COST if {lanelet, other} <= shoulders else 1
                    cost += JUNCTION_COST * length * (len(lanelets[lanelet].successors) - 1) ** 2
                    yield other, cost + LAST_RESORT * length * leaving

        for path in paths_to(road, first, home.lanelets[:1], links):
            if lies_ahead(road, path, start, home.goal, length):
                changes = any(b in lanelets[a].neighbours for a, b in pairwise(path))
                return Itinerary(path + home.lanelets[1:], False, home.goal, start * changes)
        return None
