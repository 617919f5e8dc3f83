"""What follows for plans where one road passes over another."""

from functools import lru_cache

from pdmpc_core.geometry.convex import Polygons
from pdmpc_core.messages import Plan
from pdmpc_core.road.corridor import Corridors
from pdmpc_core.road.heights import Course, Heights, Separation
from pdmpc_core.road.lanelets import LEVEL
from pdmpc_core.road.route_book import RouteBook


class Overpasses:
    def __init__(self, corridors: Corridors, book: RouteBook) -> None:
        self.heights = Heights(corridors)
        self._automaton = corridors.automaton
        self._book = book
        self.course = lru_cache(maxsize=256)(self._course)
        self.separation = lru_cache(maxsize=1024)(self._separation)

    def _course(self, plan: Plan) -> Course | None:
        """It holds the plan and any that follows it."""
        backs_up = plan.reverse or bool(plan.detour) or self._automaton.backs_up(plan)
        return self.heights.course(self._book[plan.route], plan.station, plan.pose, backs_up)

    def _separation(self, own: Plan, other: Plan) -> Separation | None:
        mine, theirs, reach = self.course(own), self.course(other), self.heights.reaches[-1]
        if mine is None or theirs is None:
            return None
        return self.heights.separation(mine.within(reach), theirs.within(reach))

    def are_apart(self, own: Plan, other: Plan) -> bool:
        """Whether one passes over the other, and they meet nowhere on these plans or the next."""
        separation = self.separation(own, other)
        return separation is not None and separation.complete

    def screened(self, own: Plan, other: Plan, ground: Polygons, age: int = 0) -> Polygons:
        """What counts of the ground that the other takes on a plan of so many steps ago."""
        separation, reaches = self.separation(own, other), self.heights.reaches
        if separation is None:
            return ground
        return separation.screened(ground, (reaches + reaches[-1:] * age)[age:])

    def overlap(self, own: Plan, ground: Polygons, other: Plan, theirs: Polygons) -> bool:
        """Whether the ground of two vehicles overlaps where they can meet."""
        return self.screened(other, own, ground).overlaps(self.screened(own, other, theirs))

    def height(self, plan: Plan, station: float, place: tuple[float, ...]) -> float:
        return self.heights.at(self._book[plan.route], station, [place])[0]

    def keeps_height(self, plan: Plan, current: Plan) -> bool:
        """Whether its motion is at the same heights by its own route and station as by the old."""
        poses = [plan.pose]
        if plan.route != current.route:
            poses = self._automaton.chain(plan, self._automaton.maneuvers(plan.trims))
        new, old = (self.heights.at(self._book[p.route], p.station, poses) for p in (plan, current))
        tolerance = 2 * LEVEL * self.heights.headroom
        return not any(abs(a - b) > tolerance for a, b in zip(new, old, strict=True))
