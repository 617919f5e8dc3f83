"""The goal states of a planning problem as places on its route, and the speed that meets one."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import shapely

from pdmpc_core.caching import cached_in_first_argument
from pdmpc_core.messages import Plan
from pdmpc_core.road.goals import Goal
from pdmpc_core.road.problems import PlanningProblem
from pdmpc_core.road.route import Route, walls_of
from pdmpc_core.scenario import Scenario
from pdmpc_planner.method.road.course import Wish
from pdmpc_planner.search.problem import Target

INSET = 1e-3  # m and rad, so that the plant is sure to agree
HURRY = 1.1  # times the mean speed that it takes to be in time
CATCHING_UP = 1.3  # times that
BESIDE = 2.5  # lanes; a goal further from the route is not on it


class _Appointment(NamedTuple):
    goal: Goal
    target: Target  # without its samples
    first: float  # the stations between which it lies
    last: float
    offset: float  # m to the left


class Appointments:
    def __init__(self, scenario: Scenario, problem: PlanningProblem, plan: Plan) -> None:
        self._scenario = scenario
        self._problem = problem
        self._plan = plan
        self._now = plan.step * scenario.profile.step_time
        everything = _appointments(scenario.route(plan), scenario, problem)
        self._open = [a for a in everything if a.goal.closes > self._now + 1e-9]
        closes = max((a.goal.closes for a in self._open), default=self._now)
        self.steps_left = (closes - self._now) / scenario.profile.step_time - 1e-9
        profile = scenario.profile
        self._aim = min(  # the nearest that can still be met
            (a for a in self._open if a.last > plan.station),
            key=lambda a: (
                self._least(a) > profile.max_speed,
                abs(a.offset) > profile.width,
                a.first,
            ),
            default=None,
        )

    def targets(self, steps: int) -> list[Target]:
        samples = self._scenario.automaton.samples
        first = self._plan.step * samples
        return [
            a.target._replace(
                samples=[k - first for k in a.goal.samples(first + 1, first + steps * samples)]
            )
            for a in self._open
        ]

    def schedule(self, steps: int) -> list[float]:
        """The station to have passed after each step, since standing still may seem cheapest."""
        if self._aim is None or self._aim.goal.closes == math.inf:
            return []
        step_time, speed = self._scenario.profile.step_time, CATCHING_UP * self._least(self._aim)
        left = self._aim.goal.closes - self._now
        return [self._aim.first - speed * max(left - k * step_time, 0) for k in range(1, steps + 1)]

    def wish(self) -> Wish:
        profile, station = self._scenario.profile, self._plan.station
        usual, aim = self._problem.speed, self._aim
        if aim is None:
            return Wish(usual=usual)
        inset = min((aim.last - aim.first) / 2, 2 * profile.length)
        wait = aim.goal.opens - self._now
        most = max(aim.last - inset - station, 0.0) / wait if wait > 0 else math.inf
        low, high = aim.goal.speeds
        least = min(self._least(aim), max(most, self._least(aim) / HURRY))
        there = high - min((high - low) / 2, profile.speed_step / 2) if high < math.inf else high
        span = aim.first, aim.last
        if there < profile.speed_step:  # it has to stand there, so well inside
            span = aim.first + inset, aim.last
        return Wish(least, max(usual, low), max(most, least), span, max(there, 0.0), aim.offset)

    def allows_stop(self, station: float, speed: float) -> bool:
        """Whether there is time to stand there on the way, and to speed up again."""
        if (aim := self._aim) is None or aim.first <= station:
            return False
        profile, before = self._scenario.profile, max(station - self._plan.station, 0.0)
        acceleration, after = profile.max_acceleration, aim.first - station
        seconds = 2 * before / max(speed, math.sqrt(acceleration * before / 2), profile.speed_step)
        seconds += after / profile.max_speed + min(
            profile.max_speed / (2 * acceleration), math.sqrt(2 * after / acceleration)
        )
        return HURRY * seconds < aim.goal.closes - self._now

    def _least(self, aim: _Appointment) -> float:
        """The mean speed at which it gets there in time, with some to spare."""
        inset = min((aim.last - aim.first) / 2, self._scenario.profile.length / 2)
        distance = max(aim.first + inset - self._plan.station, 0.0)
        return HURRY * distance / (aim.goal.closes - self._now)


@cached_in_first_argument(maxsize=64)
def _appointments(
    route: Route, scenario: Scenario, problem: PlanningProblem
) -> Sequence[_Appointment]:
    found = []
    for state in problem.goals:
        goal = Goal(state, scenario.road, INSET)
        edge = None if goal.region is None else walls_of(goal.region)
        target = Target((), edge, goal.speeds, goal.headings)
        found.append(_Appointment(goal, target, *_place(scenario, route, problem, goal.region)))
    return found


def _place(
    scenario: Scenario, route: Route, problem: PlanningProblem, region: shapely.Geometry | None
) -> tuple[float, float, float]:
    """The first stretch after the start along which the region lies, and how far aside."""
    profile, nowhere = scenario.profile, (-math.inf, -math.inf, 0.0)
    if region is None:
        return 0.0, route.length - profile.length / 2, 0.0
    start = route.index(route.project(problem.start)[0])
    normals = route.table[start:, [3, 2]] * (-1, 1)
    reach = round(BESIDE * scenario.road.lane_width / (profile.width / 8))
    offsets = sorted(np.arange(-reach, reach + 1) * profile.width / 8, key=abs)
    for shape in (region.buffer(-profile.width / 8), region, region.buffer(route.spacing / 2)):
        shapely.prepare(shape)
        for offset in offsets:
            points = route.points[start:] + offset * normals
            inside = np.flatnonzero(shapely.contains_xy(shape, *points.T))
            if inside.size:
                gaps = np.flatnonzero(np.diff(inside) > 4)
                first, last = start + inside[[0, gaps[0] if gaps.size else -1]] + (-0.5, 0.5)
                return first * route.spacing, last * route.spacing, float(offset)
    return nowhere
