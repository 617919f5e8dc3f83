"""How long a round would take with a computer for each vehicle, measured in one process."""

import time
from collections import defaultdict
from collections.abc import Iterable

from pdmpc.runner import COORDINATOR, Runner, Sink
from pdmpc_core.messages import Clearance, Message, Proposal
from pdmpc_core.scenario import Scenario


class TimedRunner(Runner):
    """Each node has a clock that runs while it computes, and jumps to that of whom it hears.

    The clocks start when the coordinator has the last report. So a step's time is that of
    prioritizing, and of planning along the slowest chain. Messages take none.
    """

    def __init__(self, scenario: Scenario, sink: Sink) -> None:
        self.seconds: dict[int, float] = defaultdict(float)  # of the processor, by step
        self._clocks: dict[int, float] = {}
        self._start = 0.0  # of every clock
        self._mark = time.process_time()
        super().__init__(scenario, sink)

    def send(self, sender: int, messages: Iterable[Message]) -> None:
        messages, spent = list(messages), time.process_time() - self._mark
        if sender == COORDINATOR and any(isinstance(m, Clearance) for m in messages):
            self._clocks, self._start = {}, spent
        else:
            self._clocks[sender] = self._clock(sender) + spent
        for message in messages:
            if isinstance(message, Proposal):
                step = message.plan.step
                self.seconds[step] = max(self.seconds[step], self._clock(sender))
        self._mark = time.process_time()
        super().send(sender, messages)
        self._mark = time.process_time()

    def delays(self, message: Message, sender: int, receiver: int) -> Iterable[float]:
        self._clocks[receiver] = max(self._clock(receiver), self._clock(sender))
        return super().delays(message, sender, receiver)

    def _clock(self, address: int) -> float:
        return self._clocks.get(address, self._start)
