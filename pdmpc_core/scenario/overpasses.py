"""What follows for plans and traffic where one road passes over another."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import shapely

from pdmpc_core.caching import cached_in_first_argument
from pdmpc_core.geometry import Pose
from pdmpc_core.geometry.convex import Polygons
from pdmpc_core.messages import Plan
from pdmpc_core.road.corridor import ALONGSIDE, Corridors
from pdmpc_core.road.heights import HeightProfile, Heights, Separation
from pdmpc_core.road.lanelets import LEVEL, Lanelet
from pdmpc_core.road.problems import RecordedVehicle
from pdmpc_core.road.route_book import RouteBook
from pdmpc_core.routing.places import height_near, pose_near

USUAL_GRADE = 0.1


class Whereabouts(NamedTuple):
    """Of a vehicle that has no plan: the lanelets that it may be on, and their heights there."""

    pose: Pose
    lanes: list[Lanelet]
    heights: list[float]


class Overpasses:
    def __init__(
        self,
        corridors: Corridors,
        book: RouteBook,
        farthest: float,
        of: Callable[[int], "Overpasses"],
    ) -> None:
        """For a type whose plans cover at most `farthest` metres. `of` gives any vehicle's."""
        self.of = of
        profile = corridors.automaton.profile
        stride = corridors.automaton.top_speed * profile.step_time
        self.reaches = [min(stride * (step + 1), farthest) for step in range(profile.horizon)]
        self.heights = Heights(corridors)
        self._automaton = corridors.automaton
        self._corridors = corridors
        self._book = book

    @cached_in_first_argument(maxsize=256)
    def course(self, plan: Plan) -> HeightProfile | None:
        """It holds the plan and any that follows it."""
        own = self.of(plan.vehicle)
        backs_up = plan.reverse or bool(plan.detour) or own._automaton.backs_up(plan)
        return own.heights.course(own._book[plan], plan.station, plan.pose, backs_up)

    @cached_in_first_argument(maxsize=1024)
    def separation(self, own: Plan, other: Plan) -> Separation | None:
        mine, theirs, reach = self.course(own), self.course(other), self._reaches(own, other)[-1]
        if mine is None or theirs is None:
            return None
        return self.heights.separation(mine.within(reach), theirs.within(reach))

    def _reaches(self, own: Plan, other: Plan) -> list[float]:
        """Of the faster at each step."""
        return list(map(max, self.of(own.vehicle).reaches, self.of(other.vehicle).reaches))

    def are_apart(self, own: Plan, other: Plan) -> bool:
        """Whether one passes over the other, and they meet nowhere on these plans or the next."""
        separation = self.separation(own, other)
        return separation is not None and separation.complete

    def screened(self, own: Plan, other: Plan, ground: Polygons, age: int = 0) -> Polygons:
        """What counts of the ground that the other takes on a plan of so many steps ago."""
        separation, reaches = self.separation(own, other), self._reaches(own, other)
        if separation is None:
            return ground
        return separation.screened(ground, (reaches + reaches[-1:] * age)[age:])

    def overlap(self, own: Plan, ground: Polygons, other: Plan, theirs: Polygons) -> bool:
        """Whether the ground of two vehicles overlaps where they can meet."""
        return self.screened(other, own, ground).overlaps(self.screened(own, other, theirs))

    def height(self, plan: Plan, station: float, place: tuple[float, ...]) -> float:
        own = self.of(plan.vehicle)
        return own.heights.at(own._book[plan], station, [place])[0]

    def locate(self, pose: Pose, speed: float, before: Whereabouts | None) -> Whereabouts:
        """By the height that it had, or else by the way that it drives. In doubt, on all lanes."""
        lanes = self._corridors.near(shapely.points(*pose[:2]))
        likely = []
        if before:
            limit = self.heights.headroom / 2 + USUAL_GRADE * math.dist(before.pose[:2], pose[:2])
            gaps = [np.abs(height_near(lane, pose) - np.array(before.heights)) for lane in lanes]
            likely = [lane for lane, gap in zip(lanes, gaps, strict=True) if not all(gap > limit)]
        if speed and not likely:
            likely = [x for x in lanes if math.cos(pose_near(x, pose)[2] - pose[2]) > ALONGSIDE]
        lanes = likely or lanes
        return Whereabouts(pose, lanes, [height_near(lane, pose) for lane in lanes])

    def passes(self, plan: Plan, vehicle: RecordedVehicle, begin: float, end: float) -> bool:
        """Whether a recording only passes over or under the plan's route between two times."""
        own, other = self.course(plan), self._course_of_recording(vehicle)
        if own is None:
            return False
        times = other.distances  # the states just before and after count too
        earlier, later = np.append(-np.inf, times[:-1]), np.append(times[1:], np.inf)
        other = other.only((begin <= later) & (earlier <= end))
        reach = self._automaton.top_speed * (end - begin)
        separation = self.heights.separation(own.within(reach), other)
        return separation is not None and separation.complete

    @cached_in_first_argument(maxsize=None)
    def _course_of_recording(self, vehicle: RecordedVehicle) -> HeightProfile:
        """With times for distances."""
        heights, found = [], None
        for _, x, y, yaw, speed in vehicle.states.tolist():
            found = self.locate((x, y, yaw), speed, found)
            is_clear = found.heights and np.ptp(found.heights) <= LEVEL * self.heights.headroom
            heights.append(found.heights[0] if is_clear else math.nan)
        times, x, y = vehicle.states.T[:3]
        radius = vehicle.length + np.abs(np.diff(x + 1j * y)).max(initial=0.0)
        return HeightProfile(x + 1j * y, np.array(heights), np.full(len(x), radius), times)

    def at_same_height(self, plan: Plan, current: Plan) -> Plan:
        """A new route may pass the vehicle's place on several levels, as a spiral ramp does."""
        stations = plan.station, *self._book[plan].passes(plan.pose)
        moved = (
            plan._replace(station=station, detour_begin=station * bool(plan.detour))
            for station in stations
        )
        return next((other for other in moved if self.keeps_height(other, current)), plan)

    def keeps_height(self, plan: Plan, current: Plan) -> bool:
        """Whether its motion is at the same heights by its own route and station as by the old."""
        poses = [plan.pose]
        if not plan.has_route_of(current):
            poses = self._automaton.path(plan)
        new, old = (self.heights.at(self._book[p], p.station, poses) for p in (plan, current))
        tolerance = 2 * LEVEL * self.heights.headroom
        return not any(abs(a - b) > tolerance for a, b in zip(new, old, strict=True))
