"""The searches by A*, which follow a reference: where the vehicle would like to be at each step."""

from pdmpc_core.scenario import Scenario
from pdmpc_core.scenario.reference import braking_distances
from pdmpc_planner.agents import Situation
from pdmpc_planner.constraints import Constraints
from pdmpc_planner.driving.searches import Searches
from pdmpc_planner.search.astar import Search
from pdmpc_planner.search.problem import Problem, Solution


class ReferenceSearches(Searches):
    def __init__(
        self,
        search: Search,
        scenario: Scenario,
        situation: Situation,
        constraints: Constraints,
        seconds: float,
    ) -> None:
        super().__init__(scenario, situation, constraints, seconds)
        self._search = search

    def free_distance(self) -> float:
        return self._distances[-1]

    def _towards(self, problem: Problem, limit: float) -> Solution:
        return self._solve(self._following(problem, limit))

    def _braking(self, problem: Problem) -> Solution:
        way, distances = self._own.way, braking_distances(self._scenario.automaton, problem.trim)
        return self._solve(problem._replace(reference=way.points(distances, way.count)))

    def _holds(self, problem: Problem) -> bool:
        here = [problem.start[:2]] * self._scenario.profile.horizon
        return bool(self._search.solve(problem._replace(reference=here), 0).trims)

    def _solve(self, problem: Problem) -> Solution:
        budget = self._scenario.settings.planning.budget
        return self._counted(self._search.solve(problem, budget, self._seconds))
