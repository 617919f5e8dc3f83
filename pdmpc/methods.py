"""Makes sure, before a run begins, that the methods which its settings name can be used."""

from pdmpc.joint.planner import check_joint_method
from pdmpc_coordinator.strategies import Strategies
from pdmpc_core.scenario import Scenario
from pdmpc_planner.method.strategies import PlannerStrategies


def check_methods(scenario: Scenario) -> None:
    """For a run in one process."""
    check_joint_method(scenario)
    Strategies(scenario.settings.planning, scenario.settings.constraint_rules)
    PlannerStrategies(scenario)
