"""Makes sure, before a run begins, that the methods which its settings name can be used."""

from pathlib import Path

from pdmpc.joint.planner import check_joint_method
from pdmpc_coordinator.strategies import Strategies
from pdmpc_core.scenario import Scenario
from pdmpc_planner.strategies import PlannerStrategies


def check_methods(scenario: Scenario) -> list[Path]:
    """For a run in one process. Returns the files of the user's own strategies."""
    check_joint_method(scenario)
    return Strategies(scenario.settings.planning).sources + PlannerStrategies(scenario).sources
