"""Keeps from a planner what passes over or under it and cannot say so itself.

That is other traffic, and the plant's own cars that stand and do not plan.
"""

from collections.abc import Iterator, Mapping, Sequence

import numpy as np

from pdmpc_core.messages import Observation, Obstacle, Plan, Status
from pdmpc_core.road.heights import HeightProfile
from pdmpc_core.road.lanelets import Lanelet
from pdmpc_core.road.route_book import RouteName
from pdmpc_core.routing.graph import explore
from pdmpc_core.scenario import Scenario
from pdmpc_core.scenario.overpasses import Overpasses, Whereabouts

TRAFFIC_REACH = 2  # times what it covers within the horizon at its measured speed


class OverpassFilter:
    def __init__(self, scenario: Scenario, overpasses: Overpasses) -> None:
        self._scenario = scenario
        self._overpasses = overpasses
        self._seen: dict[int, Whereabouts] = {}
        self._courses: dict[int, HeightProfile] = {}  # by vehicle

    def update(self, traffic: Sequence[Obstacle], plans: Mapping[int, Plan]) -> None:
        """`plans` are those that the plant's own cars drive."""
        self._courses, seen = {}, {}
        for other in traffic:
            seen[other.id] = self._overpasses.locate(
                other.pose, other.speed, self._seen.get(other.id)
            )
            if other.route >= 0 and (course := self._course_along(other)):
                self._courses[other.id] = course
            elif lanes := seen[other.id].lanes:
                self._courses[other.id] = self._course_from(other, lanes)
        self._seen = seen
        for vehicle, plan in plans.items():
            course = self._overpasses.course(plan)
            if course is not None and self._scenario.of(vehicle).automaton.rests(plan):
                self._courses[vehicle] = course.within(0.0)

    def screened(self, observation: Observation) -> Observation:
        heights, own = self._overpasses.heights, observation.own
        whole = None if own.status == Status.ADRIFT else self._overpasses.course(own.plan)
        if whole is None:
            return observation
        ahead = whole.within(self._overpasses.of(observation.vehicle).reaches[-1])

        sightings = observation.sightings
        adrift = {s.vehicle for s in sightings if s.status == Status.ADRIFT}  # may be anywhere

        def counts(vehicle: int, course: HeightProfile) -> bool:
            theirs = None if vehicle in adrift else self._courses.get(vehicle)
            separation = None if theirs is None else heights.separation(course, theirs)
            return separation is None or not separation.complete

        return observation._replace(
            sightings=tuple(s for s in sightings if s.planning or counts(s.vehicle, ahead)),
            obstacles=tuple(o for o in observation.obstacles if counts(o.id, ahead)),
            blockages=tuple(o for o in observation.blockages if counts(o.id, whole)),
        )

    def _course_along(self, driver: Obstacle) -> HeightProfile | None:
        """Of one that shows its route, and may speed up."""
        scenario = self._scenario.of(driver.id)
        route, profile = scenario.route(RouteName(driver.route)), scenario.profile
        course = self._overpasses.of(driver.id).heights.course(route, driver.station, driver.pose)
        speed = max(driver.speed, scenario.automaton.top_speed)
        seconds = driver.age + profile.horizon * profile.step_time
        return course and course.within(TRAFFIC_REACH * speed * seconds + driver.length)

    def _course_from(self, other: Obstacle, lanes: Sequence[Lanelet]) -> HeightProfile:
        profile, lanelets = self._scenario.profile, self._scenario.road.lanelets
        seconds = other.age + profile.horizon * profile.step_time
        reach = TRAFFIC_REACH * abs(other.speed) * seconds + other.length

        def links(number: int) -> Iterator[tuple[int, float]]:
            for onward in lanelets[number].successors + lanelets[number].neighbours:
                if np.hypot(*(lanelets[onward].centre - other.pose[:2]).T).min() < reach:
                    yield onward, 1.0

        reached = [lanelets[n] for n, _ in explore([(lane.id, ()) for lane in lanes], links)]
        return self._overpasses.of(other.id).heights.along(reached, other.pose).within(reach)
