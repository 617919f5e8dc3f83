"""One planner's strategies, held to their protocols: its coupler and its trajectory planner."""

import math
import operator
from functools import cached_property, partial
from typing import Any

import numpy as np

from pdmpc_core.errors import RunError
from pdmpc_core.messages import Outcome, Plan
from pdmpc_core.scenario import Scenario
from pdmpc_core.strategies import BreachError, BuiltIn, StrategyLoader
from pdmpc_core.text import quoted
from pdmpc_planner.method import couplers
from pdmpc_planner.method.agents import Agent
from pdmpc_planner.method.couplers import Coupler, VehicleView
from pdmpc_planner.method.coupling import can_meet
from pdmpc_planner.search.edges import Edges
from pdmpc_planner.search.moves import Trims
from pdmpc_planner.search.problem import Problem, Solution
from pdmpc_planner.search.sampled import Sampled
from pdmpc_planner.search.trajectories import TrajectoryPlanner, TrajectoryProblem


class PlannerStrategies:
    """None stands for the default, which needs no protocol and is much quicker without."""

    def __init__(self, scenario: Scenario) -> None:
        planning = scenario.settings.planning
        self._scenario = scenario
        self._loader = loader = StrategyLoader(planning)
        built_in_couplers: BuiltIn = {
            "reachable-sets": lambda: None,
            "full": partial(couplers.Always, True),
            "distance": partial(couplers.DistanceCoupler, scenario),
            "none": partial(couplers.Always, False),
        }
        built_in_planners: BuiltIn = {
            "search": lambda: None,
            "sampled": partial(Sampled, planning.samples),
            "centralized": lambda: None,  # it improves on the search's plans
        }
        self._coupler: Coupler | None = loader.load("coupler", built_in_couplers)
        self._planner: TrajectoryPlanner | None = loader.load("planner", built_in_planners)
        self.couple = self._couple if self._coupler is not None else can_meet
        self.solver = self._solve if self._planner else None  # in the place of the search
        self.complaint = ""  # about the coupler, where the default had to stand in

    @cached_property
    def _edges(self) -> Edges:
        return Edges(self._scenario.automaton, self._scenario.profile.horizon)

    def _couple(self, scenario: Scenario, own: Agent, other: Agent) -> bool:
        assert self._coupler is not None
        first, second = (own, other) if own.vehicle < other.vehicle else (other, own)
        try:
            with self._loader.blaming("coupler", own.plan.step):
                views = VehicleView(first), VehicleView(second)
                answer = self._coupler.couple(*views)
                if not isinstance(answer, bool | np.bool_):
                    raise BreachError(f"it must return True or False, not {quoted(answer)}")
        except RunError as error:
            self.complaint = str(error)
            return can_meet(scenario, own, other)
        return bool(answer)

    def _solve(self, problem: Problem, current: Plan, seconds: float) -> Solution:
        """Whatever goes wrong in the trajectory planner, the vehicle only gets no new plan."""
        assert self._planner is not None
        scenario = self._scenario
        automaton, seed = scenario.automaton, scenario.settings.seed
        posed = TrajectoryProblem(automaton, seed, self._edges, problem, current, seconds)
        try:
            with self._loader.blaming("planner", current.step):
                trims = _plan(self._planner.plan(posed), posed)
                cost = posed.cost(trims)
        except RunError as error:
            return Solution(Outcome.FAILED, (), math.inf, posed.tested, str(error))
        if not trims:
            return Solution(Outcome.FAILED, (), math.inf, posed.tested)
        outcome = Outcome.KEPT if trims == current.trims else Outcome.OPTIMAL
        return Solution(outcome, trims, cost, posed.tested)


def _plan(answer: Any, problem: TrajectoryProblem) -> Trims:
    """The check that follows knows the fleet, but not the other traffic."""
    if answer is None:
        return ()
    trims = tuple(map(operator.index, answer))
    if len(trims) != problem.horizon + 1:
        raise BreachError(f"it must return {problem.horizon + 1} trims, not {quoted(trims)}")
    if problem.is_clear(trims):
        return trims
    if trims != problem.current:
        raise BreachError(f"its plan {list(trims)} leaves the road or touches something")
    return ()
