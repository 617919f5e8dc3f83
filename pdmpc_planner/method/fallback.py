"""What a vehicle has decided in a round, and what becomes of that if its plan does not hold."""

import math
from typing import NamedTuple

from pdmpc_core.messages import Cause, Outcome, Plan, Shunt
from pdmpc_core.records import record
from pdmpc_core.scenario import Scenario
from pdmpc_planner.safety import check
from pdmpc_planner.safety.constraints import Constraints


@record
class Decision(NamedTuple):
    plan: Plan
    outcome: Outcome
    cost: float = 0.0  # infinite if no plan was found, and the current one stands in
    work: int = 0
    blockers: tuple[int, ...] = ()  # as in the guidance
    shunt: Shunt | None = None
    intention: tuple[int, ...] = ()  # the trims that it means to drive, beyond the plan too
    complaint: str = ""  # why it could not take the plan that was found
    relies_on: tuple[int, ...] = ()  # under the paper's rules; it falls back with any of these
    causes: tuple[Cause, ...] = ()

    @property
    def is_void(self) -> bool:
        return self.outcome == Outcome.FAILED or self.cost == math.inf


def checked(
    scenario: Scenario, decision: Decision, current: Plan, constraints: Constraints
) -> Decision:
    """The decision as it may leave the planner."""
    # A reservation may always be kept, and so may the ground under a vehicle that stands.
    may_keep = constraints.reserved is not None or scenario.automaton.rests(current)
    objection = check.objection(scenario, decision.plan, current, constraints)
    if objection:
        complaint = f"the new one {objection}"
        decision = decision._replace(
            plan=current, outcome=Outcome.FAILED, cost=math.inf, complaint=complaint
        )
    elif constraints.joint and not may_keep and decision.outcome == Outcome.KEPT:
        # A policy keeps a plan without asking the search whether it still holds.
        cost = math.inf if check.conflict(scenario, current, constraints) else decision.cost
        decision = decision._replace(cost=cost)
    if decision.cost == math.inf and decision.outcome != Outcome.BUDGET_SPENT:
        decision = decision._replace(outcome=Outcome.KEPT if may_keep else Outcome.FAILED, cost=0.0)
    elif decision.cost == math.inf and may_keep:
        decision = decision._replace(cost=0.0)
    return decision
