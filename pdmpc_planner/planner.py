"""One vehicle's planner: prioritized planning with a limit on the computation levels.

It follows Xu, Scheffe and Alrifaee (arXiv 2409.05029). In each round the planner

1. tells its neighbours its pose and its current plan, and hears theirs (`_open`);
2. places their reachable sets and reports with whom it is coupled (`_report`);
3. gets its priority and its level from the coordinator (`_clear`);
4. waits for the new plans of its sequential predecessors (`_advance`);
5. plans around those and around its parallel predecessors' reachable sets, checks the plan, and
   sends it to its car and to its successors (`_decide`).

Whatever is lost on the way, the plans that the cars drive stay disjoint; docs/safety.md has the
proof. It is a state machine without I/O, and a restarted one needs nothing but the next round.
"""

import math
import time
from typing import NamedTuple

from pdmpc_core.membership import Membership
from pdmpc_core.messages import (
    Admission,
    Clearance,
    Effort,
    Event,
    Message,
    Notice,
    Observation,
    Outcome,
    Phase,
    Prediction,
    Proposal,
    Report,
    Rerouting,
    Role,
    Shunt,
    Status,
)
from pdmpc_core.scenario import Scenario
from pdmpc_planner import validation
from pdmpc_planner.agents import Situation
from pdmpc_planner.anchoring import Anchoring
from pdmpc_planner.constraints import RULES, Constraints
from pdmpc_planner.coupling import encounters
from pdmpc_planner.decision import Decision, checked
from pdmpc_planner.driving.driver import Driver
from pdmpc_planner.neighbours import Neighbours
from pdmpc_planner.round import Round
from pdmpc_planner.tools import PlanningTools

LOSS_MEMORY = 50  # rounds for which a prediction that never came makes the network count as lossy


class _Past(NamedTuple):
    """What is told of the last decision."""

    step: int = -1
    blockers: tuple[int, ...] = ()
    seconds: float = 0.0
    work: int = 0
    shunt: Shunt | None = None
    intention: tuple[int, ...] = ()


class Planner:
    def __init__(
        self, scenario: Scenario, vehicle: int, instance: int, tools: PlanningTools | None = None
    ) -> None:
        tools = tools or PlanningTools(scenario)
        self.vehicle = vehicle
        self.round: Round | None = None
        self.neighbours = Neighbours(scenario, tools.agents)
        self._scenario = scenario
        self._agents = tools.agents
        self._rules = scenario.settings.constraint_rules
        self.membership = Membership(scenario, Role.PLANNER, vehicle, instance)
        self._driver = Driver(scenario, tools.make_searches, tools.shunt_search)
        self._start = tools.first_plans.get(vehicle)
        self._anchoring = Anchoring(scenario, vehicle)
        self._past = self._latest = _Past()  # these differ so that a repeated round repeats exactly
        self._lossy_until = 0  # a round
        self._tells_efforts = scenario.settings.levels == "auto"
        self._overlaps: list[tuple[int, int]] = []
        if vehicle in scenario.missions:
            scenario.route(scenario.missions[vehicle].route).prepare(driven=True)

    @property
    def deadline(self) -> float:
        return min(self.membership.deadline, self.round.deadline if self.round else math.inf)

    @property
    def farewell(self) -> Notice | None:
        return self.membership.farewell

    def wake(self, now: float) -> list[Message]:
        messages = self.membership.wake(now)
        if self.round is not None and now >= self.round.deadline:
            messages += self._advance(self.round, now)
            messages += self.round.ask(now)
        return messages

    def receive(self, message: Message, now: float) -> list[Message]:
        if isinstance(message, Prediction):
            return self._hear(message, now)
        if isinstance(message, Observation):
            return self._open(message, now)
        if isinstance(message, Clearance):
            return self._clear(message, now)
        if isinstance(message, (Admission, Notice)):
            self.membership.hear(message, now)
        return []

    def _open(self, observation: Observation, now: float) -> list[Message]:
        if not self.membership.is_addressed(observation.run, observation.instance, now):
            return []
        last = self.round and self.round.observation
        if last and last.run != observation.run:
            self.neighbours.heard.clear()
        elif last and observation.round <= last.round:
            return []
        if self._start and not observation.step:  # its plant has yet to hear of its first plan
            observation = observation._replace(own=observation.own._replace(plan=self._start.plan))
        book, task = self._scenario.book, observation.task
        known = book.learn(observation.itineraries) and task.route in book.itineraries
        own = self._agents.of(observation.own, task.speed) if known else None
        if own is None or not _is_sound(observation, self.vehicle):
            return self._drop("observation", observation.step)
        if self._rules == "none":
            observation = observation._replace(sightings=(), obstacles=(), blockages=())
        if self._latest.step < observation.step:
            self._past = self._latest
        if self.round and self.round.unheard:
            self._lossy_until = observation.round + LOSS_MEMORY
        lossy = observation.round < self._lossy_until
        current = self.round = Round(observation, own, book, lossy, now)
        if observation.own.status == Status.ADRIFT:
            current.claim = self._anchoring.claim(observation)
            current.shunt = self._anchoring.shunt(observation.step)
        else:
            self._anchoring.forget()
            current.shunt = (self._past.shunt,) if self._past.shunt else ()

        self.neighbours.forget_the_far(observation)
        early = {v for v in self.neighbours.heard if self.neighbours.in_round(v, observation.round)}
        planning = {sighting.vehicle for sighting in observation.sightings if sighting.planning}
        current.unheard = planning - early
        return [*current.tell(sorted(planning | early)), *self._advance(current, now)]

    def _hear(self, prediction: Prediction, now: float) -> list[Message]:
        sender, current = prediction.current.plan.vehicle, self.round
        if current is None or self.membership.is_foreign(prediction.run):
            return []
        if sender == self.vehicle or not self.neighbours.hear(prediction):
            return self._drop("prediction", prediction.current.plan.step)
        if prediction.round > current.observation.round and prediction.asks:
            return [*current.close(sender)]
        if prediction.round != current.observation.round:
            return []
        current.stale |= sender in current.unheard or sender not in current.told
        current.unheard.discard(sender)
        if prediction.new_plan:
            current.awaited.discard(sender)
        answer = current.answer(sender) if prediction.asks or sender not in current.told else []
        return [*answer, *self._advance(current, now)]

    def _clear(self, clearance: Clearance, now: float) -> list[Message]:
        current = self.round
        if self.membership.is_foreign(clearance.run) or current is None:
            return []
        observation = current.observation
        if (
            current.report is None
            or current.clearance
            or current.new_plan  # one decision a round, so that all who hear of it hear the same
            or (clearance.run, clearance.round) != (observation.run, observation.round)
            or (clearance.vehicle, clearance.coordinator) != (self.vehicle, observation.coordinator)
        ):
            return []
        if not (
            0 <= clearance.seconds < math.inf
            and clearance.patience >= 0
            and 1 <= clearance.level <= clearance.levels
            and len(clearance.idle) == len(clearance.idle_after)
        ):
            return self._drop("clearance", observation.step)
        current.clearance, current.cleared = clearance, now
        self._tells_efforts |= clearance.automatic
        for vehicle in clearance.predecessors:
            heard = self.neighbours.in_round(vehicle, observation.round)
            if heard is None or heard.new is None:
                current.awaited.add(vehicle)
        current.wait(clearance.patience, now)
        return self._advance(current, now)

    def _advance(self, current: Round, now: float) -> list[Message]:
        """Take the next step of the round, once all that it needs is there or is overdue."""
        overdue = now >= current.give_up_at
        if current.new_plan:
            return []
        if current.situation is None:
            return self._report(current, now) if overdue or not current.unheard else []
        if current.clearance and (overdue or not current.awaited):
            return self._decide(current, current.clearance, now)
        return []

    def _report(self, current: Round, now: float) -> list[Message]:
        observation, past = current.observation, self._past
        current.situation, current.stale = self._situation(current), False
        self._watch_for_overlaps(current)
        if self.neighbours.are_out_of_earshot(observation):
            current.stop_waiting()
            return []
        report = Report(
            run=observation.run,
            round=observation.round,
            step=observation.step,
            vehicle=self.vehicle,
            instance=observation.instance,
            coordinator=observation.coordinator,
            window=current.window(now),
            expected=observation.expected,
            waited=observation.own.waited,
            blockers=past.blockers,
            encounters=tuple([meeting for meeting, _ in current.situation.neighbours]),
        )
        current.await_clearance(report, now)
        if not self._tells_efforts:
            return [report]
        return [Effort(report.run, report.round, self.vehicle, past.seconds, past.work), report]

    def _situation(self, current: Round) -> Situation:
        observation = current.observation
        adrift = observation.own.status == Status.ADRIFT
        others = [] if adrift else self.neighbours.likely(observation)
        met = encounters(self._scenario, current.own, others)
        return Situation(
            own=current.own,
            task=observation.task,
            neighbours=met,
            obstacles=observation.obstacles + observation.added,
            others=others,
            blockages=observation.blockages,
            shunt=self._past.shunt,
            claims=self.neighbours.claims(observation),
            closed=observation.closed,
            sighted=[sighting.vehicle for sighting in observation.sightings],
            intention=self._past.intention[observation.step - self._past.step :],
        )

    def _decide(self, current: Round, clearance: Clearance, now: float) -> list[Message]:
        observation, begun = current.observation, time.perf_counter()
        current.begin_search(clearance, now)
        neighbours, parked = self.neighbours.certain(observation, clearance)
        adrift = observation.own.status == Status.ADRIFT
        constraints = RULES[self._rules](None if adrift else current.own.occupancy, neighbours)
        constraints = constraints.around(observation.added)
        situation = current.situation
        if situation is None or current.stale:
            situation = self._situation(current)
        if adrift:
            decision = self._anchor(current, constraints)
        elif self._start and not observation.step:
            decision = self._start
        else:
            situation = situation.updated(self.neighbours.new_plans(observation.round), parked)
            decision = self._drive(current, situation, constraints, clearance)
        coupled = [m.other for m, _ in situation.neighbours if constraints.joint and m.coupled]
        current.new_plan = (decision.plan,)
        seconds = (now - current.cleared + time.perf_counter() - begun) / clearance.level
        self._latest = _Past(
            observation.step,
            decision.blockers,
            seconds,
            decision.work,
            decision.shunt,
            decision.intention,
        )
        proposal = Proposal(
            run=observation.run,
            round=observation.round,
            instance=observation.instance,
            plan=decision.plan,
            outcome=decision.outcome,
            relies_on=tuple([other for other in coupled if other not in clearance.idle]),
            blockers=decision.blockers,
            cost=decision.cost,
            work=decision.work,
        )
        reroutings = [
            Rerouting(observation.run, self.vehicle, itinerary)
            for itinerary in self._scenario.book.beside(decision.plan)
            if itinerary not in observation.itineraries
        ]
        return [*current.tell(clearance.successors, current.new_plan), *reroutings, proposal]

    def _drive(
        self, current: Round, situation: Situation, constraints: Constraints, clearance: Clearance
    ) -> Decision:
        seconds, old = current.search_seconds, current.own.plan
        if current.observation.phase == Phase.EMERGENCY_STOP:
            wish = self._driver.stop(situation, constraints, seconds)
        else:
            wish = self._driver.decide(situation, constraints, clearance, seconds)
        decision, objection = checked(self._scenario, wish, old, constraints)
        if objection:
            text = f"kept its plan at step {old.step}, since the new one {objection}"
            self.membership.report("plan_rejected", text, urgent=True)
        return decision

    def _anchor(self, current: Round, constraints: Constraints) -> Decision:
        plan, complaint = self._anchoring.decide(current.observation, current.claim, constraints)
        if complaint:
            self.membership.tell(Event("car_stranded", self.vehicle, complaint), urgent=True)
        return Decision(plan, Outcome.OPTIMAL) if plan else Decision(current.own.plan, Outcome.KEPT)

    def _watch_for_overlaps(self, current: Round) -> None:
        """The proof rules them out, so one that is heard means that an assumption is broken."""
        if self._rules not in ("reservations", "paper"):
            return
        occupancies = self.neighbours.occupancies(current.observation.round)
        if current.observation.own.status != Status.ADRIFT:
            occupancies[self.vehicle] = current.own.occupancy
        known, self._overlaps = self._overlaps, validation.overlapping(occupancies)
        for first, second in self._overlaps:
            if (first, second) not in known and not self.neighbours.pass_over(
                first, second, current.own
            ):
                text = f"heard that the plans of vehicles {first} and {second} overlap"
                self.membership.report("plans_overlap", text, urgent=True)

    def _drop(self, what: str, step: int) -> list[Message]:
        self.membership.report("invalid_message", f"dropped a malformed {what} for step {step}")
        return []


def _is_sound(observation: Observation, vehicle: int) -> bool:
    plan, sightings = observation.own.plan, observation.sightings
    numbers = observation.window + observation.x + observation.y + observation.yaw
    numbers += sum([s.x + s.y + s.yaw for s in sightings]) + sum(
        map(sum, observation.obstacles + observation.blockages + observation.added)
    )
    return (
        observation.vehicle == plan.vehicle == vehicle
        and plan.step == observation.step
        and len({vehicle, *[sighting.vehicle for sighting in sightings]}) > len(sightings)
        and observation.window >= 0
        and math.isfinite(numbers)
    )
