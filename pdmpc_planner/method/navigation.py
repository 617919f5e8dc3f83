"""Changing a vehicle's route as its task changes, or roads are blocked and become free."""

import math

import shapely

from pdmpc_core.messages import Obstacle, Outcome, Plan, Task
from pdmpc_core.road.corridor import ALONGSIDE
from pdmpc_core.road.route import Route
from pdmpc_core.routing.destinations import navigator_for
from pdmpc_core.routing.navigator import Closures, Navigator, closures
from pdmpc_core.scenario import Scenario
from pdmpc_planner.method.fallback import Decision
from pdmpc_planner.method.problem import ControlProblem
from pdmpc_planner.method.situation import Situation


class Navigation:
    """One vehicle's. Unless `planning.progress` is `all`, it changes routes only for commands."""

    def __init__(self, scenario: Scenario) -> None:
        self._scenario = scenario
        self._recovers = scenario.settings.progress_rules == "all"
        self._known: tuple[Task, tuple[Obstacle, ...], tuple[int, ...]] | None = None
        self._closed: Closures = {}
        self._navigator: Navigator

    def navigator(self, situation: Situation) -> Navigator:
        scenario, task, known = self._scenario, situation.task, self._known
        blockages = situation.blockages if self._recovers else ()
        self._known = task, blockages, situation.closed
        if self._known != known:
            boxes = [blockage.outline for blockage in blockages]
            outlines = [] if scenario.road.open_ground else [*scenario.obstacles, *boxes]
            closed = dict.fromkeys(situation.closed, 0.0)
            closed |= closures(scenario.corridors, list(map(shapely.polygons, outlines)))
            if known is None or known[0] != task or closed != self._closed:
                self._closed = closed
                self._navigator = navigator_for(scenario.book, task, closed, scenario.look_ahead)
        return self._navigator

    def rerouted(self, problem: ControlProblem, decision: Decision) -> Decision | None:
        """On a better route, if there is one. To make a turning that it must take, it brakes."""
        situation, plan, route = problem.situation, decision.plan, problem.own.route
        navigator = self.navigator(situation)
        if situation.refuge and not plan.off_route:
            return None if situation.refuge is route else self._turning(problem, situation.refuge)
        closures = navigator.closed and (self._recovers or situation.closed)
        if problem.roams or plan.off_route or (plan.has_route_of(situation.task) and not closures):
            return None
        if navigator.is_obsolete(route, plan.station):
            spins = route.profile.spins
            return self._turning(problem, None) if spins else self._redirected(problem, decision)
        if route.profile.spins and navigator.is_blocked(route, plan.station):
            free = navigator.onward(route, plan.station, [plan.pose])
            if free and not navigator.is_blocked(free, _station_on(self._scenario, plan, free)):
                return self._turning(problem, free)
        urgent = navigator.must_change(route, plan.station)
        better = navigator.change(route, plan.station) if urgent or not plan.detour else None
        if better is None or better.itinerary == route.itinerary:
            return None
        changed = on_route(self._scenario, plan, better, None)
        if changed is None and urgent and not plan.detour:
            decision = problem.stop()
            changed = on_route(self._scenario, decision.plan, better, None)
        return changed and decision._replace(plan=changed)

    def _redirected(self, problem: ControlProblem, decision: Decision) -> Decision | None:
        """On a route for a new task. It brakes if its plan would miss the goal or the turning."""
        scenario, situation, stop = self._scenario, problem.situation, problem.stop()
        changed = self._onward(situation, decision.plan)
        sooner = self._onward(situation, stop.plan) if stop.plan != decision.plan else None
        if sooner and changed:
            to_loop = scenario.book.itinerary(situation.task).loop  # no way is the shortest
            far, near = (scenario.route(plan).goal - plan.station for plan in (changed, sooner))
            sooner = None if to_loop or far - near <= scenario.profile.length else sooner
        return stop._replace(plan=sooner) if sooner else changed and decision._replace(plan=changed)

    def _turning(self, problem: ControlProblem, route: Route | None) -> Decision | None:
        """A robot brakes for a new route. One that it has to turn for, it takes once it stands."""
        scenario, stop = self._scenario, problem.stop()
        if not (scenario.automaton.speed(problem.plan) or scenario.automaton.stands(stop.plan)):
            stop = Decision(problem.plan, Outcome.KEPT)  # or it could put off its move for ever
        route = route or self._route(problem.situation, stop.plan)
        if route and route.itinerary == problem.own.route.itinerary:
            return None
        if route and scenario.automaton.stands(stop.plan):
            return stop._replace(plan=self._onto(stop.plan, route) or stop.plan)
        changed = on_route(scenario, stop.plan, route, None) if route else None
        if route and changed and math.cos(route.pose(changed.station)[2] - changed.yaw) > ALONGSIDE:
            return stop._replace(plan=changed)
        return stop

    def _onward(self, situation: Situation, plan: Plan) -> Plan | None:
        better = self._route(situation, plan)
        return self._onto(plan, better) if better else None

    def _route(self, situation: Situation, plan: Plan) -> Route | None:
        """For a new task. Without a free way, one that is merely blocked."""
        scenario, route = self._scenario, self._scenario.route(plan)
        poses = scenario.automaton.path(plan)
        better = self._navigator.onward(route, plan.station, poses)
        if better is None:
            closed = dict.fromkeys(situation.closed, 0.0)
            navigator = navigator_for(scenario.book, situation.task, closed, scenario.look_ahead)
            better = navigator.onward(route, plan.station, poses)
        return better

    def _onto(self, plan: Plan, better: Route) -> Plan | None:
        scenario = self._scenario
        if (name := scenario.book.name(better.itinerary)) is None:
            return None
        # The old corridor may be the wider here. A detour takes the vehicle into the new one.
        station = _station_on(scenario, plan, better)
        changed = on_route(scenario, plan, better, station) or plan._replace(
            **name._asdict(),
            station=station,
            stalled=False,
            detour_begin=station,
            detour=(0.0, 0.0),
        )
        overpasses = scenario.overpasses
        return overpasses.at_same_height(changed, plan) if overpasses else changed


def lies_in(scenario: Scenario, plan: Plan, route: Route) -> bool:
    """Whether the plan keeps inside a route's corridor."""
    bodies = list(map(shapely.polygons, scenario.automaton.bodies(plan).outlines()))
    return bool(shapely.contains_properly(route.surface, bodies).all())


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
