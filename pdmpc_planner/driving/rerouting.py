"""Changing a vehicle's route as its task changes, or roads are blocked and become free."""

import math

import shapely

from pdmpc_core.messages import Obstacle, Plan, Task
from pdmpc_core.road.route import Route
from pdmpc_core.routing.destinations import navigator_for
from pdmpc_core.routing.navigator import Closures, Navigator, closures
from pdmpc_core.scenario import Scenario
from pdmpc_planner.agents import Situation
from pdmpc_planner.driving.detour import lies_in


class Navigation:
    """Keeps one vehicle's navigator up to date."""

    def __init__(self, scenario: Scenario) -> None:
        self._scenario = scenario
        self._known: tuple[Task, tuple[Obstacle, ...], tuple[int, ...]] | None = None
        self._closed: Closures = {}
        self._navigator: Navigator

    def around(self, situation: Situation) -> Navigator:
        scenario, task, known = self._scenario, situation.task, self._known
        self._known = task, situation.blockages, situation.closed
        if self._known != known:
            boxes = [blockage.outline for blockage in situation.blockages]
            outlines = [] if scenario.road.open_ground else [*scenario.obstacles, *boxes]
            closed = dict.fromkeys(situation.closed, 0.0)
            closed |= closures(scenario.corridors, list(map(shapely.polygons, outlines)))
            if known is None or known[0] != task or closed != self._closed:
                self._closed = closed
                self._navigator = navigator_for(scenario.book, task, closed, scenario.look_ahead)
        return self._navigator

    def onward(self, situation: Situation, plan: Plan) -> Plan | None:
        """The plan on a route for a new task. Without a free way, one that is merely blocked."""
        scenario, route = self._scenario, self._scenario.route(plan)
        poses = scenario.automaton.chain(plan.pose, scenario.automaton.maneuvers(plan.trims))
        better = self._navigator.onward(route, plan.station, poses)
        if better is None:
            closed = dict.fromkeys(situation.closed, 0.0)
            navigator = navigator_for(scenario.book, situation.task, closed, scenario.look_ahead)
            better = navigator.onward(route, plan.station, poses)
        if better is None or (name := scenario.book.name(better.itinerary)) is None:
            return None
        # The old corridor may be the wider here. A detour takes the vehicle into the new one.
        station = _station_on(scenario, plan, better)
        return on_route(scenario, plan, better, station) or plan._replace(
            **name._asdict(),
            station=station,
            stalled=False,
            detour_begin=station,
            detour=(0.0, 0.0),
        )


def on_route(scenario: Scenario, plan: Plan, route: Route, station: float | None) -> Plan | None:
    """The same motion on another route, if it keeps to that one's corridor."""
    name = scenario.book.name(route.itinerary)
    if station is None:
        station = _station_on(scenario, plan, route)
    if name is None or not lies_in(scenario, plan, route):
        return None
    return plan._replace(
        **name._asdict(), station=station, stalled=False, detour_begin=0.0, detour=()
    )


def _station_on(scenario: Scenario, plan: Plan, route: Route) -> float:
    """A trip begins where the vehicle is, and may come back there."""
    near = math.inf if route.loop else route.spans[0, 1] + 2 * scenario.profile.length
    return route.project(plan.pose, near)[0]
