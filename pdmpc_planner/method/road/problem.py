"""The control problem of a vehicle of the kind `road`.

Every plan ends at rest, which is no way to meet a goal at speed or to keep ahead of a recorded car.
So for those it first searches an *intention*, which need not end at rest. Its plan then follows the
intention for as long as it can still stop safely.
"""

import math

import numpy as np

from pdmpc_core.geometry import Pose
from pdmpc_core.geometry.convex import Polygons
from pdmpc_core.geometry.shapes import rectangle
from pdmpc_core.messages import Outcome, Plan
from pdmpc_core.road.arena import Arena
from pdmpc_core.scenario import Scenario
from pdmpc_core.scenario.reference import speeds_along
from pdmpc_core.vehicle.stopping import (
    CRUISING,
    SHORTEST_PLAN,
    free_distance,
    horizon_for,
    steps_to_stop,
)
from pdmpc_planner.method import traffic
from pdmpc_planner.method.halts import barriers, closed_gates
from pdmpc_planner.method.problem import ControlProblem, Solver
from pdmpc_planner.method.road.appointments import Appointments
from pdmpc_planner.method.road.course import Wish, figures, line_ahead, paced
from pdmpc_planner.method.road.predictions import Predictions
from pdmpc_planner.method.situation import Situation
from pdmpc_planner.safety.constraints import Constraints
from pdmpc_planner.search.beam import MAX_STEPS, MISSED, BeamSearch
from pdmpc_planner.search.problem import Problem, ReferencePath, Solution, Timetable
from pdmpc_planner.search.way import Way

# In seconds:
INTENTION = 8.0
LONGEST_INTENTION = 18.0  # to the end of a goal's window
RUN_OUT = 1.0  # beyond a goal, which shows that a plan can get there
RETRY = 2.0  # between tries of the widest beam
FIRM = 1.0  # for which an intention minds the fleet, and a plan the recorded traffic
# The widths of the beam, each tried if the one before falls short:
PLAN_WIDTHS = (18, 150)
INTENTION_WIDTHS = (60, 400, 2500)
PACES = (0.6, 1.4)  # of the usual speed; even the widest beam crowds round the one it aims for
PLAY = 0.4  # vehicle widths


class RoadProblem(ControlProblem):
    def __init__(
        self,
        search: BeamSearch,
        predictions: Predictions,
        scenario: Scenario,
        situation: Situation,
        constraints: Constraints,
        seconds: float,
        solver: Solver | None,
    ) -> None:
        self._predictions = predictions
        super().__init__(scenario, situation, constraints, seconds, solver)
        plan = situation.own.plan
        self._search = search
        self._speed = max(scenario.automaton.speed(plan), 0.0)
        problem = scenario.open_problem(plan, situation.task)
        self._appointments = problem and Appointments(scenario, problem, plan)
        self.roams = problem is not None

    @property
    def free_distance(self) -> float:
        return free_distance(self.scenario.profile, self._speed)

    def falls_short(self, plan: Plan) -> bool:
        """It stands, slows down or stays slow. That it ends early says nothing."""
        own, trims = self.own, self.scenario.automaton.trims
        usual = speeds_along(own.route, self.scenario)[0][own.route.index(own.plan.station)]
        now, then, *later = (trims[trim].speed for trim in plan.trims)
        slow = then <= min(usual, own.speed) - self.scenario.profile.speed_step + 1e-6
        return not then or (slow and (then < now or max(then, *later) <= now))

    def reaches(self, end: Pose, limit: float) -> bool:
        """It slows down for a limit from far off."""
        return True

    def _unforeseen(self, situation: Situation) -> Situation:
        unknown = [other for other in situation.obstacles if other.id not in self._predictions.ids]
        return situation._replace(obstacles=unknown)

    def _steps(self, seconds: float) -> int:
        return min(self.scenario.profile.steps(seconds), MAX_STEPS // 2 - 1)

    def _towards(self, problem: Problem, limit: float) -> Solution:
        own, steps = self.own, self._steps(INTENTION)
        if self._appointments and self._appointments.steps_left <= self._steps(LONGEST_INTENTION):
            steps = max(1, math.ceil(self._appointments.steps_left))
        # One that misses its goal is still on the road afterwards.
        after = max(self._steps(RUN_OUT), steps_to_stop(self.scenario.profile, self._speed))
        total = min(steps + after * self.roams, MAX_STEPS - 1)
        way = line_ahead(self.scenario, own, max(total, steps + self._steps(RUN_OUT)))
        if held := self.is_held(limit):
            limit += way.here - own.way.here
        elif self.roams:
            limit = math.inf
        else:
            limit = (self.scenario.route(own.plan).goal - way.origin) / way.spacing
        course = self._course(
            way, limit, self._appointments.wish() if self._appointments else Wish()
        )
        timetable = None
        if self.roams or self._predictions.ids:
            timetable = self._predictions.timetable(own.plan, total, way.stations[:, :2])
        if timetable and (self.roams or timetable.vehicles.shape[1] or any(timetable.grounds)):
            self.intention = self._intend(problem, course, timetable, way, steps)
            course = course._replace(
                lead=self.intention[: steps + 1],
                play=math.inf,
                timetable=timetable._replace(vehicles=timetable.vehicles[: self._steps(FIRM)]),
            )
            return self._widening(problem, course, PLAN_WIDTHS, MISSED)
        if not held and (promise := self.situation.promise):  # it found none better when alone
            solution = self._counted(self._search.solve(problem._replace(known=promise), course, 0))
            if solution.trims == promise != problem.known:
                return solution._replace(outcome=Outcome.OPTIMAL)
        return self._widening(problem, course, PLAN_WIDTHS, math.inf)

    def _braking(self, problem: Problem) -> Solution:
        way = line_ahead(self.scenario, self.own, 0)
        return self._widening(problem, self._course(way, way.here, Wish()), PLAN_WIDTHS, math.inf)

    def _holds(self, problem: Problem) -> bool:
        """A shunt is too slow for predictions, so it goes by what is measured."""
        standing, moving = traffic.measured(self.scenario, self.situation)
        problem = problem._replace(
            obstacles=[*problem.obstacles, *(ground for _, ground in standing + moving)]
        )
        way = self.own.way
        course = self._course(way, math.inf, Wish())._replace(rests_from=len(problem.known) - 1)
        return self._search.solve(problem, course, 0).trims == problem.known

    def _course(self, way: Way, limit: float, wish: Wish) -> ReferencePath:
        scenario, profile, plan = self.scenario, self.scenario.profile, self.own.plan
        moving = [k for k, trim in enumerate(plan.trims) if scenario.automaton.trims[trim].speed]
        steps = horizon_for(profile, self._speed) + self._steps(CRUISING / 3)
        route = scenario.route(plan)
        return ReferencePath(
            stations=way.stations,
            figures=figures(scenario, self.own, way, limit, wish),
            spacing=way.spacing,
            here=way.here,
            limit=limit,
            steps=profile.horizon,
            rests_from=min(
                max(steps, self._steps(SHORTEST_PLAN), max(moving, default=0) + 1), profile.horizon
            ),
            play=PLAY * profile.width,
            reserve=self.roams,
            kerbs=route.kerbs if isinstance(route, Arena) and not plan.detour else None,
        )

    def _intend(
        self, problem: Problem, course: ReferencePath, timetable: Timetable, way: Way, within: int
    ) -> tuple[int, ...]:
        """It looks for a goal `within` so many of the timetable's steps."""
        steps, limit = len(timetable.vehicles), course.limit
        if self._appointments:
            due = self._appointments.steps_left <= within
            timetable = timetable._replace(
                targets=self._appointments.targets(within), due=due, run_out=self._steps(RUN_OUT)
            )
            marks = [(s - way.origin) / way.spacing for s in self._appointments.schedule(within)]
            course = course._replace(schedule=marks)
            limit = (self.scenario.route(self.own.plan).length - way.origin) / way.spacing
        fleet = [ground.later(0, self._steps(FIRM)) for _, ground in self.constraints.obstacles]
        problem = problem._replace(
            obstacles=[*fleet, *self.static, *self._measured],
            threats=(),
            contested=(),
            keep_clear=(),
            known=self.situation.intention,
            within=self._surroundings(way, steps),
        )
        course = course._replace(
            steps=steps, rests_from=MAX_STEPS, limit=limit, play=math.inf, timetable=timetable
        )
        if lawful := self._lawful(problem, course, timetable):
            return lawful
        if problem.known and self.own.plan.step % self._steps(RETRY):
            return self._widening(problem, course, INTENTION_WIDTHS[:-1], MISSED).trims
        best = self._widening(problem, course, INTENTION_WIDTHS, MISSED)
        for pace in PACES:
            if best.cost >= MISSED:
                other = course._replace(figures=paced(course.figures, pace))
                found = self._widening(problem, other, INTENTION_WIDTHS[1:-1], MISSED)
                best = found if found.cost < best.cost else best
        return best.trims

    def _lawful(
        self, problem: Problem, course: ReferencePath, timetable: Timetable
    ) -> tuple[int, ...]:
        """An intention for a planning problem that keeps to the stop lines, if that costs no goal.

        None can show what follows a stop sign, so there the time has to do by an estimate.
        """
        goals = self._appointments
        if not (goals and (lines := barriers(self.scenario, self.situation, course.steps))):
            return ()
        gate = next(closed_gates(self.scenario, self.own, self.situation.signals), None)
        signed = gate and gate.line.light not in self.situation.signals
        if gate and signed and goals.allows_stop(gate.halt, self._speed):
            course = course._replace(
                timetable=timetable._replace(targets=(), due=False), schedule=()
            )
        problem = problem._replace(obstacles=[*problem.obstacles, lines])
        found = self._widening(problem, course, INTENTION_WIDTHS[:-1], MISSED)
        return found.trims if found.cost < MISSED else ()

    def _surroundings(self, way: Way, steps: int) -> Polygons:
        """For each step, a box around all that the beam can get to."""
        profile = self.scenario.profile
        seconds = profile.step_time * np.arange(1, steps + 1)
        reach = self._speed * seconds + profile.utmost.acceleration * seconds**2 / 2
        ends = np.minimum(way.here + 1.2 * reach / way.spacing + 1, way.count - 1).astype(int)
        low, high = (f.accumulate(way.stations[:, :2])[ends] for f in (np.minimum, np.maximum))
        aside = 3 * self.scenario.road.lane_width + 2 * profile.length
        boxes = (
            rectangle(*(b - a + 2 * aside)) + (a + b) / 2 for a, b in zip(low, high, strict=True)
        )
        return Polygons(boxes, range(steps))

    def _widening(
        self, problem: Problem, course: ReferencePath, widths: tuple[int, ...], enough: float
    ) -> Solution:
        """The first solution that costs less than `enough`, or else the cheapest."""
        most, found = max(self.scenario.settings.planning.budget // 8, 1), []
        if problem.reverse:  # it has announced that it backs up, which only a shunt does
            return Solution(Outcome.FAILED, (), math.inf, 0)
        for width in sorted({min(width, most) for width in widths}):
            found.append(self._counted(self._search.solve(problem, course, width, self._seconds)))
            if found[-1].cost < enough or found[-1].outcome == Outcome.BUDGET_SPENT:
                break
        return min(found, key=lambda solution: solution.cost)
