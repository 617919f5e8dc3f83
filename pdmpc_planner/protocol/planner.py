# cython: annotation_typing=False, auto_pickle=True
"""One vehicle's planner, as the messages around its step. In each round it

1. tells its neighbours its pose and its current plan, and hears theirs (`_open`);
2. reports with whom it is coupled (`_report`);
3. gets its priority and its level from the coordinator (`clear`);
4. waits for the new plans of its sequential predecessors (`_advance`);
5. plans, and sends the plan to its car and to its successors (`commit`).

A round that explores several orders repeats 4 and 5 for each (`_try`), and takes one (`_choose`).

Whatever is lost on the way, the plans that the cars drive stay disjoint; docs/method/safety.md has
the proof. It is a state machine without I/O, and a restarted one needs nothing but the next round.
"""

import math
import time

from pdmpc_core.membership import Membership
from pdmpc_core.messages import (
    LOSS_MEMORY,
    Admission,
    Bid,
    Choice,
    Clearance,
    Message,
    Notice,
    Observation,
    Prediction,
    Proposal,
    Report,
    Role,
    Status,
)
from pdmpc_core.scenario import Scenario
from pdmpc_planner.method.fallback import Decision
from pdmpc_planner.method.halts import gives_way
from pdmpc_planner.protocol import exploration
from pdmpc_planner.protocol.decider import Decider
from pdmpc_planner.protocol.exploration import Exploration
from pdmpc_planner.protocol.hearing import Hearing
from pdmpc_planner.protocol.neighbours import Neighbours
from pdmpc_planner.protocol.round import Past, Round
from pdmpc_planner.protocol.tools import PlanningTools
from pdmpc_planner.safety import check


class Planner:
    def __init__(
        self, scenario: Scenario, vehicle: int, instance: int, tools: PlanningTools | None = None
    ) -> None:
        tools = tools or PlanningTools(scenario)
        self.membership = Membership(scenario.fingerprint, Role.PLANNER, vehicle, instance)
        scenario = scenario.of(vehicle)
        self.vehicle = vehicle
        self.round: Round | None = None
        self._hearing = Hearing(scenario, tools.agents, tools.heard)
        self.neighbours = Neighbours(scenario, self._hearing)
        self._scenario = scenario
        self._agents = tools.agents
        self._rules = scenario.settings.constraint_rules
        self.decider = Decider(scenario, vehicle, tools, self.neighbours, self.membership)
        self._past = self._latest = Past()  # these differ so that a repeated round repeats exactly
        self._lossy_until = 0  # a round
        self._overlaps: list[tuple[int, int]] = []
        tools.prepare([vehicle])

    @property
    def deadline(self) -> float:
        beat, due = self.membership.deadline, self.round.deadline if self.round else math.inf
        return beat if beat < due else due  # asked after each message, and `min` is slow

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
            return self._advance(current, now) if (current := self.clear(message, now)) else []
        if isinstance(message, Choice):
            return self._choose(message, now)
        if isinstance(message, (Admission, Notice)):
            self.membership.hear(message, now)
        return []

    def _open(self, observation: Observation, now: float) -> list[Message]:
        if not self.membership.is_addressed(observation.run, observation.instance, now):
            return []
        last = self.round and self.round.observation
        if last and last.run != observation.run:
            self._hearing.latest.clear()
        elif last and self.round and observation.round <= last.round:
            return [*self.round.proposal] * (observation.round == last.round)  # it was lost
        if (start := self.decider.start) and not observation.step:  # its plant has yet to hear it
            observation = observation._replace(own=observation.own._replace(plan=start.plan))
        task = observation.task
        past = self._latest if self._latest.step < observation.step else self._past
        known = self._scenario.book.is_sound(task)
        own = self._agents.of(observation.own, task.speed, past.shunt) if known else None
        near = {sighting.vehicle for sighting in observation.sightings}
        if own is None or not _is_sound(observation, self.vehicle, near):
            return self._drop("observation", observation.step)
        if self._rules == "none":
            observation, near = (
                observation._replace(sightings=(), obstacles=(), blockages=()),
                set(),
            )
        self._past = past
        if self.round and self.round.unheard:
            self._lossy_until = observation.round + LOSS_MEMORY
        lossy = observation.round < self._lossy_until
        current = self.round = Round(observation, own, self._past, lossy, now)
        self.decider.announce(current)

        early = self._hearing.begin_round(observation.round, near)
        planning = {sighting.vehicle for sighting in observation.sightings if sighting.planning}
        current.unheard = planning - early
        return [*current.tell(sorted(planning | early)), *self._advance(current, now)]

    def _hear(self, prediction: Prediction, now: float) -> list[Message]:
        sender, current = prediction.current.plan.vehicle, self.round
        if current is None or self.membership.is_foreign(prediction.run):
            return []
        if sender == self.vehicle or not self._hearing.hear(prediction, sender):
            return self._drop("prediction", prediction.current.plan.step)
        if prediction.round != current.observation.round:
            later = prediction.round > current.observation.round
            return [*current.close(sender)] if later and prediction.asks else []
        current.stale |= sender in current.unheard or sender not in current.told
        current.unheard.discard(sender)
        if sender in current.awaited and self._hearing.has_decided(
            sender, prediction.round, current.row
        ):
            current.awaited.remove(sender)
        if prediction.asks or sender not in current.told:
            return [*current.answer(sender), *self._advance(current, now)]
        return self._advance(current, now)

    def clear(self, clearance: Clearance, now: float) -> Round | None:
        """Returns the round, if the clearance lets the planner decide in it."""
        current = self._addressed(clearance)
        if current is None or current.report is None or current.clearance:
            return None
        if not (
            0 <= clearance.seconds < math.inf
            and clearance.patience >= 0
            and 1 <= clearance.level <= clearance.levels
            and len(clearance.idle) == len(clearance.idle_after)
            and exploration.is_sound(clearance)
        ):
            self._drop("clearance", current.observation.step)
            return None
        current.clearance, current.cleared = clearance, now
        current.exploration = Exploration(clearance) if clearance.candidates else None
        self._await_turn(current, now)
        return current

    def _addressed(self, message: Clearance | Choice) -> Round | None:
        """There is one decision a round, so that all who hear of it hear the same."""
        current = self.round
        if self.membership.is_foreign(message.run) or current is None or current.new_plan:
            return None
        asked = current.observation
        if (message.run, message.round) != (asked.run, asked.round):
            return None
        mine = (message.vehicle, message.coordinator) == (self.vehicle, asked.coordinator)
        return current if mine else None

    def _await_turn(self, current: Round, now: float) -> None:
        turn, row = current.turn, current.row
        assert turn is not None
        current.awaited = {
            v for v in turn.predecessors if not self._hearing.has_decided(v, turn.round, row)
        }
        current.wait(max(turn.patience - (now - current.cleared), 0.0), now)

    def _advance(self, current: Round, now: float) -> list[Message]:
        """Take the next steps of the round, once all that they need is there or is overdue."""
        if current.new_plan:
            return []
        if current.situation is None:
            ready = now >= current.give_up_at or not current.unheard
            return self._report(current, now) if ready else []
        messages: list[Message] = []
        while (turn := current.turn) and (now >= current.give_up_at or not current.awaited):
            begun, row = time.perf_counter(), current.row
            current.begin_search(turn, now)
            trials = {} if row is None else self._hearing.trials(turn, row)
            decision = self.decider.decide(current, turn, trials)
            if row is None:
                seconds = (now - current.cleared + time.perf_counter() - begun) / turn.level
                proposal = self.commit(current, decision, seconds)
                return [*current.tell(turn.successors, current.new_plan), *proposal]
            if messages := self._try(current, row, decision, now):  # others wait for these
                if current.turn and not current.awaited:
                    current.wait(0.0, now)
                break
        if current.exploration and current.exploration.bid and now >= current.give_up_at:
            current.stop_waiting()
        return messages

    def _report(self, current: Round, now: float) -> list[Message]:
        observation, past = current.observation, current.past
        situation = self.decider.situation(current)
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
            encounters=tuple([meeting for meeting, _ in situation.neighbours]),
            seconds=past.seconds,
            work=past.work,
            priority=observation.task.priority,
            parked=not current.own.has_way,
            shunt=past.shunt.rank if past.shunt and past.shunt.moves else (),
            gives_way=gives_way(self._scenario, current.own.plan, situation.signals),
            arrival=current.own.arrival,
            speed=self._scenario.automaton.trims[current.own.plan.trims[0]].speed,
            to_goal=max(current.own.route.goal - current.own.plan.station, 0.0),
        )
        current.await_clearance(report, now)
        return [report]

    def _try(self, current: Round, row: int, decision: Decision, now: float) -> list[Message]:
        """Tell the successors in one order of a trial. After the last, bid."""
        explored, asked = current.exploration, current.observation
        assert explored is not None
        explored.trials[row] = decision
        told = current.tell(explored.clearances[row].successors, rows=[row])
        if current.turn:
            self._await_turn(current, now)
            return [*told]
        costs = [self.decider.cost(current, trial) for _, trial in sorted(explored.trials.items())]
        kept = self.decider.cost(current)
        explored.bid = Bid(asked.run, asked.round, self.vehicle, asked.coordinator, (*costs,), kept)
        current.wait(current.window(now) or math.inf, now)
        return [*told, explored.bid]

    def _choose(self, choice: Choice, now: float) -> list[Message]:
        current = self._addressed(choice)
        explored = current.exploration if current else None
        if current is None or explored is None or choice.row not in explored.trials:
            return []
        work = sum(trial.work for trial in explored.trials.values())
        seconds = (now - current.cleared) / len(explored.clearances)
        return self.commit(current, explored.trials[choice.row]._replace(work=work), seconds)

    def commit(self, current: Round, decision: Decision, seconds: float) -> list[Message]:
        """Make it the round's decision, and send it to the car. A level took so many seconds."""
        observation, errand = current.observation, current.errand
        current.new_plan = (decision.plan,)
        current.stop_waiting()
        self._latest = Past(
            step=observation.step,
            seconds=seconds,
            work=decision.work,
            shunt=decision.shunt,
            intention=decision.intention,
            blockers=decision.blockers,
            errand=errand,
        )
        proposal = Proposal(
            run=observation.run,
            round=observation.round,
            instance=observation.instance,
            plan=decision.plan,
            outcome=decision.outcome,
            relies_on=decision.relies_on,
            causes=decision.causes,
            cost=decision.cost,
            work=decision.work,
            excused=bool(errand and errand.is_excused(observation.step)),
            premises=current.premises(),
        )
        current.proposal = (proposal,)
        return [proposal]

    def _watch_for_overlaps(self, current: Round) -> None:
        """The proof rules them out, so one that is heard means that an assumption is broken."""
        if self._rules not in ("reservations", "paper"):
            return
        occupancies = self._hearing.occupancies(current.observation.round)
        if current.observation.own.status != Status.ADRIFT:
            occupancies[self.vehicle] = current.own.occupancy
        known, self._overlaps = self._overlaps, check.overlapping(occupancies)
        for first, second in self._overlaps:
            if (first, second) not in known and not self.neighbours.pass_over(
                first, second, current.own
            ):
                text = f"heard that the plans of vehicles {first} and {second} overlap"
                self.membership.report("plans_overlap", text, urgent=True)

    def _drop(self, what: str, step: int) -> list[Message]:
        self.membership.report("invalid_message", f"dropped a malformed {what} for step {step}")
        return []


def _is_sound(observation: Observation, vehicle: int, near: set[int]) -> bool:
    """The `near` are those of its sightings."""
    plan = observation.own.plan
    numbers = observation.window + observation.x + observation.y + observation.yaw
    for sighting in observation.sightings:
        numbers += sighting.x + sighting.y + sighting.yaw
    for obstacle in observation.obstacles + observation.blockages + observation.added:
        numbers += sum(obstacle)
    return (
        observation.vehicle == plan.vehicle == vehicle
        and plan.step == observation.step
        and vehicle not in near
        and len(near) == len(observation.sightings)
        and observation.window >= 0
        and math.isfinite(numbers)
        and not (observation.signals and math.isnan(sum(map(sum, observation.signals))))
    )
