"""Changing a vehicle's route as roads are blocked and become free again."""

import shapely

from pdmpc_core.geometry.shapes import box
from pdmpc_core.messages import Obstacle, Plan
from pdmpc_core.road.route import Route
from pdmpc_core.routing.navigator import Closures, Navigator, closures
from pdmpc_core.scenario import Scenario
from pdmpc_planner.driving.detour import lies_in


class Navigation:
    """Keeps one vehicle's navigator up to date."""

    def __init__(self, scenario: Scenario, vehicle: int) -> None:
        self._scenario = scenario
        self._mission = scenario.missions[vehicle]
        self._blockages: tuple[Obstacle, ...] | None = None
        self._closed: Closures | None = None
        self._navigator: Navigator

    def around(self, blockages: tuple[Obstacle, ...]) -> Navigator:
        scenario = self._scenario
        if blockages != self._blockages:
            self._blockages = blockages
            outlines = [*scenario.obstacles, *(box(b.pose, b.length, b.width) for b in blockages)]
            shapes = [] if scenario.road.open_ground else list(map(shapely.polygons, outlines))
            closed = closures(scenario.corridors, shapes)
            if closed != self._closed:
                self._closed = closed
                self._navigator = Navigator(
                    scenario.book, self._mission, closed, scenario.look_ahead
                )
        return self._navigator


def on_route(scenario: Scenario, plan: Plan, route: Route, station: float | None) -> Plan | None:
    """The same motion on another route, if it keeps to that one's corridor."""
    number = scenario.book.enter(route.itinerary)
    if station is None:
        station, _ = route.project(plan.pose)
    if number is None or not lies_in(scenario, plan, route):
        return None
    return plan._replace(route=number, station=station, stalled=False, detour_begin=0.0, detour=())
