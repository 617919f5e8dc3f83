"""One vehicle's step, in the order of Xu, Scheffe and Alrifaee (arXiv 2409.05029).

Sections and equations are numbered as there. Between `couple` and `plan` the coordinator directs
the couplings by priority (2.2) and partitions them under the level limit (2.4).

The paper has no promise and no policy. Under `--rules paper` the first is empty, and the second
is the plain `Policy`, which changes nothing.
"""

import math
from collections.abc import Iterable, Sequence

from pdmpc_core.messages import Cause, Encounter, Status, Task
from pdmpc_core.scenario import Scenario
from pdmpc_core.scenario.ways import OVERDUE
from pdmpc_planner.method.agents import Agent
from pdmpc_planner.method.causes import causes
from pdmpc_planner.method.coupling import encounter
from pdmpc_planner.method.fallback import Decision, checked
from pdmpc_planner.method.halts import obeying
from pdmpc_planner.method.navigation import Navigation
from pdmpc_planner.method.policy import Policy
from pdmpc_planner.method.problem import PoseProblem
from pdmpc_planner.method.situation import Situation
from pdmpc_planner.method.strategies import PlannerStrategies
from pdmpc_planner.method.turning import angle_to_turn, turned
from pdmpc_planner.safety.constraints import RULES, Constraints, Neighbour


class Step:
    def __init__(self, scenario: Scenario, pose: PoseProblem, policy: Policy) -> None:
        """`pose` poses the control problem for the search that suits the vehicle."""
        settings = scenario.settings
        self.strategies = PlannerStrategies(scenario)
        self._scenario = scenario
        self._pose = pose
        self._policy = policy
        self._rule = RULES[settings.constraint_rules]
        self._navigation = Navigation(scenario)
        # A user's solver may be too slow to ask twice, and need not find the same plan both times.
        self._promises = (
            settings.planning.promises
            and settings.constraint_rules == "reservations"
            and not self.strategies.solver
        )

    def promise(self, own: Agent, task: Task, queued: bool) -> tuple[int, ...]:
        """The plan that it would make if it were alone. Its next one lies between that and its own.

        It promises nothing while it leaves its lane, or may have to steer round a neighbour.
        """
        profile, automaton = self._scenario.profile, self._scenario.automaton
        stuck = own.state.waited >= OVERDUE * profile.step_time
        if profile.kind == "road":  # whole queues stand for that long, and are slow to get going
            stuck = stuck and automaton.rests(own.plan) and not queued
        if not self._promises or own.plan.detour or own.plan.reverse or stuck:
            return ()
        if profile.spins and (own.is_past_goal or angle_to_turn(own, task) is not None):
            return ()
        alone = self._pose(Situation(own, task), Constraints(()), 0.0, None)
        return () if alone.roams else alone.solve(self._policy.guide(alone)).plan.trims

    def couple(self, own: Agent, others: Iterable[Agent]) -> list[tuple[Encounter, Agent]]:
        """Sections 2.1 and 2.2: place the reachable sets, and couple where they intersect."""
        scenario, coupler = self._scenario, self.strategies.couple
        return [(e, other) for other in others if (e := encounter(scenario, own, other, coupler))]

    def constrain(self, situation: Situation, neighbours: Sequence[Neighbour]) -> Constraints:
        """Equation (1f) for each parallel predecessor, and (2) for each sequential one."""
        own = situation.own
        current = None if own.state.status == Status.ADRIFT else own.occupancy
        constraints = self._rule(current, neighbours)
        if constraints.contested:
            promise = situation.promise
            constraints = constraints.keeping(own.promised(promise) if promise else None)
        return constraints.around(situation.added, situation.closed_ground.clear)

    def plan(
        self, situation: Situation, neighbours: Sequence[Neighbour], seconds: float
    ) -> Decision:
        """Section 2.3, once the sequential predecessors' plans are there."""
        constraints = self.constrain(situation, neighbours)
        problem = self._pose(situation, constraints, seconds, self.strategies.solver)  # (1)
        if situation.emergency:
            decision = problem.stop()._replace(causes=(Cause("emergency_stop"),))
            return checked(self._scenario, decision, situation.own.plan, constraints)

        # A policy may narrow the terminal set (1d), and end the reference of (1a) early.
        guidance = self._policy.guide(problem)
        turn = turned(problem) if self._scenario.profile.spins else None
        decision = turn or problem.solve(guidance)

        # The route or the detour that it takes on here is the reference of its next step.
        navigator = self._navigation.navigator(situation)
        rerouted = self._navigation.rerouted(problem, decision)
        decision = rerouted or turn or self._policy.recover(problem, guidance, decision, navigator)
        if self._scenario.road.stop_lines or problem.halt < math.inf:
            decision = obeying(problem, decision)

        # Without a plan that passes the check, it falls back on the previous one.
        decision = checked(self._scenario, decision, situation.own.plan, constraints)
        return decision._replace(causes=causes(problem, guidance, decision))
