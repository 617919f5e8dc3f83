"""From what a planner has heard in a round to a decision that has passed the check.

Deciding sends no plan and keeps none, so a round may try several orders.
"""

import math
from collections.abc import Mapping

from pdmpc_core.membership import Membership
from pdmpc_core.messages import Clearance, Event, Outcome, Phase, Plan, Status
from pdmpc_core.scenario import Scenario
from pdmpc_core.scenario.reference import cost_of, reference_points
from pdmpc_planner.agents import Situation
from pdmpc_planner.anchoring import Anchoring
from pdmpc_planner.closed_ground import ClosedGround, closed_ground
from pdmpc_planner.constraints import RULES, Constraints, Neighbour
from pdmpc_planner.coupling import encounters
from pdmpc_planner.decision import Decision, checked
from pdmpc_planner.driving.driver import Driver
from pdmpc_planner.neighbours import Neighbours
from pdmpc_planner.round import Round
from pdmpc_planner.search.problem import Problem
from pdmpc_planner.strategies import PlannerStrategies
from pdmpc_planner.tools import PlanningTools

Trials = Mapping[int, Plan]  # of other vehicles, which count as their new plans


class Decider:
    def __init__(
        self,
        scenario: Scenario,
        vehicle: int,
        tools: PlanningTools,
        neighbours: Neighbours,
        membership: Membership,
    ) -> None:
        settings = scenario.settings
        self.start = tools.first_plans.get(vehicle)
        self._scenario = scenario
        self._neighbours = neighbours
        self._membership = membership
        self._strategies = strategies = PlannerStrategies(scenario)
        solver = strategies.solve if strategies.replace_search else None
        self._driver = Driver(scenario, tools.make_searches, tools.shunt_search, solver)
        self._anchoring = Anchoring(scenario, vehicle)
        # Only A* is quick enough to search twice, and sure to find the same plan both times.
        self._promises = (
            settings.planning.promises
            and settings.constraint_rules == "reservations"
            and not (solver or scenario.profile.kind == "road")
        )

    def announce(self, current: Round) -> None:
        """Settle what the round's predictions tell besides the plan."""
        observation = current.observation
        if observation.own.status == Status.ADRIFT:
            current.claim = self._anchoring.claim(observation)
            current.shunt = self._anchoring.shunt(observation.step)
            return
        self._anchoring.forget()
        current.shunt = (current.past.shunt,) if current.past.shunt else ()
        in_the_way = observation.obstacles or self._closed_ground(current).ahead
        may_have_to_brake = in_the_way or observation.phase == Phase.EMERGENCY_STOP
        if self._promises and observation.sightings and not may_have_to_brake:
            current.promise = self._driver.promise(current.own, observation.task)

    def situation(self, current: Round) -> Situation:
        if current.situation and not current.stale:
            return current.situation
        observation, past, neighbours = current.observation, current.past, self._neighbours
        others = [] if observation.own.status == Status.ADRIFT else neighbours.likely(observation)
        closed = self._closed_ground(current)
        current.stale = False
        current.situation = Situation(
            own=current.own,
            task=observation.task,
            neighbours=encounters(self._scenario, current.own, others, self._strategies.couple),
            obstacles=observation.obstacles + observation.added,
            others=others,
            blockages=observation.blockages,
            shunt=past.shunt,
            claims=neighbours.claims(observation),
            closed=observation.closed,
            closed_ground=closed.clear + closed.ahead,
            sighted=[sighting.vehicle for sighting in observation.sightings],
            intention=past.intention[observation.step - past.step :],
        )
        if complaint := self._strategies.complaint:
            self._strategies.complaint = ""
            text = f"coupled by reachable sets, since {complaint}"
            self._membership.report("coupler_failed", text, urgent=True)
        return current.situation

    def decide(self, current: Round, clearance: Clearance, trials: Trials) -> Decision:
        observation, seconds = current.observation, current.search_seconds
        situation, neighbours = self._known(current, clearance, trials)
        constraints = self._constraints(current, neighbours)
        if observation.own.status == Status.ADRIFT:
            decision = self._anchor(current, constraints)
        elif self.start and not observation.step:
            decision = self.start
        elif observation.phase == Phase.EMERGENCY_STOP:
            decision = self._checked(
                current, self._driver.stop(situation, constraints, seconds), constraints
            )
        else:
            wish = self._driver.decide(situation, constraints, clearance, seconds)
            decision = self._checked(current, wish, constraints)
        if not constraints.joint:
            return decision
        coupled = [meeting.other for meeting, _ in situation.neighbours if meeting.coupled]
        return decision._replace(relies_on=tuple(v for v in coupled if v not in clearance.idle))

    def cost(self, current: Round, decision: Decision | None = None) -> float:
        """Of a decision, which is infinite if it has to fall back; or of the current plan."""
        if decision and decision.is_void:
            return math.inf
        own = current.own
        return cost_of(self._scenario, (decision or own).plan, own.speed, own.state.waited)

    def joint_problem(
        self, current: Round, clearance: Clearance, trials: Trials, decision: Decision
    ) -> Problem | None:
        """What a centralized planner has to mind of this vehicle, if it may change the decision.

        The coupled vehicles' new plans are not among the obstacles, since it makes those too.
        """
        own, observation, plan = current.own, current.observation, decision.plan
        plain = plan.has_route_of(own.plan) and plan.detour == own.plan.detour and not plan.reverse
        driving = observation.own.status != Status.ADRIFT and observation.phase == Phase.DRIVING
        if not (plain and driving) or own.plan.reverse or decision.shunt or decision is self.start:
            return None
        situation, neighbours = self._known(current, clearance, trials)
        joint = {*clearance.predecessors, *clearance.above, *clearance.below}
        neighbours = [
            Neighbour(other.vehicle, other.reach, other.current, lower=True)
            if other.vehicle in joint and other.current is not None
            else other
            for other in neighbours
        ]
        constraints = self._constraints(current, neighbours)
        problem = self._driver.problem(situation, constraints, clearance.give_way)
        reference = reference_points(self._scenario, plan, own.speed, own.state.waited)
        return problem and problem._replace(reference=reference, known=plan.trims)

    def admits(self, current: Round, clearance: Clearance, trials: Trials, plan: Plan) -> bool:
        """Whether a plan passes the check if all that it is coupled with take these trials."""
        everyone = tuple(trials)
        last = clearance._replace(predecessors=everyone, successors=(), below=(), above=())
        constraints = self._constraints(current, self._known(current, last, trials)[1])
        return not self._checked(current, Decision(plan, Outcome.OPTIMAL), constraints).complaint

    def _known(
        self, current: Round, clearance: Clearance, trials: Trials
    ) -> tuple[Situation, list[Neighbour]]:
        observation = current.observation
        new_plans = self._neighbours.new_plans(observation.round, trials)
        neighbours, parked = self._neighbours.certain(observation, clearance, new_plans)
        return self.situation(current).updated(new_plans, parked), neighbours

    def _constraints(self, current: Round, neighbours: list[Neighbour]) -> Constraints:
        own, adrift = current.own, current.observation.own.status == Status.ADRIFT
        rule = RULES[self._scenario.settings.constraint_rules]
        constraints = rule(None if adrift else own.occupancy, neighbours)
        if constraints.contested:
            constraints = constraints.keeping(
                own.promised(current.promise) if current.promise else None
            )
        return constraints.around(current.observation.added, self._closed_ground(current).clear)

    def _closed_ground(self, current: Round) -> ClosedGround:
        """A car that is adrift is anchored wherever it stands."""
        observation, scenario = current.observation, self._scenario
        if observation.own.status == Status.ADRIFT or not (
            observation.closed or scenario.road.closed
        ):
            return ClosedGround()
        return closed_ground(current.own, scenario, observation.closed)

    def _checked(self, current: Round, wish: Decision, constraints: Constraints) -> Decision:
        old = current.own.plan
        decision, objection = checked(self._scenario, wish, old, constraints)
        if why := (objection and f"the new one {objection}") or wish.complaint:
            text = f"kept its plan at step {old.step}, since {why}"
            self._membership.report("plan_rejected", text, urgent=True)
            return decision._replace(complaint=why)
        return decision

    def _anchor(self, current: Round, constraints: Constraints) -> Decision:
        plan, complaint = self._anchoring.decide(current.observation, current.claim, constraints)
        if complaint:
            self._membership.tell(
                Event("car_stranded", current.own.vehicle, complaint), urgent=True
            )
        return Decision(plan, Outcome.OPTIMAL) if plan else Decision(current.own.plan, Outcome.KEPT)
