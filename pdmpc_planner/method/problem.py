"""The optimal control problem (1) of one vehicle in one step, and its solution by graph search.

The motion primitive automaton stands for the model (1b) and the inputs (1e): a plan is a path
through it that ends at rest.
"""

import math
import time
from collections.abc import Callable, Sequence
from typing import NamedTuple

from pdmpc_core.geometry import Pose
from pdmpc_core.geometry.convex import Polygons
from pdmpc_core.messages import Outcome, Plan
from pdmpc_core.records import record
from pdmpc_core.scenario import Scenario
from pdmpc_core.scenario.reference import braking_distances, distances_ahead
from pdmpc_core.scenario.ways import plan_end
from pdmpc_planner.method import traffic
from pdmpc_planner.method.fallback import Decision
from pdmpc_planner.method.situation import Situation
from pdmpc_planner.safety import check
from pdmpc_planner.safety.constraints import OBSTACLE, Constraints, Ground
from pdmpc_planner.search.astar import Search
from pdmpc_planner.search.problem import Problem, Solution, TerminalSet

Solver = Callable[[Problem, Plan, float], Solution]  # with the current plan, and the seconds


@record
class Guidance(NamedTuple):
    """What a policy adds to the problem."""

    limit: float  # the mark on the way at which the reference ends
    terminal: TerminalSet | None = None
    keep_clear: Sequence[Ground] = ()  # no plan may end on these
    blockers: tuple[int, ...] = ()  # who set the limit
    keeps: bool = False  # the vehicle is to keep its plan
    bides: bool = False  # it could move, but does better to let others pass first


class ControlProblem:
    """Each kind of search has its own way to follow the reference, and to brake."""

    roams = False  # it finds its own way past obstacles and traffic, to the goal of a problem
    intention: tuple[int, ...] = ()

    def __init__(
        self,
        scenario: Scenario,
        situation: Situation,
        constraints: Constraints,
        seconds: float,
        solver: Solver | None,
    ) -> None:
        """All searches together get `seconds`, unless that is 0. A `solver` is the user's."""
        self.scenario = scenario
        self.situation = situation
        self.constraints = constraints
        self.own = own = situation.own
        self.plan = own.unannounced
        # A halt that is lifted still binds until the others have heard of that.
        self.halt = min(situation.halt, own.plan.halt)
        standing, self.moving = traffic.measured(scenario, self._unforeseen(situation))
        self.static = [scenario.obstacle_polygons] if scenario.obstacles else []
        self.standing = [(OBSTACLE, self.static[0]), *standing] if self.static else standing
        self._standing = _grounds(standing)
        self._measured = self._standing + _grounds(self.moving)
        self._distances = distances_ahead(scenario, own.plan, own.speed, own.state.waited)
        self._solver = solver
        self._until = time.perf_counter() + seconds if seconds else None
        self._work, self._cut_short, self._complaint = 0, False, ""

    def formulate(self, guidance: Guidance, measured: Sequence[Polygons] | None = None) -> Problem:
        """Of what follows no plan it avoids the `measured`; by default all."""
        own, plan, constraints = self.own, self.own.plan, self.constraints
        measured = self._measured if measured is None else measured
        return Problem(
            start=plan.pose,
            trim=plan.trims[0],
            reverse=plan.reverse,
            # (1a): the cost is the squared distance from these points.
            reference=own.way.points(self._distances, guidance.limit),
            # (1c): it stays on its road.
            walls=self.scenario.walls(plan),
            # (1d): where it may come to rest.
            terminal=guidance.terminal,
            keep_clear=_grounds(guidance.keep_clear),
            # (1f) and (2): it avoids its predecessors.
            obstacles=[*_grounds(constraints.obstacles), *self.static, *measured],
            threats=_grounds(constraints.threats),
            reserved=own.occupancy,
            contested=_grounds(constraints.contested),
            promised=constraints.promised,
            # These two only make the search quicker.
            known=plan.trims,
            within=own.reach,
        )

    def solve(self, guidance: Guidance) -> Decision:
        """The best plan; or, if other traffic is about to cross every plan, the earliest stop."""
        if self.stays(guidance):
            return Decision(self.plan, Outcome.KEPT, blockers=guidance.blockers)
        problem = self.formulate(guidance)
        if self._solver:
            solution = self._counted(self._solver(problem, self.own.plan, self._seconds))
        else:
            solution = self._towards(problem, guidance.limit)
        if not solution.trims and any(map(self.own.occupancy.overlaps, self._measured)):
            solution = self._earliest_stop()
        return self._decision(solution, guidance.blockers)

    def yielding(self, guidance: Guidance) -> Guidance:
        """Short of where a driver goes first, or is ahead."""
        _, station, driver = self.situation.drivers
        if self.roams or (limit := self.own.way.mark(station)) >= guidance.limit:
            return guidance
        return guidance._replace(limit=limit, blockers=(driver,), bides=True)

    def stop(self) -> Decision:
        """As soon as the others' plans allow."""
        automaton = self.scenario.automaton
        if automaton.rests(self.plan) or automaton.backs_up(self.plan):
            return Decision(self.plan, Outcome.KEPT)
        return self._decision(self._earliest_stop())

    def admits(self, trims: tuple[int, ...]) -> bool:
        """Whether these trims keep clear of everybody else."""
        if not (automaton := self.scenario.automaton).spinning.isdisjoint(trims):  # no search does
            plan = self.plan._replace(trims=trims)
            objection = check.objection(self.scenario, plan, self.own.plan, self.constraints)
            return not (objection or any(map(automaton.occupancy(plan).overlaps, self._measured)))
        return self._holds(self.formulate(Guidance(0.0))._replace(walls=None, known=trims))

    def moves_among(self, places: Sequence[Polygons], guidance: Guidance) -> bool:
        """Whether it would move, or might with more time, if the others stood at these places."""
        obstacles = [Polygons.lasting(places), *self.static, *self._standing]
        problem = self.formulate(guidance)._replace(obstacles=obstacles, threats=(), contested=())
        decision = self._decision(self._towards(problem, guidance.limit))
        rests = self.scenario.automaton.rests(decision.plan)
        return not rests or decision.outcome == Outcome.BUDGET_SPENT

    def stays(self, guidance: Guidance) -> bool:
        """Whether it had best keep its plan, mostly for want of a move worth making."""
        automaton, own, way = self.scenario.automaton, self.own, self.own.way
        if guidance.keeps or self.roams or automaton.speed(own.plan) or own.is_past_goal:
            return guidance.keeps
        least = min(automaton.shortest_move, self.free_distance / 2) / way.spacing
        idle = guidance.limit <= way.here + least and own.end <= way.here + 2 * least
        return idle or self.scenario.at_goal(self.plan, self.situation.task)

    @property
    def free_distance(self) -> float:
        """How far ahead it would like its plan to end, on a free road."""
        return self._distances[-1]

    @property
    def free_limit(self) -> float:
        """The same as a mark, and not beyond the goal or a halt."""
        way = self.own.way
        goal = math.inf if self.roams else min(self.own.route.goal, self.halt)
        return float(min(way.here + self.free_distance / way.spacing, way.mark(goal)))

    def is_held(self, limit: float) -> bool:
        """Whether a reference that ends at this mark is shorter than on a free road."""
        way = self.own.way
        return bool(limit < way.here + self.free_distance / way.spacing - 1e-6)

    def falls_short(self, plan: Plan) -> bool:
        """Whether it is slower than on a free, straight road."""
        missing = self.free_distance - (plan_end(self.scenario, plan) - plan.station)
        automaton = self.scenario.automaton
        return missing > automaton.shortest_move / 2 or not automaton.trims[plan.trims[1]].speed

    def reaches(self, end: Pose, limit: float) -> bool:
        """Whether a plan that ends there is as near to this mark as plans tend to get."""
        way = self.own.way
        short = (limit - way.locate(*end[:2], way.here - 1, way.count)) * way.spacing
        return bool(
            short < self.scenario.automaton.shortest_move + self.scenario.profile.length / 2
        )

    def _unforeseen(self, situation: Situation) -> Situation:
        """With only the traffic that it has to measure."""
        return situation

    def _towards(self, problem: Problem, limit: float) -> Solution:
        raise NotImplementedError

    def _braking(self, problem: Problem) -> Solution:
        raise NotImplementedError

    def _holds(self, problem: Problem) -> bool:
        """Whether the known plan meets the constraints."""
        raise NotImplementedError

    def _earliest_stop(self) -> Solution:
        """Braking along the way. It avoids what is measured to stand, if any plan can."""
        solution = self._braking(self.formulate(Guidance(0.0), self._standing))
        if not solution.trims and self._standing:
            solution = self._braking(self.formulate(Guidance(0.0), ()))
        return solution

    def _decision(self, solution: Solution, blockers: tuple[int, ...] = ()) -> Decision:
        """It answers for all searches so far."""
        return Decision(
            self.plan._replace(trims=solution.trims) if solution.trims else self.plan,
            Outcome.BUDGET_SPENT if self._cut_short else solution.outcome,
            solution.cost,
            self._work,
            blockers,
            intention=self.intention,
            complaint=self._complaint,
        )

    @property
    def _seconds(self) -> float:
        return max(self._until - time.perf_counter(), 1e-4) if self._until else 0.0

    def _counted(self, solution: Solution) -> Solution:
        self._work += solution.work
        self._cut_short |= solution.outcome == Outcome.BUDGET_SPENT
        self._complaint = self._complaint or solution.complaint
        return solution


def _grounds(named: Sequence[Ground]) -> list[Polygons]:
    return [ground for _, ground in named] if named else []


PoseProblem = Callable[[Situation, Constraints, float, Solver | None], ControlProblem]


class GraphProblem(ControlProblem):
    """Solved by A*, as in the paper."""

    def __init__(
        self,
        search: Search,
        scenario: Scenario,
        situation: Situation,
        constraints: Constraints,
        seconds: float,
        solver: Solver | None,
    ) -> None:
        super().__init__(scenario, situation, constraints, seconds, solver)
        self._search = search

    def _towards(self, problem: Problem, limit: float) -> Solution:
        budget = self.scenario.settings.planning.budget
        if not self.is_held(limit):  # its promise was found for the same reference
            problem = problem._replace(unhindered=self.situation.promise)
        return self._counted(self._search.solve(problem, budget, self._seconds))

    def _braking(self, problem: Problem) -> Solution:
        way, distances = self.own.way, braking_distances(self.scenario.automaton, problem.trim)
        reference = way.points(distances, way.count)
        if self.scenario.profile.spins:  # its way may lead anywhere from where it points
            (x, y, _), (c, s) = problem.start, self.own.heading
            reference = [(x + c * distance, y + s * distance) for distance in distances]
        return self._towards(problem._replace(reference=reference), 0.0)

    def _holds(self, problem: Problem) -> bool:
        return bool(self._search.solve(problem, 0).trims)
