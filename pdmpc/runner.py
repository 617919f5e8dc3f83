# cython: annotation_typing=False, auto_pickle=True
"""The whole fleet in one process: the nodes' state machines on a simulated network and clock.

Computing takes no simulated time, so without faults every round is complete, as in lock-step.
"""

import heapq
import math
import random
import time
from collections import deque
from collections.abc import Callable, Iterable
from itertools import count

from pdmpc.evaluation.assembly import Assembly
from pdmpc.joint.planner import JointPlanner, joint_method
from pdmpc.timing import StepTimer
from pdmpc_coordinator.coordinator import Coordinator
from pdmpc_core.errors import InputError, RunError
from pdmpc_core.messages import (
    Admission,
    Bid,
    Choice,
    Clearance,
    Command,
    Feedback,
    FleetState,
    Heartbeat,
    Machine,
    Message,
    Observation,
    PartialState,
    Prediction,
    Proposal,
    Receipt,
    Report,
    Schedule,
)
from pdmpc_core.scenario import Scenario
from pdmpc_planner.protocol.planner import Planner
from pdmpc_planner.protocol.tools import PlanningTools
from pdmpc_plant.protocol.plant import Plant
from pdmpc_plant.simulator.factory import make_cars

Sink = Callable[[Message], None]

# A planner's address is its vehicle id, and a plant's is minus that of its first car.
COORDINATOR = 0
_OBSERVED = (Report, Proposal, Schedule, Receipt)


class Runner:
    def __init__(
        self,
        scenario: Scenario,
        sink: Sink,
        plant_each: bool = False,
        clock: Callable[[], float] = time.perf_counter,
    ) -> None:
        """There is one plant for all cars, or one for each. The `clock` only times the steps."""
        self.timer = StepTimer(clock, scenario.settings.planning.prioritizer.use == "explorative")
        self.now = 0.0
        self.nodes: dict[int, Machine] = {}  # one that is taken out has crashed
        self._scenario = scenario
        self._sink = sink
        self._assembly = Assembly(len(scenario.vehicles))
        joint = joint_method(scenario.settings.planning)
        self._joint = JointPlanner(scenario, self.nodes) if joint else None
        self._tools = PlanningTools(scenario)
        self._random = random.Random(scenario.settings.seed)
        self._serial = count(1)
        self._instant: deque[tuple[int, Message]] = deque()
        self._agenda: list[tuple[float, int, int, Message | None]] = []  # None wakes the node
        self._alarms: dict[int, float] = {}
        self._addresses: dict[int, int] = {}  # by instance
        self._perfect = not (scenario.settings.message_loss or scenario.settings.message_delay)
        groups = [(v,) for v in scenario.vehicles] if plant_each else [scenario.vehicles]
        self._plant_of = {vehicle: -group[0] for group in groups for vehicle in group}
        made = {-group[0]: self.make_plant(group) for group in groups}
        self.plants = {address: plant for address, (plant, _) in made.items()}
        self._keepers = {address: keeper for address, (_, keeper) in made.items()}
        self._leader = -scenario.vehicles[0]
        self.plant = self.plants[self._leader]
        self._planners = {*scenario.vehicles, *scenario.joiners}
        for address in (*self.plants, COORDINATOR, *scenario.vehicles, *scenario.joiners):
            self.start(address)

    def make_plant(self, vehicles: tuple[int, ...]) -> tuple[Plant, Machine]:
        """With the node that runs it."""
        scenario = self._scenario
        if scenario.settings.plant not in ("ideal", "dynamic"):
            raise InputError(f"plant: {scenario.settings.plant} needs `pdmpc run` or `ros2 launch`")
        cars = make_cars(scenario, vehicles)
        plant = Plant(scenario, cars, vehicles[0], lockstep=False, monitored=False)
        return plant, plant

    def start(self, address: int) -> None:
        """Start a node, or start it anew."""
        node: Machine
        if address == COORDINATOR:
            node = self.coordinator = Coordinator(self._scenario, next(self._serial), timed=False)
        elif address in self.plants:
            node = self._keepers[address]
        else:
            node = Planner(self._scenario, address, next(self._serial), self._tools)
        self.nodes[address] = node
        self._set_alarm(address, node)

    def delays(self, message: Message, sender: int, receiver: int) -> Iterable[float]:
        """After how long each copy of a message arrives. Faults begin with the first step."""
        settings = self._scenario.settings
        if self._perfect or not self.plant.started:
            return (0.0,)
        if self._random.random() < settings.message_loss:
            return ()
        return (self._random.random() * settings.message_delay,)

    def send(self, sender: int, messages: Iterable[Message]) -> None:
        if self._joint and sender == COORDINATOR:
            messages = self._decide_jointly(self._joint, list(messages))
        for message in messages:
            self.timer.sent(sender, message, self.now)
            if isinstance(message, FleetState):
                self._sink(self.timer.timed(message))
            elif isinstance(message, _OBSERVED):
                self._sink(message)
                if isinstance(message, Receipt):
                    self._recruit(message)
            elif isinstance(message, PartialState):
                for state in self._assembly.add(PartialState(self.timer.timed(message.state))):
                    self._sink(state)
            for receiver in self._receivers(sender, message):
                for delay in self.delays(message, sender, receiver):
                    if delay:
                        entry = self.now + delay, next(self._serial), receiver, message
                        heapq.heappush(self._agenda, entry)
                    else:
                        self._instant.append((receiver, message))

    def command(self, command: Command) -> None:
        """It reaches the plants at once, whatever the network."""
        for address, plant in self.plants.items():
            self.send(address, plant.receive(command, self.now))

    def finish(self) -> None:
        self.send(self._leader, self.plant.finish())
        self.run()

    def _decide_jointly(self, joint: JointPlanner, messages: list[Message]) -> list[Message]:
        """Takes the clearances out of the coordinator's messages. They come with their schedule."""
        clearances = [message for message in messages if isinstance(message, Clearance)]
        rest: list[Message] = []
        for message in messages:
            if isinstance(message, Schedule):
                begun = self.timer.clock()
                message, decided = joint.decide(message, clearances, self.now)
                self.timer.charge(decided, self.timer.clock() - begun, after=COORDINATOR)
                for vehicle, proposal in decided.items():
                    self.send(vehicle, proposal)
                    self._set_alarm(vehicle, self.nodes[vehicle])
            if not isinstance(message, Clearance):
                rest.append(message)
        return rest

    def _recruit(self, receipt: Receipt) -> None:
        vehicle = receipt.joining
        if vehicle and vehicle not in self._planners:
            self._planners.add(vehicle)
            self.start(vehicle)

    def _receivers(self, sender: int, message: Message) -> Iterable[int]:
        if isinstance(message, Prediction):
            return message.receivers
        if isinstance(message, (Observation, Clearance, Choice)):
            return (message.vehicle,)
        if isinstance(message, (Report, Bid)):
            return (COORDINATOR,)
        if isinstance(message, Proposal):
            return (self._plant_of.get(sender, self._leader),)
        if isinstance(message, (FleetState, PartialState, Receipt, Feedback)):
            return ()
        if isinstance(message, Admission):
            return (self._addresses[message.instance],)
        if isinstance(message, Heartbeat):
            self._addresses[message.instance] = sender
        return [plant for plant in self.plants if plant != sender]

    def run(self, until: float = math.inf) -> None:
        """Go on to the end of the run, or until the fleet has driven for so many seconds."""
        plant = self.plant
        while plant.farewell is None or self._others_finish():
            message: Message | None
            if self._instant:
                address, message = self._instant.popleft()
            elif plant.started and plant.time >= until and not (plant.farewell or self._paused()):
                return
            else:
                due, _, address, message = heapq.heappop(self._agenda)
                self.now = max(self.now, due)
                if message is None:
                    if self._alarms.get(address) != due:
                        continue
                    del self._alarms[address]
            self.deliver(address, message)
        for state in self._assembly.drain():
            self._sink(state)
        if plant.farewell.exit_status:
            raise RunError(plant.farewell.text)

    def deliver(self, address: int, message: Message | None) -> None:
        """Or wake the node, if there is no message."""
        node, now = self.nodes.get(address), self.now
        if node is None:
            return
        if address >= COORDINATOR:
            answers = self.timer.serve(address, node, message, now)
        else:
            answers = node.wake(now) if message is None else node.receive(message, now)
            if type(message) is Proposal:
                self.timer.reached_plant(message, now)
        if answers:
            self.send(address, answers)
        if node.deadline < self._alarms.get(address, math.inf):
            self._set_alarm(address, node)

    def _paused(self) -> bool:
        """Whether a planner is due to go on at once, in the middle of its round."""
        return any(at > COORDINATOR and due <= self.now for at, due in self._alarms.items())

    def _others_finish(self) -> bool:
        """Whether a plant has yet to take its last step."""
        return any(
            plant.started and plant.farewell is None and address in self.nodes
            for address, plant in self.plants.items()
        )

    def _set_alarm(self, address: int, node: Machine) -> None:
        due = self._alarms[address] = node.deadline
        heapq.heappush(self._agenda, (due, next(self._serial), address, None))


def run_in_process(scenario: Scenario, sink: Sink) -> None:
    """Run to the end. The sink gets every report, proposal, schedule, receipt and state."""
    Runner(scenario, sink).run()
