"""The search problems that one vehicle may pose in one round. All obey the same constraints."""

import math
import time
from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from functools import cached_property

from pdmpc_core.geometry.convex import Polygons
from pdmpc_core.messages import Outcome, Plan
from pdmpc_core.road.mission import SLOW
from pdmpc_core.scenario import Scenario
from pdmpc_core.scenario.reference import distances_ahead
from pdmpc_planner.agents import Situation
from pdmpc_planner.constraints import OBSTACLE, Constraints
from pdmpc_planner.decision import Decision
from pdmpc_planner.driving import traffic
from pdmpc_planner.driving.guidance import Guidance
from pdmpc_planner.search.problem import Problem, Solution, TerminalSet

TERMINAL_ROOM = 0.7  # of the room that a lane leaves beside the body
TERMINAL_TURN = 0.6  # of the full steering angle
ROLLING_TURN = 0.35  # the same for a vehicle that cannot steer until it rolls

Solver = Callable[[Problem, Plan, float], Solution]  # with the current plan, and the seconds


class Searches(ABC):
    """Each kind of search has its own way to follow the route, and to brake."""

    roams = False  # it finds its own way past obstacles and traffic, to the goal of a problem
    intention: tuple[int, ...] = ()
    solver: Solver | None = None  # follows the route in the place of the search

    def __init__(
        self, scenario: Scenario, situation: Situation, constraints: Constraints, seconds: float
    ) -> None:
        """All searches together get `seconds`, unless that is 0."""
        self._scenario = scenario
        self._situation = situation
        self.constraints = constraints
        self._own = situation.own
        self._until = time.perf_counter() + seconds if seconds else None
        self._static = [scenario.obstacle_polygons] if scenario.obstacles else []
        standing, self._moving = traffic.measured(scenario, situation)
        self._standing = [polygons for _, polygons in standing]
        self.standing = [*((OBSTACLE, polygons) for polygons in self._static), *standing]
        self._work = 0
        self._cut_short = False
        self._complaint = ""

    @cached_property
    def _distances(self) -> list[float]:
        own = self._own
        return distances_ahead(self._scenario, own.plan, own.speed, own.state.waited)

    @abstractmethod
    def free_distance(self) -> float:
        """How far ahead it would like its plan to end, on a free road."""

    @abstractmethod
    def _towards(self, problem: Problem, limit: float) -> Solution:
        """Along the way, up to a mark."""

    @abstractmethod
    def _braking(self, problem: Problem) -> Solution: ...

    @abstractmethod
    def _holds(self, problem: Problem) -> bool:
        """Whether the known plan meets the constraints."""

    def free_limit(self) -> float:
        """The same as a mark, and not beyond the goal."""
        way = self._own.way
        goal = math.inf if self.roams else self._scenario.route(self._own.plan).goal
        return float(
            min(way.here + self.free_distance() / way.spacing, (goal - way.origin) / way.spacing)
        )

    def decision(self, plan: Plan, solution: Solution) -> Decision:
        """The plan with the solution's trims. It answers for all searches so far."""
        outcome = Outcome.BUDGET_SPENT if self._cut_short else solution.outcome
        plan = plan._replace(trims=solution.trims or plan.trims)
        return Decision(
            plan,
            outcome,
            solution.cost,
            self._work,
            intention=self.intention,
            complaint=self._complaint,
        )

    def forwards(self, limit: float, guidance: Guidance | None) -> Solution:
        """The best plan; or, if other traffic is about to cross every plan, the earliest stop."""
        own, measured = self._own, self._standing + self._moving
        problem = self.problem(guidance)
        if self.solver:
            solution = self._counted(
                self.solver(self._following(problem, limit), own.plan, self._seconds)
            )
        else:
            solution = self._towards(problem, limit)
        if solution.trims or not any(map(own.occupancy.overlaps, measured)):
            return solution
        return self.earliest_stop()

    def problem(self, guidance: Guidance | None) -> Problem:
        """With all that a plan along the route has to mind, and without a reference."""
        return self._problem(self._standing + self._moving, guidance)

    def earliest_stop(self) -> Solution:
        """Braking along the way. It avoids what is measured to stand, if any plan can."""
        solution = self._braking(self._problem(self._standing))
        if not solution.trims and self._standing:
            solution = self._braking(self._problem([]))
        return solution

    def admits(self, trims: tuple[int, ...]) -> bool:
        """Whether these trims keep clear of everybody else."""
        return self._holds(self.problem(None)._replace(walls=None, known=trims))

    def among(
        self, others: Sequence[Polygons], keep_clear: Sequence[Polygons], guidance: Guidance | None
    ) -> Solution:
        """The best plan if there were only these, and what is parked."""
        parked = [other.occupancy for _, other in self._situation.neighbours if other.parked]
        problem = self._problem([], guidance)._replace(
            obstacles=[*others, *parked, *self._static, *self._standing],
            threats=(),
            contested=(),
            keep_clear=keep_clear,
        )
        return self._towards(problem, guidance.limit if guidance else self.free_limit())

    def _problem(self, measured: Sequence[Polygons], guidance: Guidance | None = None) -> Problem:
        """Every problem has the constraints, the static obstacles and the edge of the road."""
        own, plan, constraints = self._own, self._own.plan, self.constraints
        return Problem(
            start=plan.pose,
            trim=plan.trims[0],
            reverse=plan.reverse,
            obstacles=[*(ground for _, ground in constraints.obstacles), *self._static, *measured],
            threats=[ground for _, ground in constraints.threats],
            reserved=own.occupancy,
            contested=[ground for _, ground in constraints.contested],
            promised=constraints.promised,
            walls=self._scenario.walls(plan),
            keep_clear=guidance.keep_clear if guidance else (),
            terminal=self._terminal_set(own.way.here - 1, guidance.limit + 1)
            if guidance and not self.roams
            else None,
            known=plan.trims,
            within=own.reach,
        )

    def _following(self, problem: Problem, limit: float) -> Problem:
        """With the reference along the way, up to a mark."""
        return problem._replace(reference=self._own.way.points(self._distances, limit))

    def _terminal_set(self, low: float, high: float) -> TerminalSet:
        """A plan must end between two marks, in a pose from which the route can be followed."""
        profile, way, plan = self._scenario.profile, self._own.way, self._own.plan
        room = self._scenario.road.lane_width - profile.width
        across = TERMINAL_ROOM * min(max(room, profile.width / 2), profile.width)
        turned = profile.max_steering * (
            ROLLING_TURN if profile.kind == "rolling" else TERMINAL_TURN
        )
        if self._own.speed < SLOW * self._scenario.automaton.top_speed:  # others want to pass
            across, turned = across / 2, turned / 2
        route = self._scenario.route(plan)
        end = route.length if route.itinerary.goal else route.goal  # it may stop short, or go on
        onward = way.origin + high * way.spacing + 2 * profile.length < end
        stations = way.stations[max(0, int(low)) : max(0, int(high)) + 1]
        return TerminalSet(stations, 0.6 * way.spacing, across, turned, onward)

    @property
    def _seconds(self) -> float:
        return max(self._until - time.perf_counter(), 1e-4) if self._until else 0.0

    def _counted(self, solution: Solution) -> Solution:
        self._work += solution.work
        self._cut_short |= solution.outcome == Outcome.BUDGET_SPENT
        self._complaint = self._complaint or solution.complaint
        return solution


MakeSearches = Callable[[Scenario, Situation, Constraints, float], Searches]
