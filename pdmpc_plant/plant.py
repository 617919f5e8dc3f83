"""The plant as a state machine: it keeps time, opens the rounds and commits their plans.

Before step 0 it rehearses rounds until every planner has answered one, which proves every link.
In real time a round closes with the clock. In lock-step it closes when it is complete, and is
repeated from its start if it stalls, so that not even a restart changes the result.
"""

import math
import time

from pdmpc_core.messages import (
    Event,
    FleetState,
    Heartbeat,
    Message,
    Notice,
    Phase,
    Proposal,
    Role,
    Schedule,
    Status,
)
from pdmpc_core.scenario import Scenario
from pdmpc_plant.cars import Cars
from pdmpc_plant.ledger import Ledger
from pdmpc_plant.roster import COORDINATOR, Post, Roster, names
from pdmpc_plant.round import Pace, Round
from pdmpc_plant.ticks import Ticks
from pdmpc_plant.traffic import Traffic
from pdmpc_plant.watch import Watch

POLL = 0.05  # s between looks at who is still missing
REPEAT_AFTER = 2.0  # s for a rehearsal, or for a round in lock-step


class Plant:
    def __init__(
        self, scenario: Scenario, cars: Cars, run: int, lockstep: bool, monitored: bool
    ) -> None:
        self.deadline = -math.inf
        self.farewell: Notice | None = None
        self.waiting_for = ""  # what holds up the start
        self.started = False
        self.ledger = Ledger(scenario)
        self._scenario = scenario
        self._cars = cars
        self._run = run
        self._lockstep = lockstep
        self._roster = Roster(scenario, run, monitored)
        self._ticks = Ticks(run, self.ledger, self._roster)
        self._traffic = Traffic(scenario, cars.physical)
        self._watch = Watch(scenario)
        self._pace = Pace()
        self._phase = Phase.DRIVING
        self._round: Round | None = None
        self._rounds = 0
        self._unproven = set(scenario.vehicles)
        self._since = math.inf  # when the present wait began
        self._repeat_at = -math.inf
        self._epoch = self._wall_epoch = 0.0  # of step 0
        self._must_brake = self._must_finish = False

    @property
    def time(self) -> float:
        return self.ledger.time

    def pause(self) -> list[Message]:
        """Commit no more plans, so that everyone stops where the current one ends."""
        if self._phase == Phase.DRIVING:
            self._enter(Phase.PAUSED, Event("paused", 0, "paused", False))
        return []

    def resume(self) -> list[Message]:
        if self._phase in (Phase.PAUSED, Phase.EMERGENCY_STOP):
            self._enter(Phase.DRIVING, Event("resumed", 0, "resumed", False))
        return []

    def emergency_stop(self) -> list[Message]:
        """Brake from the next tick on, and stay until `resume`."""
        if self._phase in (Phase.DRIVING, Phase.PAUSED):
            self._must_brake = True
            self._enter(Phase.EMERGENCY_STOP, Event("emergency_stop", 0, "emergency stop"))
        return []

    def finish(self) -> list[Message]:
        """End the run with one last step."""
        if self.farewell is not None:
            return []
        self._must_finish = True
        return (
            self._step(self._since) if self.started else self._leave(0, "stopped before the start")
        )

    def receive(self, message: Message, now: float) -> list[Message]:
        if self.farewell is not None:
            return []
        if isinstance(message, Proposal):
            self._take(message, now)
        elif isinstance(message, Schedule):
            if message.run == self._run:
                self._pace.late += message.late + (message.round < self._rounds)
                if message.late and self.started and not self._lockstep:
                    text = f"{message.late} reports reached the coordinator too late"
                    self._watch.events.append(Event("late_message", 0, text))
        elif isinstance(message, Heartbeat):
            refusal = self._roster.hear(message, now)
            if self._roster.mismatch and not self.started:
                return self._leave(2, f"the nodes cannot start together: {self._roster.mismatch}")
            return [refusal] if refusal else []
        return []

    def wake(self, now: float) -> list[Message]:
        if self.farewell is not None or now < self.deadline:
            return []
        self._since = min(self._since, now)
        if not self.started:
            return self._start(now)
        if self._lockstep and self._round is not None and not self._round.complete:
            return self._repeat(now)
        return self._step(now)

    def _enter(self, phase: Phase, event: Event) -> None:
        self._phase = phase
        self._watch.events.append(event)

    def _leave(self, status: int, text: str) -> list[Message]:
        self.farewell = Notice(self._run, 0, status, text)
        self.deadline = math.inf
        return [self.farewell]

    def _take(self, proposal: Proposal, now: float) -> None:
        vehicle, current = proposal.plan.vehicle, self._round
        post = Role.PLANNER, vehicle
        if proposal.run != self._run:
            self._watch.dropped("foreign_run", vehicle, "it is from another run")
        elif not self._roster.instance(post):
            self._watch.dropped("unknown_vehicle", vehicle, "no such planner is in the fleet")
        elif proposal.instance != self._roster.instance(post):
            self._watch.dropped("duplicate_node", vehicle, "it is from a second planner")
        elif current is None or proposal.round != current.number or vehicle not in current.ticks:
            self._pace.late += 1
            if self.started and not self._lockstep:
                self._watch.dropped("late_message", vehicle, "its round was over")
        elif current.take(proposal, self._scenario):
            self._roster.heard(post, now)
            self._unproven.discard(vehicle)
            if self.started and self._lockstep and current.complete:
                # While the fleet is held, lock-step would race through the rest of the run.
                held = self._phase != Phase.DRIVING and not self._cars.physical
                self.deadline = self._since + self._scenario.profile.step_time if held else now
        else:
            self._watch.dropped("invalid_message", vehicle, "it is malformed")

    def _start(self, now: float) -> list[Message]:
        self.deadline = now + POLL
        self._roster.sweep(now)
        absent = self._roster.absent()
        silent = absent or [(Role.PLANNER, vehicle) for vehicle in sorted(self._unproven)]
        self.waiting_for = names(silent) or self._cars.missing(self.ledger)
        if not self.waiting_for:
            self.started, self._round = True, None
            self._epoch, self._wall_epoch = now, time.perf_counter()
            self._roster.forget_absences()
            return self._publish(now, None, False)
        timeout = self._scenario.settings.network.startup_timeout
        if now - self._since > timeout and (silent or not self._cars.physical):
            return self._leave(1, f"not ready after {timeout:g} s; waiting for {self.waiting_for}")
        if silent and not absent and now >= self._repeat_at:
            self._repeat_at = now + REPEAT_AFTER / 2
            return self._open(0, REPEAT_AFTER / 2)
        return []

    def _repeat(self, now: float) -> list[Message]:
        assert self._round is not None
        self._roster.sweep(now)
        waited = now - self._since
        if waited > self._scenario.settings.network.startup_timeout:
            posts: list[Post] = [(Role.PLANNER, vehicle) for vehicle in self._round.unanswered()]
            who = names(self._roster.absent() or posts)
            return self._leave(1, f"step {self._round.step} waited {waited:.0f} s for {who}")
        self.deadline = now + max(REPEAT_AFTER, waited / 2)  # a slow machine gets ever more time
        return self._open(1, 0.0)

    def _step(self, now: float) -> list[Message]:
        ledger, current, closed = self.ledger, self._round, None
        missed = current is not None and not current.complete and not self._must_finish
        commits = {}
        if current is not None and current.step <= ledger.step + 1:
            closed, self._round = current, None
            step_time = self._scenario.profile.step_time
            self._pace.review(closed, closed.complete and now - self._since < 1.5 * step_time)
            if self._phase == Phase.DRIVING and closed.revision == ledger.revision:
                adrift = {v for v in closed.proposals if ledger.states[v].status >= Status.ADRIFT}
                commits = {} if ledger.braking else closed.commits(adrift)
            if not self._must_finish:
                self._watch.review(closed)
        if not self._lockstep and not self._must_finish:
            self._roster.sweep(now)
        counting = self._phase == Phase.DRIVING and (
            self._lockstep or self._roster.is_heard(COORDINATOR)
        )
        ledger.advance(commits, counting, self._cars.physical)
        if self._must_brake:
            self._must_brake = False
            ledger.brake()
        return self._publish(now, closed, missed)

    def _publish(self, now: float, closed: Round | None, missed: bool) -> list[Message]:
        """Drive the cars, open the next round and tell the monitor."""
        ledger, scenario = self.ledger, self._scenario
        seen = self._cars.drive(ledger)
        obstacles = seen.obstacles + self._traffic.at(self.time)
        self._ticks.measure(seen, obstacles)
        for vehicle, state in ledger.states.items():
            if state.status <= Status.SILENT and not self._lockstep:
                heard = self._roster.is_heard((Role.PLANNER, vehicle))
                if heard != (state.status == Status.DRIVING):
                    ledger.set_status(vehicle, Status.DRIVING if heard else Status.SILENT)
        duration = scenario.settings.duration
        arrived = all(state.status >= Status.PARKED for state in ledger.states.values())
        finished = self._must_finish or arrived or 0 < duration <= self.time + 1e-6
        messages: list[Message] = []
        if not finished and self._round is None:
            span = 1 if self._lockstep else self._pace.span
            messages = self._open(
                span, 0.0 if self._lockstep else span * scenario.profile.step_time
            )
            self._since = now
        if not self._lockstep:
            self.deadline = self._epoch + (ledger.step + 1) * scenario.profile.step_time
        else:
            self.deadline = now + (REPEAT_AFTER if messages else 0.0)
        deadlocked = self._watch.deadlocked(ledger.states)
        events = (*self._roster.events, *seen.events, *ledger.events, *self._watch.events)
        self._roster.events, ledger.events, self._watch.events = [], [], []
        messages.append(
            FleetState(
                self._run,
                closed.number if closed else 0,
                ledger.step,
                self.time,
                time.perf_counter() - self._wall_epoch,
                Phase.FINISHED if finished else self._phase,
                tuple(ledger.states.values()),
                seen.vehicles,
                seen.motion.ravel(),
                tuple([o for o in obstacles if o.id not in ledger.states]),
                deadlocked,
                closed.seconds if closed else -1.0,
                missed,
                seen.tracking_error,
                events,
            )
        )
        return messages + self._leave(0, "the run is over") if finished else messages

    def _open(self, span: int, window: float) -> list[Message]:
        """Tick every planner for the step `span` steps from now."""
        self._rounds += 1
        self._round = Round(self._rounds, self.ledger.step + span, self.ledger.revision)
        self._round.ticks = self._ticks.for_round(self._rounds, span, window, self._cars.lead)
        return list(self._round.ticks.values())
