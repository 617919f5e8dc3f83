"""One vehicle's decision in one round: drive, stay or shunt, and what to announce."""

import math
from functools import partial

from pdmpc_core.messages import Clearance, Outcome, Plan, Task
from pdmpc_core.routing.navigator import Navigator
from pdmpc_core.scenario import Scenario
from pdmpc_planner.agents import Agent, Situation
from pdmpc_planner.constraints import OBSTACLE, Constraints
from pdmpc_planner.decision import Decision
from pdmpc_planner.driving import passing
from pdmpc_planner.driving.blockers import find_blockers
from pdmpc_planner.driving.guidance import JAMMED_AFTER, Guidance, guide
from pdmpc_planner.driving.rerouting import Navigation, on_route
from pdmpc_planner.driving.searches import MakeSearches, Searches, Solver
from pdmpc_planner.driving.shunter import LEAST_MOVE, Shunter
from pdmpc_planner.search.problem import Problem
from pdmpc_planner.search.shunting import ShuntSearch
from pdmpc_planner.way import NOWHERE

DITHERING = 6.0  # s without progress after which a plan is no longer put off for a better one
BLOCKED_AFTER = 3.0  # s behind something that may yet move, after which a vehicle shunts


class Driver:
    def __init__(
        self,
        scenario: Scenario,
        make: MakeSearches,
        shunt_search: ShuntSearch,
        solver: Solver | None,
    ) -> None:
        self._scenario = scenario
        self._make = make
        self._shunt_search = shunt_search
        self._solver = solver
        self._navigation = Navigation(scenario)
        self._progress = scenario.settings.progress_rules
        self._guided = self._progress != "none" and not scenario.road.open_ground

    def decide(
        self, situation: Situation, constraints: Constraints, clearance: Clearance, seconds: float
    ) -> Decision:
        """The searches get `seconds` together, unless that is 0."""
        scenario, own = self._scenario, situation.own
        plan = self._unannounced(own)
        searches = self._make(scenario, situation, constraints, seconds)
        searches.solver = self._solver
        situation = self._minded(situation)
        if searches.roams and not plan.off_route:
            return self._forwards(situation, searches, plan, clearance.give_way)[0]
        navigator = self._navigation.around(situation)
        if self._progress != "all":
            decision, _ = self._forwards(situation, searches, plan)
            commanded = situation.closed or not plan.has_route_of(situation.task)
            rerouted = (
                self._rerouted(situation, decision, navigator, searches) if commanded else None
            )
            return rerouted or decision
        shunter = partial(Shunter, scenario, self._shunt_search, navigator, situation, searches)
        if plan.off_route:
            return shunter(plan).carry_on()

        decision, guidance = self._forwards(situation, searches, plan, clearance.give_way)
        if rerouted := self._rerouted(situation, decision, navigator, searches):
            return rerouted
        standing = [polygons for _, polygons in searches.standing]
        announced = passing.announce(scenario, situation, decision.plan, guidance, standing)
        decision = decision._replace(plan=announced)
        if own.fixed or not (
            scenario.automaton.rests(plan) and scenario.automaton.rests(announced)
        ):
            return decision
        shunting = shunter(plan).make_room()
        wedged = clearance.shunt or plan.vehicle in decision.blockers
        blocked = not wedged and self._is_blocked(situation, decision, navigator, searches)
        if shunting is None and (wedged or blocked) and not scenario.at_goal(plan, situation.task):
            shunting = shunter(plan).get_going(self._beyond(situation, decision, searches), blocked)
        if shunting and shunting.plan.off_route:
            return shunting
        failed = shunting.shunt if shunting else situation.shunt
        return decision._replace(shunt=failed if failed and not failed.moves else None)

    def promise(self, own: Agent, task: Task) -> tuple[int, ...]:
        """The plan that it would make if it were alone. Its next one lies between that and its own.

        It promises nothing while it leaves its lane, or may have to.
        """
        if own.plan.detour or own.plan.reverse or own.state.waited > JAMMED_AFTER:
            return ()
        alone = Situation(own, task, (), ())
        searches = self._make(self._scenario, alone, Constraints(()), 0.0)
        limit = searches.free_limit()
        return searches.forwards(limit, Guidance(limit) if self._guided else None).trims

    def problem(
        self, situation: Situation, constraints: Constraints, give_way: tuple[int, ...]
    ) -> Problem | None:
        """What it would pose to the search along its route, less the reference, if anything."""
        plan = self._unannounced(situation.own)
        searches = self._make(self._scenario, situation, constraints, 0.0)
        guidance = self._guidance(self._minded(situation), searches, give_way)
        limit = guidance.limit if guidance else searches.free_limit()
        stays = self._stays(situation, plan, limit, searches.free_distance())
        return None if stays or plan.off_route else searches.problem(guidance)

    def stop(self, situation: Situation, constraints: Constraints, seconds: float) -> Decision:
        """As soon as the others' plans allow."""
        plan, automaton = self._unannounced(situation.own), self._scenario.automaton
        if automaton.rests(plan) or automaton.backs_up(plan):
            return Decision(plan, Outcome.KEPT)
        searches = self._make(self._scenario, situation, constraints, seconds)
        return searches.decision(plan, searches.earliest_stop())

    def _unannounced(self, own: Agent) -> Plan:
        """The current plan, without what it announced for this round."""
        plan, way = own.plan, own.way
        station = way.origin + way.here * way.spacing
        return plan._replace(station=station, reverse=False, stalled=plan.off_route)

    def _minded(self, situation: Situation) -> Situation:
        if self._progress == "all":
            return situation
        return situation._replace(neighbours=(), others=(), blockages=())

    def _guidance(
        self, situation: Situation, searches: Searches, give_way: tuple[int, ...]
    ) -> Guidance | None:
        if not self._guided:
            return None
        standing = () if searches.roams else searches.standing
        return guide(self._scenario, situation, searches.free_limit(), give_way, standing)

    def _forwards(
        self, situation: Situation, searches: Searches, plan: Plan, give_way: tuple[int, ...] = ()
    ) -> tuple[Decision, Guidance]:
        scenario, own = self._scenario, situation.own
        guidance = self._guidance(situation, searches, give_way)
        limit = guidance.limit if guidance else searches.free_limit()
        if not searches.roams and self._stays(situation, plan, limit, searches.free_distance()):
            decision = Decision(plan, Outcome.KEPT)
        else:
            decision = searches.decision(plan, searches.forwards(limit, guidance))
        if self._progress == "all":
            blockers = guidance.blockers if guidance else ()
            due = max(JAMMED_AFTER, 3 * scenario.automaton.shortest_move / (own.speed or math.inf))
            jammed = own.state.waited >= due and scenario.automaton.rests(decision.plan)
            if jammed and not (blockers or own.fixed or searches.roams):
                blockers = find_blockers(scenario.automaton, situation, searches, guidance)
            decision = decision._replace(blockers=blockers)
        return decision, guidance or Guidance(limit)

    def _rerouted(
        self, situation: Situation, decision: Decision, navigator: Navigator, searches: Searches
    ) -> Decision | None:
        """On a better route. To make a turning that it must take, the vehicle brakes."""
        scenario, plan = self._scenario, decision.plan
        route = scenario.route(plan)
        if navigator.is_obsolete(route, plan.station):
            return self._redirected(situation, decision, searches)
        if plan.has_route_of(situation.task) and not navigator.closed:
            return None
        urgent = navigator.must_change(route, plan.station)
        better = navigator.change(route, plan.station) if urgent or not plan.detour else None
        if better is None or better.itinerary == route.itinerary:
            return None
        changed = on_route(scenario, plan, better, None)
        if changed is None and urgent and not plan.detour:
            decision = searches.decision(plan, searches.earliest_stop())
            changed = on_route(scenario, decision.plan, better, None)
        return changed and decision._replace(plan=changed)

    def _redirected(
        self, situation: Situation, decision: Decision, searches: Searches
    ) -> Decision | None:
        """On a route for a new task. It brakes if its plan would miss the goal or the turning."""
        scenario, plan = self._scenario, decision.plan
        stop = searches.decision(plan, searches.earliest_stop())
        changed = self._onward(situation, plan)
        sooner = self._onward(situation, stop.plan) if stop.plan.trims != plan.trims else None
        if sooner and changed:
            to_loop = scenario.book.itinerary(situation.task).loop  # no way is the shortest
            saved = self._remaining(changed) - self._remaining(sooner)
            sooner = None if to_loop or saved <= scenario.profile.length else sooner
        return stop._replace(plan=sooner) if sooner else changed and decision._replace(plan=changed)

    def _onward(self, situation: Situation, plan: Plan) -> Plan | None:
        changed, overpasses = self._navigation.onward(situation, plan), self._scenario.overpasses
        return overpasses.at_same_height(changed, plan) if changed and overpasses else changed

    def _remaining(self, plan: Plan) -> float:
        return self._scenario.route(plan).goal - plan.station

    def _is_blocked(
        self, situation: Situation, decision: Decision, navigator: Navigator, searches: Searches
    ) -> bool:
        """Whether it waits behind something that stands, or in a queue that leads to that."""
        plan, blockers = decision.plan, set(decision.blockers)
        lasting = blockers <= {OBSTACLE, *(blockage.id for blockage in situation.blockages)}
        if (
            situation.own.state.waited < (JAMMED_AFTER if lasting else BLOCKED_AFTER)
            or not blockers
        ):
            return False
        immovable = {vehicle for vehicle, _ in searches.standing}
        immovable.update(other.vehicle for other in situation.others if other.fixed)
        route = self._scenario.route(plan)
        return blockers <= immovable or (plan.stalled and navigator.is_blocked(route, plan.station))

    def _beyond(self, situation: Situation, decision: Decision, searches: Searches) -> float:
        """The station past what holds the vehicle up."""
        way, length = situation.own.way, self._scenario.profile.length
        grounds = [*searches.standing, *((o.vehicle, o.place) for o in situation.others)]
        marks = [
            way.first_contact(ground, way.here)
            for vehicle, ground in grounds
            if vehicle in decision.blockers
        ]
        last = max(marks, default=NOWHERE)
        past = way.origin + last * way.spacing + length if last != NOWHERE else -math.inf
        return float(max(past, decision.plan.station + LEAST_MOVE * length))

    def _stays(self, situation: Situation, plan: Plan, limit: float, free_distance: float) -> bool:
        """Whether it stands and had best keep its plan, mostly for want of a move worth making.

        A search would put a small move into the last steps of every plan, and never get to it.
        """
        automaton, own, way = self._scenario.automaton, situation.own, situation.own.way
        if automaton.trims[plan.trims[0]].speed:
            return False
        if plan.trims[0] and own.state.waited >= DITHERING and not automaton.rests(plan):
            return True  # it has been turning its wheels on the spot, so let it carry out this plan
        least = min(automaton.shortest_move, free_distance / 2) / way.spacing
        idle = limit <= way.here + least and own.end <= way.here + 2 * least
        return idle or self._scenario.at_goal(plan, situation.task)
