"""One vehicle's decision in one round: drive, stay or back up, and what to announce."""

from functools import cache, partial

from pdmpc_core.messages import Clearance, Outcome, Plan
from pdmpc_core.scenario import Scenario
from pdmpc_planner.agents import Agent, Situation
from pdmpc_planner.constraints import Constraints
from pdmpc_planner.decision import Decision
from pdmpc_planner.driving import recovery
from pdmpc_planner.driving.guidance import JAMMED_AFTER, Guidance, guide
from pdmpc_planner.driving.reference import reference_distances
from pdmpc_planner.driving.searches import Searches
from pdmpc_planner.search.astar import Search

DITHERING = 6.0  # s without progress after which a plan is no longer put off for a better one
PATIENCE = 15  # steps for which a vehicle waits, at most, for room to back into


class Driver:
    def __init__(self, scenario: Scenario, vehicle: int, search: Search) -> None:
        self._scenario = scenario
        self._search = search
        self._progress = scenario.settings.progress_rules
        self._speed = scenario.missions[vehicle].speed
        self._distances = cache(partial(reference_distances, scenario.automaton, speed=self._speed))

    def decide(
        self, situation: Situation, constraints: Constraints, clearance: Clearance, seconds: float
    ) -> Decision:
        """The searches get `seconds` together, unless that is 0."""
        own, plan = situation.own, self._unannounced(situation.own)
        if self._scenario.automaton.backs_up(plan):
            return Decision(plan, Outcome.KEPT)
        searches = Searches(self._scenario, self._search, situation, constraints, seconds)
        if not own.plan.reverse:
            return self._forwards(situation, searches, plan, clearance)
        decision = searches.decision(plan, searches.backwards())
        if decision.plan.trims == plan.trims and plan.step % PATIENCE:
            # Staying in reverse gear asks those behind to make room.
            return decision._replace(plan=plan._replace(reverse=True))
        return decision

    def stop(self, situation: Situation, constraints: Constraints, seconds: float) -> Decision:
        """As soon as the others' plans allow."""
        plan, automaton = self._unannounced(situation.own), self._scenario.automaton
        if automaton.rests(plan) or automaton.backs_up(plan):
            return Decision(plan, Outcome.KEPT)
        searches = Searches(self._scenario, self._search, situation, constraints, seconds)
        return searches.decision(plan, searches.earliest_stop())

    def _unannounced(self, own: Agent) -> Plan:
        """The current plan, without what it announced for this round."""
        plan, way = own.plan, own.way
        # One that retreats stays stalled, or those behind would close up again.
        stalled = plan.stalled and (plan.reverse or self._scenario.automaton.backs_up(plan))
        station = way.origin + way.here * way.spacing
        return plan._replace(station=station, reverse=False, stalled=stalled)

    def _forwards(
        self, situation: Situation, searches: Searches, plan: Plan, clearance: Clearance
    ) -> Decision:
        scenario, own = self._scenario, situation.own
        way, distances = own.way, self._distances(plan.trims[0])
        goal = (scenario.route(plan.route).goal - way.origin) / way.spacing
        limit, guidance = min(way.here + distances[-1] / way.spacing, goal), None
        if self._progress != "none" and not scenario.road.open_ground:
            minded = situation if self._progress == "all" else situation._replace(neighbours=())
            guidance = guide(scenario, minded, limit, clearance.give_way, searches.standing)
            limit = guidance.limit
        reference = way.points(distances, limit)
        if self._stays(own, plan, limit, distances[-1]):
            decision = Decision(plan, Outcome.KEPT)
        else:
            decision = searches.decision(plan, searches.forwards(reference, guidance))
        if self._progress != "all":
            return decision

        blockers = guidance.blockers if guidance else ()
        jammed = own.state.waited >= JAMMED_AFTER and scenario.automaton.rests(decision.plan)
        if jammed and not blockers:
            blockers = searches.culprits(reference, guidance)
        plan = recovery.announce(
            scenario,
            situation,
            decision.plan,
            guidance or Guidance(limit),
            [polygons for _, polygons in searches.standing],
            clearance.back_up,
        )
        if plan.reverse:
            return Decision(plan, Outcome.KEPT, work=decision.work, blockers=blockers)
        return decision._replace(plan=plan, blockers=blockers)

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
