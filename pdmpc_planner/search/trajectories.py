"""The problem as a trajectory planner in plain Python sees it, such as a user's own."""

from collections.abc import Sequence
from typing import Protocol

from pdmpc_core.geometry import Array, Pose
from pdmpc_core.messages import Plan
from pdmpc_core.reference import squared_distances
from pdmpc_core.scenario import Scenario
from pdmpc_planner.search.edges import Edges
from pdmpc_planner.search.moves import Trims
from pdmpc_planner.search.problem import Problem


class TrajectoryProblem:
    """One vehicle's, in one step. A plan is `horizon` + 1 indices into `trims`, the start first.

    The methods also take the beginning of a plan. They hold only until the planner returns.
    """

    def __init__(
        self, scenario: Scenario, edges: Edges, problem: Problem, current: Plan, seconds: float
    ) -> None:
        self.vehicle, self.step, self.seed = current.vehicle, current.step, scenario.settings.seed
        self.horizon, self.step_time = scenario.profile.horizon, scenario.profile.step_time
        self.trims = tuple(scenario.automaton.trims)
        self.current = current.trims
        self.reference = tuple(problem.reference)
        self.seconds = seconds  # that it may take; 0 where time does not count
        self.tested = 0  # maneuvers
        self._automaton = scenario.automaton
        self._problem = problem
        self._edges = edges
        self._ends: dict[Trims, Pose] = {(problem.trim,): problem.start}
        self._passed: dict[Trims, bool] = {(problem.trim,): True}
        edges.load(problem, scenario.profile.horizon)

    def options(self, trims: Sequence[int]) -> list[int]:
        """The trims that may come next, such that the plan can still end at rest."""
        automaton = self._automaton
        left = automaton.profile.horizon - len(trims)
        following = automaton.in_gear(trims[-1], self._problem.reverse)
        return [trim for trim in following if automaton.steps_to_rest[trim] <= left]

    def poses(self, trims: Sequence[int]) -> list[Pose]:
        """The start, and the pose after each maneuver."""
        return [self._end(tuple(trims[: k + 1])) for k in range(len(trims))]

    def cost(self, trims: Sequence[int]) -> float:
        """The summed squared distances from the reference points."""
        poses = self.poses(trims)[1:]
        return squared_distances(poses, self._problem.reference[: len(poses)])

    def is_free(self, trims: Sequence[int]) -> bool:
        """Whether it keeps to the road and clear of all others. A whole plan must also end well."""
        whole = len(trims) > self._automaton.profile.horizon
        return self.is_clear(trims) and (not whole or self._edges.may_end(self._end(tuple(trims))))

    def is_clear(self, trims: Sequence[int]) -> bool:
        """The same without the progress rules on where a plan ends."""
        trims = tuple(trims)
        if trims not in self._passed:
            self._end(trims)
            passed = self.is_clear(trims[:-1])
            if passed:
                self.tested += 1
                maneuver = self._automaton.maneuver[trims[-2], trims[-1]]
                passed = self._edges.passes(maneuver, self._ends[trims[:-1]], len(trims) - 2)
            self._passed[trims] = passed
        return self._passed[trims]

    def obstacles(self, step: int) -> list[Array]:
        """Convex outlines of what others may occupy in a step of the horizon, from 0."""
        groups = *self._problem.obstacles, *self._problem.threats
        return [outline for group in groups for outline in group.outlines(step)]

    def walls(self) -> list[Array]:
        """The edge of its corridor, as line segments."""
        return self._problem.walls.outlines() if self._problem.walls else []

    def _end(self, trims: Trims) -> Pose:
        if trims not in self._ends:
            if len(trims) < 2:
                raise ValueError(f"a plan starts in trim {self._problem.trim}")
            start = self._end(trims[:-1])
            if trims[-1] not in self.options(trims[:-1]):
                raise ValueError(f"trim {trims[-1]} cannot follow {list(trims[:-1])}")
            maneuvers = self._automaton.maneuvers(trims[-2:])
            self._ends[trims] = self._automaton.chain(start, maneuvers)[1]
        return self._ends[trims]


class TrajectoryPlanner(Protocol):
    def plan(self, problem: TrajectoryProblem) -> Sequence[int] | None:
        """The trims of the new plan, or None if it finds none."""
