"""A planner that has been cleared, and decides for whichever order it is asked about."""

from collections.abc import Mapping
from typing import NamedTuple

from pdmpc_core.messages import Clearance, Plan
from pdmpc_planner.method.fallback import Decision
from pdmpc_planner.protocol.planner import Planner
from pdmpc_planner.protocol.round import Round


class Trial(NamedTuple):
    decision: Decision
    cost: float  # infinite if all that it is coupled with have to fall back


class Member:
    def __init__(self, planner: Planner, current: Round, clearance: Clearance, joint: bool) -> None:
        """`joint`: where one vehicle has to fall back, all that are coupled with it do."""
        self.planner = planner
        self.round = current
        self.clearance = clearance
        self.sequential = frozenset(clearance.sequential)
        self.kept = planner.decider.cost(current)
        self.work = 0
        self._joint = joint
        self._trials: dict[frozenset[tuple[int, Plan]], Trial] = {}

    @property
    def searches(self) -> int:
        return len(self._trials)

    def after(self, decided: Mapping[int, Plan]) -> tuple[Clearance, dict[int, Plan]]:
        """Its clearance and its predecessors' plans, where those vehicles have gone before it."""
        plans = {v: decided[v] for v in sorted(self.sequential) if v in decided}
        return self.clearance.after(tuple(plans)), plans

    def trial(self, decided: Mapping[int, Plan]) -> Trial:
        key = frozenset([(v, decided[v]) for v in self.sequential if v in decided])
        if key not in self._trials:
            decider = self.planner.decider
            decision = decider.decide(self.round, *self.after(decided))
            alone = decision.is_void and not self._joint
            cost = self.kept if alone else decider.cost(self.round, decision)
            self._trials[key] = Trial(decision, cost)
            self.work += decision.work
        return self._trials[key]
