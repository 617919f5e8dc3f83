"""The plant on the lab's clock, between the lab's start and stop signals."""

import math

from pdmpc_core.messages import Message, Notice
from pdmpc_core.scenario import Scenario
from pdmpc_plant.accepted import AcceptedPlans
from pdmpc_plant.plant import Plant
from pdmpc_plant.tracking.cars import LabCars
from pdmpc_plant.tracking.link import SECOND, Bridge

POLL = 0.005  # s between looks at the lab


class _BridgedCars(LabCars):
    def __init__(self, scenario: Scenario, bridge: Bridge) -> None:
        super().__init__(scenario, scenario.vehicles, bridge, scenario.settings.lab.simulated_time)
        self._bridge = bridge
        self._announced = False

    def missing(self, plans: AcceptedPlans) -> str:
        """First called once all nodes are there, which is when we are ready."""
        bridge = self._bridge
        if not self._announced:
            self._announced = True
            bridge.announce(self._fleet)
        if bridge.start is None:
            return "the lab's start signal; if the lab does not see us, try `pdmpc doctor`"
        if bridge.now() < bridge.start:
            return f"the lab's start time, in {(bridge.start - bridge.now()) / SECOND:.0f} s"
        return super().missing(plans)


class LabSession:
    """A `Machine` around the plant.

    In simulated time the lab waits for our answer to each state list, and the plant runs in
    lock-step, one step whenever the lab's clock has reached it.
    """

    def __init__(self, scenario: Scenario, bridge: Bridge, run: int) -> None:
        self.deadline = -math.inf
        self._bridge = bridge
        self._simulated = scenario.settings.lab.simulated_time
        self._cars = _BridgedCars(scenario, bridge)
        self.plant = Plant(scenario, self._cars, run, lockstep=self._simulated, monitored=True)
        self._unanswered = False
        self._clock = -math.inf

    @property
    def farewell(self) -> Notice | None:
        return self.plant.farewell

    def receive(self, message: Message, now: float) -> list[Message]:
        answers = self.plant.receive(message, self._time(now))
        if self._simulated and self._is_step_due():
            self.deadline = min(self.deadline, self.plant.deadline)
        return answers

    def wake(self, now: float) -> list[Message]:
        plant, cars = self.plant, self._cars
        if listed := self._bridge.poll():
            cars.watch(listed)
            self._unanswered = True
        if self._bridge.stopped:
            return plant.finish()
        messages = plant.wake(self._time(now)) if self._is_step_due() else []
        if self._unanswered and self._may_answer():
            self._unanswered = False
            cars.answer()
        self.deadline = now + POLL
        if self._is_step_due():
            self.deadline = min(self.deadline, now + plant.deadline - self._time(now))
        return messages

    def _time(self, now: float) -> float:
        """The plant's clock. In simulated time it only times out nodes, so it stays the wall's."""
        self._clock = max(self._clock, now if self._simulated else self._bridge.now() / SECOND)
        return self._clock

    def _is_step_due(self) -> bool:
        tick = self._cars.next_tick
        return not self._simulated or tick is None or tick <= self._bridge.now()

    def _may_answer(self) -> bool:
        if not self._simulated:
            return self.plant.started
        if not self.plant.started:  # the lab's clock would race on while the planners anchor
            return not self.plant.start.anchoring
        return not self._is_step_due()

    def leave(self) -> None:
        """The last word to the cars, however the run ended."""
        if not self.plant.started:
            return
        if self._bridge.stopped:
            # The lab brakes for a second and then obeys again, also commands that were under way.
            self._cars.halt()
        else:
            self._cars.answer()
