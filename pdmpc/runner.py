"""The whole fleet in one process: the nodes' state machines on a simulated network and clock.

Computing takes no simulated time, so without faults every round is complete, as in lock-step.
"""

import heapq
import math
import random
from collections import deque
from collections.abc import Callable, Iterable
from itertools import count

from pdmpc_coordinator.coordinator import Coordinator
from pdmpc_core.errors import InputError, RunError
from pdmpc_core.messages import (
    Assignment,
    FleetState,
    Heartbeat,
    Machine,
    Message,
    Proposal,
    Report,
    Schedule,
    Tick,
)
from pdmpc_core.scenario import Scenario
from pdmpc_planner.planner import Planner, PlanningTools
from pdmpc_plant.plant import Plant
from pdmpc_plant.simulator.factory import make_cars

Sink = Callable[[Message], None]

PLANT, COORDINATOR = -1, 0  # addresses; a planner's is its vehicle id
_RECEIVERS: dict[type, tuple[int, ...]] = {
    Report: (COORDINATOR,),
    Proposal: (COORDINATOR, PLANT),
    Schedule: (PLANT,),
    Heartbeat: (PLANT,),
}
_OBSERVED = (Report, Proposal, Schedule, FleetState)


class Runner:
    def __init__(self, scenario: Scenario, sink: Sink) -> None:
        if scenario.settings.plant not in ("ideal", "dynamic"):
            raise InputError(f"plant: {scenario.settings.plant} needs `pdmpc run` or `ros2 launch`")
        self.now = 0.0
        self.plant = Plant(scenario, make_cars(scenario), 1, lockstep=False, monitored=False)
        self.nodes: dict[int, Machine] = {}  # one that is taken out has crashed
        self._scenario = scenario
        self._sink = sink
        self._tools = PlanningTools(scenario)
        self._random = random.Random(scenario.settings.seed)
        self._serial = count(1)
        self._instant: deque[tuple[int, Message]] = deque()
        self._agenda: list[tuple[float, int, int, Message | None]] = []  # None wakes the node
        self._alarms: dict[int, float] = {}
        self._perfect = not (scenario.settings.message_loss or scenario.settings.message_delay)
        for address in (PLANT, COORDINATOR, *scenario.vehicles):
            self.start(address)

    def start(self, address: int) -> None:
        """Start a node, or start it anew."""
        node: Machine = self.plant
        if address == COORDINATOR:
            node = Coordinator(self._scenario, next(self._serial), timed=False)
        elif address != PLANT:
            node = Planner(self._scenario, address, next(self._serial), self._tools)
        self.nodes[address] = node
        self._set_alarm(address, node)

    def delays(self, message: Message, address: int) -> Iterable[float]:
        """After how long each copy of a message arrives. Faults begin with the first step."""
        settings = self._scenario.settings
        if self._perfect or not self.plant.started:
            return (0.0,)
        if self._random.random() < settings.message_loss:
            return ()
        return (self._random.random() * settings.message_delay,)

    def send(self, messages: Iterable[Message]) -> None:
        for message in messages:
            if isinstance(message, _OBSERVED):
                self._sink(message)
            if isinstance(message, (Tick, Assignment)):
                addresses: tuple[int, ...] = (message.vehicle,)
            else:
                addresses = _RECEIVERS.get(type(message), ())
            for address in addresses:
                for delay in self.delays(message, address):
                    if delay:
                        entry = self.now + delay, next(self._serial), address, message
                        heapq.heappush(self._agenda, entry)
                    else:
                        self._instant.append((address, message))

    def run(self, until: float = math.inf) -> None:
        """Go on to the end of the run, or until the fleet has driven for so many seconds."""
        plant = self.plant
        while plant.farewell is None:
            message: Message | None
            if self._instant:
                address, message = self._instant.popleft()
            elif plant.started and plant.time >= until:
                return
            else:
                due, _, address, message = heapq.heappop(self._agenda)
                self.now = max(self.now, due)
                if message is None:
                    if self._alarms.get(address) != due:
                        continue
                    del self._alarms[address]
            node = self.nodes.get(address)
            if node is not None:
                self.send(
                    node.wake(self.now) if message is None else node.receive(message, self.now)
                )
                if node.deadline < self._alarms.get(address, math.inf):
                    self._set_alarm(address, node)
        if plant.farewell.exit_status:
            raise RunError(plant.farewell.text)

    def _set_alarm(self, address: int, node: Machine) -> None:
        due = self._alarms[address] = node.deadline
        heapq.heappush(self._agenda, (due, next(self._serial), address, None))


def run_in_process(scenario: Scenario, sink: Sink) -> None:
    """Run to the end. The sink gets every report, proposal, schedule and fleet state."""
    Runner(scenario, sink).run()
