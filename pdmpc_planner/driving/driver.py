"""One vehicle's decision in one round: drive, stay or back up, and what to announce."""

from collections.abc import Mapping
from functools import cache, partial
from typing import NamedTuple

from pdmpc_core.messages import Assignment, Outcome, Plan
from pdmpc_core.scenario import Scenario
from pdmpc_planner import constraints
from pdmpc_planner.agents import Agent, Reservation, Situation
from pdmpc_planner.driving import recovery
from pdmpc_planner.driving.guidance import JAMMED_AFTER, Guidance, guide
from pdmpc_planner.driving.reference import reference_distances
from pdmpc_planner.driving.searches import Searches
from pdmpc_planner.search.astar import Search
from pdmpc_planner.search.problem import Solution

DITHERING = 6.0  # s without progress after which a plan is no longer put off for a better one
PATIENCE = 15  # steps for which a vehicle waits, at most, for room to back into


class Decision(NamedTuple):
    plan: Plan
    outcome: Outcome
    relies_on: tuple[int, ...] = ()
    blockers: tuple[int, ...] = ()
    cost: float = 0.0
    work: int = 0


class Driver:
    def __init__(self, scenario: Scenario, vehicle: int, search: Search) -> None:
        self._scenario = scenario
        self._search = search
        self._reserving = scenario.settings.rules == "reservations"
        self._guided = scenario.settings.rules in ("reservations", "none")
        self._guided &= not scenario.road.open_ground
        self._speed = scenario.missions[vehicle].speed
        self._distances = cache(partial(reference_distances, scenario.automaton, speed=self._speed))

    def decide(
        self, situation: Situation, assignment: Assignment, reservations: Mapping[int, Reservation]
    ) -> Decision:
        """`reservations` are the new plans of the sequential predecessors."""
        scenario, own = self._scenario, situation.own
        backing = scenario.automaton.backs_up(own.plan)
        # One that retreats stays stalled, or those behind would close up again.
        stalled = own.plan.stalled and (backing or own.plan.reverse)
        station = own.way.origin + own.way.here * own.way.spacing
        plan = own.plan._replace(station=station, reverse=False, stalled=stalled)
        if backing:
            return Decision(plan, Outcome.KEPT)
        coupled = [other for meeting, other in situation.neighbours if meeting.coupled]
        rules = constraints.RULES[scenario.settings.rules](
            scenario, coupled, assignment, reservations
        )
        searches = Searches(scenario, self._search, situation, rules, assignment.seconds)
        if own.plan.reverse:
            decision = self._decision(plan, searches.backwards(), rules.relies_on)
            if decision.outcome == Outcome.KEPT and plan.step % PATIENCE:
                # Staying in reverse gear asks those behind to make room.
                return decision._replace(plan=plan._replace(reverse=True))
            return decision

        way, distances = own.way, self._distances(plan.trims[0])
        goal = (scenario.route(plan.route).goal - way.origin) / way.spacing
        limit, guidance = min(way.here + distances[-1] / way.spacing, goal), None
        if self._guided:
            guidance = guide(
                scenario, situation, limit, reservations, assignment.give_way, searches.standing
            )
            limit = guidance.limit
        reference = way.points(distances, limit)
        if self._stays(own, plan, limit, distances[-1]):
            decision = Decision(plan, Outcome.KEPT)
        else:
            decision = self._decision(plan, searches.forwards(reference, guidance), rules.relies_on)
        if not self._reserving:
            return decision
        blockers = guidance.blockers if guidance else ()
        if (
            own.state.waited >= JAMMED_AFTER
            and not blockers
            and scenario.automaton.rests(decision.plan)
        ):
            blockers = searches.culprits(reference, guidance)
        plan = recovery.announce(
            scenario,
            situation,
            decision.plan,
            guidance or Guidance(limit),
            searches.standing,
            assignment.back_up,
        )
        if plan.reverse:
            return Decision(plan, Outcome.KEPT, (), blockers, 0.0, decision.work)
        return Decision(plan, decision.outcome, decision.relies_on, blockers, *decision[4:])

    def _stays(self, own: Agent, plan: Plan, limit: float, free_distance: float) -> bool:
        """Whether it stands and had best keep its plan, mostly for want of a move worth making.

        A search would put a small move into the last steps of every plan, and never get to it.
        """
        automaton, way = self._scenario.automaton, own.way
        if automaton.trims[plan.trims[0]].speed:
            return False
        if plan.trims[0] and own.state.waited >= DITHERING and not automaton.rests(plan):
            return True  # it has been turning its wheels on the spot, so let it carry out this plan
        least = min(automaton.shortest_move, free_distance / 2) / way.spacing
        idle = limit <= way.here + least and own.end <= way.here + 2 * least
        return idle or self._scenario.at_goal(plan)

    def _decision(self, plan: Plan, solution: Solution, relies_on: tuple[int, ...]) -> Decision:
        outcome, trims, cost, work = solution
        if outcome == Outcome.FAILED:
            trims, cost = plan.trims, 0.0
            if self._reserving or self._scenario.automaton.rests(plan):
                outcome = Outcome.KEPT
        if outcome == Outcome.KEPT and self._reserving:
            relies_on = ()  # keeping a reservation needs nobody's consent
        return Decision(plan._replace(trims=trims), outcome, relies_on, (), cost, work)
