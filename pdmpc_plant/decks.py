"""Keeps from a planner what passes over or under it and cannot say so itself.

That is other traffic, and the plant's own cars that stand and do not plan.
"""

import math
from collections.abc import Iterator, Mapping, Sequence

import numpy as np
import shapely

from pdmpc_core.messages import Observation, Obstacle, Plan, Status
from pdmpc_core.overpasses import Overpasses
from pdmpc_core.road.corridor import ALONGSIDE
from pdmpc_core.road.heights import Course
from pdmpc_core.road.lanelets import Lanelet
from pdmpc_core.routing.graph import explore
from pdmpc_core.routing.places import height_near, pose_near
from pdmpc_core.scenario import Scenario

USUAL_GRADE = 0.1
TRAFFIC_REACH = 2  # times what it covers within the horizon at its measured speed


class Decks:
    def __init__(self, scenario: Scenario, overpasses: Overpasses) -> None:
        self._scenario = scenario
        self._overpasses = overpasses
        self._seen: dict[int, tuple[Obstacle, list[float]]] = {}  # with the heights it may be at
        self._courses: dict[int, Course] = {}  # by vehicle

    def update(self, traffic: Sequence[Obstacle], plans: Mapping[int, Plan]) -> None:
        """`plans` are those that the plant's own cars drive."""
        self._courses, seen = {}, {}
        for other in traffic:
            if lanes := self._lanes_under(other):
                seen[other.id] = other, [height_near(lane, other.pose) for lane in lanes]
                self._courses[other.id] = self._course_from(other, lanes)
        self._seen = seen
        for vehicle, plan in plans.items():
            course = self._overpasses.course(plan)
            if course is not None and self._scenario.automaton.rests(plan):
                self._courses[vehicle] = course.within(0.0)

    def screened(self, observation: Observation) -> Observation:
        heights, own = self._overpasses.heights, observation.own
        whole = None if own.status == Status.ADRIFT else self._overpasses.course(own.plan)
        if whole is None:
            return observation
        ahead = whole.within(max(heights.reaches[-1], self._scenario.look_ahead))

        def counts(vehicle: int, course: Course) -> bool:
            theirs = self._courses.get(vehicle)
            separation = None if theirs is None else heights.separation(course, theirs)
            return separation is None or not separation.complete

        sightings = observation.sightings
        return observation._replace(
            sightings=tuple(s for s in sightings if s.planning or counts(s.vehicle, ahead)),
            obstacles=tuple(o for o in observation.obstacles if counts(o.id, ahead)),
            blockages=tuple(o for o in observation.blockages if counts(o.id, whole)),
        )

    def _lanes_under(self, other: Obstacle) -> list[Lanelet]:
        """Told by the height that it had, or else by its heading. In doubt, all of them."""
        lanes = self._scenario.corridors.near(shapely.points(other.x, other.y))
        before, heights = self._seen.get(other.id, (other, []))
        climb = USUAL_GRADE * math.dist(before.pose[:2], other.pose[:2])
        limit = self._overpasses.heights.headroom / 2 + climb
        gaps = [np.abs(height_near(lane, other.pose) - np.array(heights)) for lane in lanes]
        if kept := [lane for lane, gap in zip(lanes, gaps, strict=True) if not all(gap > limit)]:
            return kept
        ahead = [x for x in lanes if math.cos(pose_near(x, other.pose)[2] - other.yaw) > ALONGSIDE]
        return ahead if ahead and other.speed else lanes

    def _course_from(self, other: Obstacle, lanes: Sequence[Lanelet]) -> Course:
        profile, lanelets = self._scenario.profile, self._scenario.road.lanelets
        seconds = other.age + profile.horizon * profile.step_time
        reach = TRAFFIC_REACH * abs(other.speed) * seconds + other.length

        def links(number: int) -> Iterator[tuple[int, float]]:
            for onward in lanelets[number].successors + lanelets[number].neighbours:
                if np.hypot(*(lanelets[onward].centre - other.pose[:2]).T).min() < reach:
                    yield onward, 1.0

        reached = [lanelets[n] for n, _ in explore([(lane.id, ()) for lane in lanes], links)]
        return self._overpasses.heights.along(reached, other.pose).within(reach)
