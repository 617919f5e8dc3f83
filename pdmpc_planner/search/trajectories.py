"""The problem as a trajectory planner in plain Python sees it, such as a user's own."""

from collections.abc import Sequence
from typing import Protocol

from pdmpc_core.caching import cached_in_first_argument
from pdmpc_core.geometry import Array, Pose
from pdmpc_core.messages import Plan
from pdmpc_core.scenario.cost import cost
from pdmpc_core.vehicle.automaton import Automaton
from pdmpc_planner.search.edges import Edges
from pdmpc_planner.search.moves import Trims
from pdmpc_planner.search.problem import Problem


class TrajectoryProblem:
    """One vehicle's, in one step. A plan is `horizon` + 1 indices into `trims`, the start first.

    The methods also take the beginning of a plan. They hold only until the planner returns.
    """

    def __init__(
        self,
        automaton: Automaton,
        seed: int,
        edges: Edges,
        problem: Problem,
        current: Plan,
        seconds: float,
    ) -> None:
        self.vehicle, self.step, self.seed = current.vehicle, current.step, seed
        self.horizon, self.step_time = automaton.profile.horizon, automaton.profile.step_time
        self.trims = tuple(automaton.trims)
        self.current = current.trims
        self.reference = tuple(problem.reference)
        self.seconds = seconds  # that it may take; 0 where time does not count
        self.tested = 0  # maneuvers
        self._automaton = automaton
        self._problem = problem
        self._edges = edges
        self._options = _options(automaton, problem.reverse)
        self._ends: dict[Trims, Pose] = {(problem.trim,): problem.start}
        self._passed: dict[Trims, bool] = {(problem.trim,): True}
        edges.load(problem, self.horizon)

    def options(self, trims: Sequence[int]) -> list[int]:
        """The trims that may come next, such that the plan can still end at rest."""
        return list(self._options[trims[-1], len(trims)])

    def poses(self, trims: Sequence[int]) -> list[Pose]:
        """The start, and the pose after each maneuver."""
        trims = tuple(trims)
        return [self._end(trims[: k + 1]) for k in range(len(trims))]

    def cost(self, trims: Sequence[int]) -> float:
        """The summed squared distances from the reference points."""
        poses = self.poses(trims)[1:]
        return cost(poses, self._problem.reference[: len(poses)])

    def is_free(self, trims: Sequence[int]) -> bool:
        """Whether it keeps to the road and clear of all others. A whole plan must also end well."""
        whole = len(trims) > self._automaton.profile.horizon
        return self.is_clear(trims) and (not whole or self._edges.may_end(self._end(tuple(trims))))

    def is_clear(self, trims: Sequence[int]) -> bool:
        """The same without the rules on where a plan ends."""
        trims = tuple(trims)
        passed = self._passed.get(trims)
        if passed is None:
            self._end(trims)
            before = trims[:-1]
            if passed := self._passed.get(before) or self.is_clear(before):
                self.tested += 1
                maneuver = self._automaton.maneuver[trims[-2], trims[-1]]
                passed = self._edges.passes(maneuver, self._ends[before], len(trims) - 2)
            self._passed[trims] = passed
        return passed

    def obstacles(self, step: int) -> list[Array]:
        """Convex outlines of what others may occupy in a step of the horizon, from 0."""
        groups = *self._problem.obstacles, *self._problem.threats
        return [outline for group in groups for outline in group.outlines(step)]

    def walls(self) -> list[Array]:
        """The edge of its corridor, as line segments."""
        return self._problem.walls.outlines() if self._problem.walls else []

    def _end(self, trims: Trims) -> Pose:
        end = self._ends.get(trims)
        if end is None:
            if len(trims) < 2:
                raise ValueError(f"a plan starts in trim {self._problem.trim}")
            start, automaton = self._end(trims[:-1]), self._automaton
            if trims[-1] not in self._options[trims[-2], len(trims) - 1]:
                raise ValueError(f"trim {trims[-1]} cannot follow {list(trims[:-1])}")
            maneuver = automaton.maneuver[trims[-2], trims[-1]]
            end = self._ends[trims] = automaton.chain(start, (maneuver,))[1]
        return end


class _Options(dict[tuple[int, int], tuple[int, ...]]):
    """The trims that may follow one, by that trim and by how many the plan has so far."""

    def __init__(self, automaton: Automaton, reverse: bool) -> None:
        self._automaton = automaton
        self._reverse = reverse

    def __missing__(self, key: tuple[int, int]) -> tuple[int, ...]:
        automaton, (trim, length) = self._automaton, key
        left = automaton.profile.horizon - length
        following = automaton.in_gear(trim, self._reverse)
        return self.setdefault(
            key, tuple([trim for trim in following if automaton.steps_to_rest[trim] <= left])
        )


@cached_in_first_argument(maxsize=2)
def _options(automaton: Automaton, reverse: bool) -> _Options:
    return _Options(automaton, reverse)


class TrajectoryPlanner(Protocol):
    def plan(self, problem: TrajectoryProblem) -> Sequence[int] | None:
        """The trims of the new plan, or None if it finds none."""
