"""From what a planner has heard in a round to a decision that has passed the check.

Deciding sends no plan and keeps none, so a round may try several orders.
"""

import math
from collections.abc import Mapping

from pdmpc_core.membership import Membership
from pdmpc_core.messages import Clearance, Encounter, Event, Outcome, Phase, Plan, Status
from pdmpc_core.scenario import Scenario
from pdmpc_core.scenario.lulls import Lulls
from pdmpc_core.scenario.precedence import Signals
from pdmpc_core.scenario.reference import cost_of, reference_points
from pdmpc_planner.method import halts
from pdmpc_planner.method.agents import Agent
from pdmpc_planner.method.coupling import encounter
from pdmpc_planner.method.drivers import among_drivers, is_attentive
from pdmpc_planner.method.fallback import Decision, checked
from pdmpc_planner.method.problem import ControlProblem, Guidance
from pdmpc_planner.method.situation import Situation
from pdmpc_planner.method.step import Step
from pdmpc_planner.policy.passages import taking_turns
from pdmpc_planner.protocol.neighbours import Neighbours
from pdmpc_planner.protocol.round import Round
from pdmpc_planner.protocol.tools import PlanningTools
from pdmpc_planner.safety.anchoring import Anchoring
from pdmpc_planner.safety.closed_ground import closed_ground
from pdmpc_planner.safety.constraints import Neighbour
from pdmpc_planner.search.problem import Problem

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
        self.start = tools.first_plans.get(vehicle)
        self._scenario = scenario
        self._pose, self._policy = tools.pose_problems[scenario], tools.policies[scenario]
        self._neighbours = neighbours
        self._membership = membership
        self._step = Step(scenario, self._pose, self._policy)
        self._lulls = Lulls(scenario)
        self._anchoring = Anchoring(scenario, vehicle)

    def announce(self, current: Round) -> None:
        """Settle what the round's predictions tell besides the plan."""
        observation, scenario = current.observation, self._scenario
        if observation.own.status == Status.ADRIFT:  # it is anchored wherever it stands
            current.claim = self._anchoring.claim(observation)
            current.shunt = self._anchoring.shunt(observation.step)
            return
        self._anchoring.forget()
        current.shunt = (current.past.shunt,) if current.past.shunt else ()
        if observation.closed or scenario.road.closed:
            current.closed_ground = closed_ground(scenario, current.own.plan, observation.closed)
        unforeseen = [car for car in observation.obstacles if not is_attentive(scenario, car)]
        in_the_way = unforeseen or current.closed_ground.ahead
        may_have_to_brake = in_the_way or observation.phase == Phase.EMERGENCY_STOP
        if observation.sightings and not may_have_to_brake:
            current.promise = self._step.promise(
                current.own, observation.task, bool(current.past.blockers)
            )

    def situation(self, current: Round) -> Situation:
        if current.situation and not current.stale:
            return current.situation
        observation, past, neighbours = current.observation, current.past, self._neighbours
        adrift = observation.own.status == Status.ADRIFT
        others, strangers = ([], ()) if adrift else neighbours.likely(observation)
        halted = [] if adrift else self._ways_of_the_halted(current)
        signals: Signals = {signal.light: signal for signal in observation.signals}
        ruled = self._scenario.road.stop_lines
        current.stale = False
        current.situation = Situation(
            own=current.own,
            task=observation.task,
            neighbours=self._step.couple(current.own, others) + halted,
            obstacles=observation.obstacles + observation.added,
            others=others,
            blockages=observation.blockages,
            shunts=neighbours.shunts(observation),
            strangers=strangers,
            closed=observation.closed,
            closed_ground=current.closed_ground,
            added=observation.added,
            sighted=[sighting.vehicle for sighting in observation.sightings],
            intention=past.intention[observation.step - past.step :],
            promise=current.promise,
            signals=signals,
            halt=halts.next_halt(self._scenario, current.own, signals) if ruled else math.inf,
            emergency=observation.phase == Phase.EMERGENCY_STOP,
        )
        if observation.obstacles:
            current.situation = among_drivers(self._scenario, current.situation, self._lulls)
        if self._scenario.has_claims and not (adrift or current.own.plan.off_route):
            claims, blocker = neighbours.hearing.claims(), next(iter(past.blockers), 0)
            current.situation, current.errand = taking_turns(
                current.situation, claims, past.errand, blocker
            )
        if complaint := self._step.strategies.complaint:
            self._step.strategies.complaint = ""
            text = f"coupled by reachable sets, since {complaint}"
            self._membership.report("coupler_failed", text, urgent=True)
        return current.situation

    def _ways_of_the_halted(self, current: Round) -> list[tuple[Encounter, Agent]]:
        """They keep their places in the order. Having no plan, they are coupled with nobody."""
        return [
            (meeting, car)
            for car in self._neighbours.halted(current.observation)
            if (meeting := encounter(self._scenario, current.own, car, lambda *_: False))
        ]

    def decide(self, current: Round, clearance: Clearance, trials: Trials) -> Decision:
        observation = current.observation
        situation, neighbours = self._known(current, clearance, trials)
        if observation.own.status == Status.ADRIFT:
            decision = self._anchor(current, situation, neighbours)
        elif self.start and not observation.step:
            decision = self.start
        else:
            decision = self._step.plan(situation, neighbours, current.search_seconds)
        if decision.complaint:
            text = f"kept its plan at step {observation.step}, since {decision.complaint}"
            self._membership.report("plan_rejected", text, urgent=True)
        if self._scenario.settings.constraint_rules != "paper":
            return decision
        coupled = [meeting.other for meeting, _ in situation.neighbours if meeting.coupled]
        return decision._replace(relies_on=tuple(v for v in coupled if v not in clearance.idle))

    def cost(self, current: Round, decision: Decision | None = None) -> float:
        """Of a decision, which is infinite if it has to fall back; or of the current plan."""
        if decision and decision.is_void:
            return math.inf
        own = current.own
        return cost_of(self._scenario, (decision or own).plan, own.speed, own.state.waited)

    def problem(self, current: Round, clearance: Clearance) -> tuple[ControlProblem, Guidance]:
        """What a decision would begin with."""
        return self._guided(*self._known(current, clearance, {}))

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
        problem, guidance = self._guided(situation, neighbours)
        if problem.stays(guidance):
            return None
        reference = reference_points(self._scenario, plan, own.speed, own.state.waited)
        return problem.formulate(guidance)._replace(reference=reference, known=plan.trims)

    def admits(self, current: Round, clearance: Clearance, trials: Trials, plan: Plan) -> bool:
        """Whether a plan passes the check if all that it is coupled with take these trials."""
        everyone = tuple(trials)
        last = clearance._replace(predecessors=everyone, successors=(), below=(), above=())
        constraints = self._step.constrain(*self._known(current, last, trials))
        wish = Decision(plan, Outcome.OPTIMAL)
        return not checked(self._scenario, wish, current.own.plan, constraints).complaint

    def _guided(
        self, situation: Situation, neighbours: list[Neighbour]
    ) -> tuple[ControlProblem, Guidance]:
        problem = self._pose(situation, self._step.constrain(situation, neighbours), 0.0, None)
        return problem, self._policy.guide(problem)

    def _known(
        self, current: Round, clearance: Clearance, trials: Trials
    ) -> tuple[Situation, list[Neighbour]]:
        observation = current.observation
        new_plans = self._neighbours.hearing.new_plans(observation.round, trials)
        neighbours, parked = self._neighbours.certain(observation, clearance, new_plans)
        situation, told = (
            self.situation(current),
            current.report.encounters if current.report else (),
        )
        # The order cannot allow for one on its way of which the coordinator had no news.
        ahead = [m for m, _ in situation.neighbours if m.own_gap >= 0]
        give_way = {*clearance.give_way, *[m.other for m in ahead if not (m.heard and m in told)]}
        if clearance.early:
            situation = situation._replace(early=True)
        return situation.cleared(give_way, new_plans, parked), neighbours

    def _anchor(self, current: Round, situation: Situation, others: list[Neighbour]) -> Decision:
        constraints = self._step.constrain(situation, others)
        plan, complaint = self._anchoring.decide(current.observation, current.claim, constraints)
        if complaint:
            self._membership.tell(
                Event("car_stranded", current.own.vehicle, complaint), urgent=True
            )
        return Decision(plan, Outcome.OPTIMAL) if plan else Decision(current.own.plan, Outcome.KEPT)
