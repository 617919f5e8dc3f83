"""What a step asks of a policy. The paper has none, which is what this one stands for."""

from pdmpc_core.routing.navigator import Navigator
from pdmpc_planner.method.fallback import Decision
from pdmpc_planner.method.problem import ControlProblem, Guidance


class Policy:
    def guide(self, problem: ControlProblem) -> Guidance:
        """Where the plan may end."""
        return Guidance(problem.free_limit)

    def recover(
        self, problem: ControlProblem, guidance: Guidance, decision: Decision, navigator: Navigator
    ) -> Decision:
        """The decision, or another if the vehicle cannot get on along its route."""
        return decision
