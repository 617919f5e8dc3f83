# cython: annotation_typing=False, auto_pickle=True
"""How long a step would take with a computer for each node, measured in one process.

Each node has a clock that runs while it computes, and that waits for the messages which it gets.
So a step takes as long as its longest chain. The clocks only watch: no node reads them, and they
do not order the messages.
"""

import math
from collections import defaultdict
from collections.abc import Callable, Iterable
from dataclasses import dataclass

from pdmpc_core.messages import (
    Clearance,
    FleetState,
    Machine,
    Message,
    Observation,
    Prediction,
    Proposal,
)
from pdmpc_planner.protocol.planner import Planner


@dataclass
class _Round:
    opened: float
    window: float  # s that it has
    seconds: float = 0.0  # until its latest proposal


class StepTimer:
    """`now` is the simulated time, in which computing takes none."""

    def __init__(self, clock: Callable[[], float], explores: bool) -> None:
        self.clock = clock
        self.coupling = 0.0  # s from the latest observations until the coordinator could rank
        self._explores = explores
        self._opened = 0.0
        self._rounds: dict[int, _Round] = {}  # by number
        self._busy_until: dict[int, float] = {}  # by address
        self._lags: dict[int, float] = {}  # s after `now` at which each message left, by identity
        self._trials: dict[int, dict[int, float]] = defaultdict(dict)  # arrival by address and row
        self._tried: dict[int, int] = {}  # rows so far, by address

    def serve(self, at: int, node: Machine, message: Message | None, now: float) -> list[Message]:
        """The answers of a planner or the coordinator. It is woken if there is no message."""
        begun = self.clock()
        answers = node.wake(now) if message is None else node.receive(message, now)
        seconds = self.clock() - begun
        arrival, free = now + self._lags.get(id(message), 0.0), self._busy_until.get(at, now)
        if self._explores and isinstance(node, Planner):
            self._busy_until[at] = self._explore(at, node, message, arrival, seconds, now)
            return answers
        start = arrival if arrival > free else free
        self._busy_until[at] = start + seconds
        if answers and Clearance in map(type, answers):
            self.coupling = start - self._opened
        return answers

    def charge(self, addresses: Iterable[int], seconds: float, after: int) -> None:
        """For work that these nodes do together, once the node `after` has done its own."""
        self._busy_until |= dict.fromkeys(addresses, self._busy_until[after] + seconds)

    def sent(self, sender: int, message: Message, now: float) -> None:
        if type(message) is Observation and message.round not in self._rounds:
            self._open(message, now)
        lag = self._busy_until.get(sender, now) - now
        self._lags[id(message)] = lag if lag > 0 else 0.0

    def reached_plant(self, proposal: Proposal, now: float) -> None:
        if current := self._rounds.get(proposal.round):
            arrival = now + self._lags.get(id(proposal), 0.0)
            current.seconds = max(current.seconds, arrival - current.opened)

    def timed(self, state: FleetState) -> FleetState:
        """The plant has timed all nodes together."""
        closed = self._rounds.get(state.round)
        if closed is None or state.step_seconds < 0:
            return state
        late = closed.seconds > (closed.window or math.inf)
        return state._replace(step_seconds=closed.seconds, missed=state.missed or late)

    def _open(self, observation: Observation, now: float) -> None:
        """Each round begins with idle nodes. The one before has yet to show in a state."""
        self._rounds = dict(list(self._rounds.items())[-1:])
        self._rounds[observation.round] = _Round(now, observation.window)
        self._opened = now
        for memory in (self._busy_until, self._lags, self._trials, self._tried):
            memory.clear()

    def _explore(
        self,
        at: int,
        planner: Planner,
        message: Message | None,
        arrival: float,
        seconds: float,
        now: float,
    ) -> float:
        """When the planner is done. A trial that it hears holds up only its own for that order."""
        heard = self._trials[at]
        if isinstance(message, Prediction) and message.rows:
            heard |= {row: max(arrival, heard.get(row, now)) for row in message.rows}
            arrival = now
        done = max(arrival, self._busy_until.get(at, now))
        current = planner.round
        is_open = current and current.observation.round == max(self._rounds)
        explored = current.exploration if current and is_open else None
        rows = list(explored.trials)[self._tried.get(at, 0) :] if explored else []
        if not rows:
            return done + seconds
        self._tried[at] = self._tried.get(at, 0) + len(rows)
        for row in rows:
            done = max(done, heard.get(row, now)) + seconds / len(rows)
        return done
