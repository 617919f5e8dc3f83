"""What planners in one process can share."""

from collections.abc import Iterable
from functools import partial

from pdmpc_core.process import progress
from pdmpc_core.road.route_book import RouteName
from pdmpc_core.scenario import Scenario
from pdmpc_planner.method.agents import Agents
from pdmpc_planner.method.policy import Policy
from pdmpc_planner.method.problem import GraphProblem, PoseProblem
from pdmpc_planner.method.road.predictions import Predictions
from pdmpc_planner.method.road.problem import RoadProblem
from pdmpc_planner.method.starts import first_plans
from pdmpc_planner.policy.recovery import RightOfWay
from pdmpc_planner.policy.right_of_way import OnRoute
from pdmpc_planner.protocol.hearing import Heard
from pdmpc_planner.search.astar import Search
from pdmpc_planner.search.beam import BeamSearch
from pdmpc_planner.search.shunting import ShuntSearch

PREPARED_ROUTES = 64  # up to so many are built at the start, rather than when first met


class PlanningTools:
    def __init__(self, scenario: Scenario) -> None:
        self.pose_problems = {each: problem_for(each) for each in scenario.types}
        self.policies = {each: policy_for(each) for each in scenario.types}
        self.agents = Agents(scenario)
        self.heard: dict[int, Heard] = {}  # the latest of each vehicle
        routes = {(scenario.of(v), scenario.missions[v].route) for v in scenario.vehicles}
        for each, number in routes if len(routes) <= PREPARED_ROUTES else ():
            each.route(RouteName(number)).prepare(driven=False)
        for transit in scenario.transits[:PREPARED_ROUTES]:
            scenario.driving(transit).route(transit).prepare(driven=True)
        for each in scenario.types:
            each.prepare()
        self.first_plans = first_plans(scenario, self.pose_problems)
        self._scenario = scenario

    def prepare(self, vehicles: Iterable[int]) -> None:
        """Build now what these vehicles' planners would otherwise build in their first step."""
        scenario = self._scenario
        for vehicle in filter(scenario.missions.__contains__, vehicles):
            progress.note(f"preparing the planner of vehicle {vehicle}")
            scenario.of(vehicle).route(scenario.missions[vehicle]).prepare(driven=True)


def problem_for(scenario: Scenario) -> PoseProblem:
    if scenario.profile.kind != "road":
        return partial(GraphProblem, Search(scenario.automaton), scenario)
    search = BeamSearch(scenario.automaton, scenario.road.lane_width)
    return partial(RoadProblem, search, Predictions(scenario), scenario)


def policy_for(scenario: Scenario) -> Policy:
    if scenario.settings.progress_rules == "all":
        return RightOfWay(ShuntSearch(scenario.automaton))
    return OnRoute() if scenario.settings.progress_rules == "route" else Policy()
