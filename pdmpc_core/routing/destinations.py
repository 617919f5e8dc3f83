"""Goals that are given while the fleet drives: which lane one means, and the way there."""

from collections.abc import Collection, Iterator, Sequence
from itertools import pairwise

from pdmpc_core.messages import Itinerary, Task
from pdmpc_core.road.centre_line import LANE_CHANGE
from pdmpc_core.road.corridor import Corridors
from pdmpc_core.road.lanelets import Lanelet
from pdmpc_core.road.route import OVERSHOOT, RUN_OUT, Route
from pdmpc_core.road.route_book import RouteBook
from pdmpc_core.routing.graph import Link, explore, links_from
from pdmpc_core.routing.navigator import Closures, Navigator
from pdmpc_core.routing.places import along, pose_on

# In vehicle lengths:
JUST_PASSED = 0.5  # a goal so far behind is not worth a way round
CHANGE_ROOM = 3  # before a goal, for a lane change on its lanelet
JUNCTION_COST = 2.5  # of a fork; more where more ways part, or all traffic would meet in one place
LAST_RESORT = 100  # the cost of a lane change with less room, or of a closed lanelet


def destination(
    corridors: Corridors, lanelet: Lanelet, place: Sequence[float], closed: Collection[int]
) -> Itinerary:
    """The goal's lanelet, and one more if that ends soon, to stop on and to keep an exit free."""
    lanelets, path = corridors.road.lanelets, (lanelet.id,)
    onward = sorted(
        lanelet.successors,
        key=lambda n: (n in closed, -float(lanelets[n].directions[-1] @ lanelet.directions[-1])),
    )
    short = lanelet.length - along(lanelet, place) < RUN_OUT * corridors.automaton.profile.length
    return Itinerary((*path, *onward[:short]), loop=False, goal=(float(place[0]), float(place[1])))


def navigator_for(book: RouteBook, task: Task, closed: Closures, reach: float) -> Navigator:
    return (GoalNavigator if task.sent else Navigator)(book, task, closed, reach)


class GoalNavigator(Navigator):
    """Its target is the destination alone, whatever stands there."""

    def __init__(self, book: RouteBook, task: Task, closed: Closures, reach: float) -> None:
        last = book.itineraries[task.route].lanelets
        super().__init__(book, task, {n: at for n, at in closed.items() if n not in last}, reach)
        self._last = self._road.lanelets[last[0]]
        self._along = along(self._last, self._home.goal)

    def is_obsolete(self, route: Route, station: float) -> bool:
        overshot = station > route.goal + OVERSHOOT * self._length
        return overshot or super().is_obsolete(route, station)

    def route_from(self, lanelet: int, distance: float) -> Route | None:
        self._lead_ins.clear()  # they depend on the distance
        return super().route_from(lanelet, distance)

    def _way(self, first: int, distance: float, struck: set[Link]) -> Itinerary | None:
        lanelets, home, length = self._road.lanelets, self._home, self._length
        own, last = lanelets[first], self._last
        if own is last and distance <= self._along + JUST_PASSED * length:
            return home

        cramped = self._along < CHANGE_ROOM * length

        def links(lanelet: int) -> Iterator[tuple[int, float]]:
            for other, cost in links_from(self._road, lanelet, length):
                late = other == last.id and lanelet in last.neighbours and cramped
                leaving = lanelet in self.closed and other in self.closed  # it began on these
                leaving |= own.shoulder and lanelets[lanelet].shoulder and lanelets[other].shoulder
                if (leaving or self._is_open(other)) and (lanelet, other) not in struck:
                    cost += JUNCTION_COST * length * (len(lanelets[lanelet].successors) - 1) ** 2
                    yield other, cost + LAST_RESORT * length * (late or leaving)

        onward = [(other, (first,)) for other, _ in links(first)]
        roomy = own.length - distance >= LANE_CHANGE * length
        for beside in (True, False)[not roomy :]:
            starts = [start for start in onward if beside or start[0] in own.successors]
            path = next((path() for n, path in explore(starts, links) if n == last.id), ())
            moves_on = any(b in lanelets[a].successors for a, b in pairwise(path))
            if moves_on or (path and self._along >= distance + CHANGE_ROOM * length):
                start = pose_on(own, distance)[:2] if path[1] in own.neighbours else ()
                return Itinerary(path + home.lanelets[1:], False, home.goal, start)
        return None
