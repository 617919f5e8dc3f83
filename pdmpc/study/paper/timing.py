"""How long a round would take with a computer for each vehicle, measured in one process."""

import time
from collections import defaultdict, deque
from collections.abc import Iterable

from pdmpc.runner import COORDINATOR, Runner, Sink
from pdmpc_core.messages import Clearance, Message, Proposal
from pdmpc_core.scenario import Scenario


class TimedRunner(Runner):
    """Each node has a clock that runs while it computes. It takes messages as they were sent.

    The clocks start when the coordinator has the last report. So a step's time is that of
    prioritizing, and of planning along the slowest chain. Messages take none.
    """

    def __init__(self, scenario: Scenario, sink: Sink) -> None:
        self.seconds: dict[int, float] = defaultdict(float)  # of the processor, by step
        self._clocks: dict[int, float] = defaultdict(float)
        self._sent: dict[int, float] = defaultdict(float)  # by the message's identity
        self._mark = time.process_time()
        super().__init__(scenario, sink)

    def deliver(self, address: int, message: Message | None) -> None:
        if message is not None:
            self._clocks[address] = max(self._clocks[address], self._sent[id(message)])
        self._mark = time.process_time()
        super().deliver(address, message)
        while address > COORDINATOR and self.nodes[address].deadline <= self.now:
            super().deliver(address, None)  # it has only paused to send
        self._charge(address)

    def send(self, sender: int, messages: Iterable[Message]) -> None:
        messages = list(messages)
        if sender == COORDINATOR and any(isinstance(m, Clearance) for m in messages):
            self._clocks.clear()
            self._sent.clear()
        elif sender > COORDINATOR:  # where a group decides jointly, no clearance is delivered
            self._clocks.setdefault(sender, self._clocks[COORDINATOR])
        clock = self._charge(sender)
        for message in messages:
            self._sent[id(message)] = clock
            if isinstance(message, Proposal):
                self.seconds[message.plan.step] = max(self.seconds[message.plan.step], clock)
        super().send(sender, messages)
        self._instant = deque(sorted(self._instant, key=lambda entry: self._sent[id(entry[1])]))
        self._mark = time.process_time()

    def _charge(self, address: int) -> float:
        """Returns the node's clock."""
        began, self._mark = self._mark, time.process_time()
        self._clocks[address] += self._mark - began
        return self._clocks[address]
