# cython: annotation_typing=False, auto_pickle=True
"""One planner's progress through one round: whom it has told, whom it waits for, and until when."""

import math
from collections.abc import Iterable, Sequence
from typing import NamedTuple

from pdmpc_core.messages import (
    Clearance,
    Message,
    Observation,
    Plan,
    Prediction,
    Premises,
    Proposal,
    Report,
    Shunt,
)
from pdmpc_core.records import record
from pdmpc_planner.method.agents import Agent
from pdmpc_planner.method.situation import Situation
from pdmpc_planner.policy.passages import Errand
from pdmpc_planner.protocol.exploration import Exploration
from pdmpc_planner.safety.closed_ground import ClosedGround

PREDICTIONS_DUE = 0.35  # of the round's window
REPORT_AGAIN = 0.45, 0.72  # the same: before the coordinator stops waiting, and after it has
SEARCH_SHARE = 0.7  # of a level's time; the messages need the rest
SHORTEST_SEARCH = 1e-3  # s
ASKS = 2  # in one wait with a deadline; each comes after half of the time that is left
LONGEST_PAUSE = 0.25  # s between two, which is all there is to go by without a deadline


@record
class Past(NamedTuple):
    """What is told of the last decision."""

    step: int = -1
    seconds: float = 0.0
    work: int = 0
    shunt: Shunt | None = None
    intention: tuple[int, ...] = ()
    blockers: tuple[int, ...] = ()
    errand: Errand | None = None


class Round:
    def __init__(
        self,
        observation: Observation,
        own: Agent,
        past: Past,
        lossy: bool,
        now: float,
    ) -> None:
        """It repeats messages only if the network is `lossy`. On a slow one that would do harm."""
        self._lossy = lossy
        self.observation = observation
        self.own = own
        self.past = past
        self.promise: tuple[int, ...] = ()
        self.closed_ground = ClosedGround()
        self.claim: tuple[Plan, ...] = ()
        self.shunt: tuple[Shunt, ...] = ()
        self.errand: Errand | None = None
        self.report: Report | None = None
        self.situation: Situation | None = None  # that it reported from
        self.stale = False  # a prediction has come since
        self.clearance: Clearance | None = None
        self.exploration: Exploration | None = None
        self.cleared = now
        self.search_seconds = 0.0  # 0 where only work is counted
        self.new_plan: tuple[Plan, ...] = ()
        self.proposal: tuple[Proposal, ...] = ()
        self.told: set[int] = set()
        self.unheard: set[int] = set()  # neighbours whose prediction is expected
        self.awaited: set[int] = set()  # predecessors whose new plan is
        self._opened = now
        self.wait(PREDICTIONS_DUE * observation.window or math.inf, now)

    @property
    def deadline(self) -> float:
        return self.give_up_at if self.give_up_at < self._ask_at else self._ask_at

    @property
    def row(self) -> int | None:
        """The order for which it decides next, if it explores."""
        return self.exploration.row if self.exploration else None

    @property
    def turn(self) -> Clearance | None:
        """Under which it decides next, if it has yet to."""
        if self.exploration is None:
            return self.clearance
        return None if self.row is None else self.exploration.clearances[self.row]

    def window(self, now: float) -> float:
        """What is left of it."""
        window = self.observation.window
        return window and max(window - (now - self._opened), SHORTEST_SEARCH)

    def begin_search(self, clearance: Clearance, now: float) -> None:
        """It gets this level's share of the time that is left."""
        self.stop_waiting()
        if clearance.seconds:
            left = clearance.seconds - (now - self.cleared)
            share = SEARCH_SHARE / (clearance.levels - clearance.level + 1)
            self.search_seconds = max(share * left, SHORTEST_SEARCH)

    def wait(self, seconds: float, now: float) -> None:
        self.give_up_at = now + seconds
        self._asks = 0
        self._plan_to_ask(now)

    def await_clearance(self, report: Report, now: float) -> None:
        self.report, self.give_up_at = report, math.inf
        self._plan_to_report(now)

    def stop_waiting(self) -> None:
        self.give_up_at = self._ask_at = math.inf

    def ask(self, now: float) -> list[Message]:
        """Repeat the last message to all who owe an answer, if that is due."""
        if now < self._ask_at:
            return []
        if self.report and not self.clearance:
            self._plan_to_report(now)
            return [self.report._replace(window=self.window(now))]
        self._asks += 1
        self._plan_to_ask(now)
        if self.exploration and self.exploration.bid:
            return [self.exploration.bid]
        return [*self.tell(sorted(self.unheard | self.awaited), asks=True)]

    def answer(self, asker: int) -> list[Prediction]:
        """Only a successor gets the new plan, so that a repeat changes nothing."""
        if self.exploration:
            return self.tell([asker], rows=self.exploration.owed_to(asker))
        follows = self.clearance is not None and asker in self.clearance.successors
        return self.tell([asker], self.new_plan if follows else ())

    def close(self, asker: int) -> list[Prediction]:
        """Answer one who is in a later round, whose observation must have been lost.

        The car drives one of this round's two plans, and that is all that the asker needs to know.
        """
        self.new_plan = self.new_plan or (self.observation.own.plan,)
        self.stop_waiting()
        return self.tell([asker], self.new_plan)

    def tell(
        self,
        receivers: Iterable[int],
        new_plan: tuple[Plan, ...] = (),
        asks: bool = False,
        rows: Sequence[int] = (),
    ) -> list[Prediction]:
        observation, receivers = self.observation, tuple(receivers)
        self.told.update(receivers)
        trials = [self.exploration.trials[row].plan for row in rows] if self.exploration else []
        prediction = Prediction(
            run=observation.run,
            round=observation.round,
            coordinator=observation.coordinator,
            x=observation.x,
            y=observation.y,
            yaw=observation.yaw,
            asks=asks,
            current=observation.own,
            claim=self.claim,
            new_plan=new_plan,
            receivers=receivers,
            shunt=self.shunt,
            speed=observation.task.speed,
            promise=self.promise,
            trials=tuple(trials),
            rows=tuple(rows),
            passage=(errand.claim,) if (errand := self.past.errand) and errand.claim else (),
        )
        return [prediction] if receivers else []

    def premises(self) -> tuple[Premises, ...]:
        situation, clearance = self.situation, self.clearance
        if situation is None or clearance is None:
            return ()
        own = situation.task, self.promise, self.shunt, situation.intention
        return (Premises(*own, clearance.give_way, clearance.early, situation.halt),)

    def _plan_to_report(self, now: float) -> None:
        times = [self._opened + share * self.observation.window for share in REPORT_AGAIN]
        self._ask_at = min([due for due in times if due > now and self._lossy], default=math.inf)

    def _plan_to_ask(self, now: float) -> None:
        endless = self.give_up_at == math.inf
        pause = min((self.give_up_at - now) / 2, LONGEST_PAUSE if endless else math.inf)
        self._ask_at = now + pause if endless or (self._lossy and self._asks < ASKS) else math.inf
