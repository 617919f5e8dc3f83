"""What planners in one process can share."""

from collections.abc import Iterable
from functools import partial

from pdmpc_core.process import progress
from pdmpc_core.road.route_book import RouteName
from pdmpc_core.scenario import Scenario
from pdmpc_planner.agents import Agents
from pdmpc_planner.driving.reference import ReferenceSearches
from pdmpc_planner.driving.road.predictions import Predictions
from pdmpc_planner.driving.road.searches import RoadSearches
from pdmpc_planner.driving.searches import MakeSearches
from pdmpc_planner.search.astar import Search
from pdmpc_planner.search.beam import BeamSearch
from pdmpc_planner.search.shunting import ShuntSearch
from pdmpc_planner.starts import first_plans

PREPARED_ROUTES = 64  # up to so many are built at the start, rather than when first met


class PlanningTools:
    def __init__(self, scenario: Scenario) -> None:
        self.make_searches = searches_for(scenario)
        self.shunt_search = ShuntSearch(scenario.automaton)
        self.agents = Agents(scenario)
        routes = {RouteName(scenario.missions[vehicle].route) for vehicle in scenario.vehicles}
        for name in routes if len(routes) <= PREPARED_ROUTES else ():
            scenario.route(name).prepare(driven=False)
        scenario.prepare()
        self.first_plans = first_plans(scenario, self.make_searches)
        self._scenario = scenario

    def prepare(self, vehicles: Iterable[int]) -> None:
        """Build now what these vehicles' planners would otherwise build in their first step."""
        scenario = self._scenario
        for vehicle in filter(scenario.missions.__contains__, vehicles):
            progress.note(f"preparing the planner of vehicle {vehicle}")
            scenario.route(scenario.missions[vehicle]).prepare(driven=True)


def searches_for(scenario: Scenario) -> MakeSearches:
    if scenario.profile.kind != "road":
        return partial(ReferenceSearches, Search(scenario.automaton))
    search = BeamSearch(scenario.automaton, scenario.road.lane_width)
    return partial(RoadSearches, search, Predictions(scenario))
