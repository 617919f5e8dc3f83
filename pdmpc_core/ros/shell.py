"""The ROS side of a node: it carries messages to and from a state machine.

It waits on a wait set of its own. rclpy's executors rebuild theirs for every message, which for
a fleet on one computer costs more than all the planning.
"""

import gc
import signal
import sys
import time
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Any

import pdmpc_msgs.msg
import rclpy
from rclpy.duration import Duration
from rclpy.impl.implementation_singleton import rclpy_implementation
from rclpy.parameter import Parameter
from rclpy.qos import DurabilityPolicy, HistoryPolicy, QoSProfile, ReliabilityPolicy
from rclpy.signals import SignalHandlerOptions

from pdmpc_core.messages import Clearance, Machine, Message, Observation, Prediction
from pdmpc_core.ros import network, wire
from pdmpc_core.ros.topics import topic
from pdmpc_core.settings.network import NetworkSettings
from pdmpc_core.terminal import tell

LONGEST_WAIT = 0.25  # s; Python sees a signal only between two waits
_LONGEST_DRAIN = 5000  # messages from one topic: all that Fast DDS queues, but no endless flood

# The step's protocol outlives a loss, and a repeated message would come too late for it. So
# those who act on a message take it as it comes, and only those who record it insist.
LATEST = QoSProfile(depth=2, reliability=ReliabilityPolicy.BEST_EFFORT)
PROMPT = QoSProfile(depth=400, reliability=ReliabilityPolicy.BEST_EFFORT)
RELIABLE = QoSProfile(depth=10)
QUEUED = QoSProfile(depth=400)
LATCHED = QoSProfile(depth=1, durability=DurabilityPolicy.TRANSIENT_LOCAL)
KEPT = QoSProfile(depth=100, durability=DurabilityPolicy.TRANSIENT_LOCAL)
COMPLETE = QoSProfile(history=HistoryPolicy.KEEP_ALL, durability=DurabilityPolicy.TRANSIENT_LOCAL)


@dataclass
class _Inbox:
    kind: type[Message]
    subscription: Any
    wakes: bool
    warned: bool = False


class Shell:
    def __init__(self, name: str, namespace: str, settings: NetworkSettings) -> None:
        self.signals: set[int] = set()  # those that were caught
        self.context = rclpy.Context()
        with network.configured(settings):
            rclpy.init(
                args=[*sys.argv, "--ros-args", "--disable-external-lib-logs"],
                context=self.context,
                domain_id=network.domain_id(settings),
                signal_handler_options=SignalHandlerOptions.NO,
            )
            self.node = self._create_node(name, namespace)
        self._publishers: dict[tuple[type, int], Any] = {}
        self._inboxes: list[_Inbox] = []
        self._services: list[Any] = []
        self._wait_set: Any = None

    def _create_node(self, name: str, namespace: str, arguments: Iterable[str] = ()) -> Any:
        """Every endpoint is announced to every other process, so none is there idly."""
        return rclpy.create_node(
            name,
            namespace=namespace,
            context=self.context,
            cli_args=list(arguments),
            enable_rosout=False,
            start_parameter_services=False,
            parameter_overrides=[Parameter("start_type_description_service", value=False)],
        )

    def companion(self, name: str) -> Any:
        """A second node in this process. A launcher's name for the first does not apply to it."""
        own_name = "--ros-args", "--remap", f"__node:={name}"
        return self._create_node(name, self.node.get_namespace(), own_name)

    def __enter__(self) -> "Shell":
        return self

    def __exit__(self, *_: object) -> None:
        if self._wait_set is not None:
            self._wait_set.destroy_when_not_in_use()
        self.node.destroy_node()
        self.context.try_shutdown()
        self.context.destroy()

    @property
    def interrupted(self) -> bool:
        return bool(self.signals)

    def stop_on(self, *signals: signal.Signals) -> None:
        """From now on these signals only set `interrupted`."""
        for number in signals:
            signal.signal(number, lambda caught, _: self.signals.add(caught))

    def advertise(self, kind: type[Message], qos: QoSProfile, vehicle: int = 0) -> Any:
        """Returns the publisher, which may be there already."""
        if (kind, vehicle) not in self._publishers:
            ros_type, name = getattr(pdmpc_msgs.msg, kind.__name__), topic(kind, vehicle)
            self._publishers[kind, vehicle] = self.node.create_publisher(ros_type, name, qos)
        return self._publishers[kind, vehicle]

    def subscribe(
        self, kind: type[Message], qos: QoSProfile, vehicle: int = 0, wakes: bool = True
    ) -> Any:
        """Topics are read in this order. One that does not wake is read whenever another does."""
        ros_type = getattr(pdmpc_msgs.msg, kind.__name__)
        subscription = self.node.create_subscription(
            ros_type, topic(kind, vehicle), lambda _: None, qos, raw=True
        )
        self._inboxes.append(_Inbox(kind, subscription, wakes))
        return subscription

    def serve(self, ros_type: type, name: str, answer: Callable[[], Any]) -> None:
        self._services.append(self.node.create_service(ros_type, name, lambda *_: answer()))

    def send(self, messages: Iterable[Message]) -> None:
        for message in messages:
            if isinstance(message, Prediction):
                self.publish(message, message.receivers)
            elif isinstance(message, (Observation, Clearance)):
                self.publish(message, (message.vehicle,))
            else:
                self.publish(message, (0,))

    def publish(self, message: Message, vehicles: Iterable[int]) -> None:
        """On these vehicles' topics, with 0 for the fleet's.

        A topic that was not advertised is opened now, and its first message may be lost.
        """
        kind, data = type(message), wire.encode(message)
        for vehicle in vehicles:
            self.advertise(kind, LATEST, vehicle).publish(data)

    def flush(self, seconds: float) -> None:
        """Wait until what was sent reliably has arrived, but no longer than this."""
        end = time.monotonic() + seconds
        for publisher in self._publishers.values():
            publisher.wait_for_all_acked(Duration(seconds=max(end - time.monotonic(), 0)))

    def exchange(self, machine: Machine) -> list[Message]:
        """Wait for a message or the deadline, and serve the machine. Returns all that passed."""
        passed: list[Message] = []
        for message in self.receive(machine.deadline - time.monotonic()):
            answers = machine.receive(message, time.monotonic())
            self.send(answers)
            passed += message, *answers
        now = time.monotonic()
        if now >= machine.deadline:
            due = machine.wake(now)
            self.send(due)
            passed += due
        return passed

    def receive(self, seconds: float) -> list[Message]:
        """All that has come, after waiting at most so long for the first. Answers the services."""
        ready = self._wait(min(max(seconds, 0), LONGEST_WAIT))
        asked = self._wait_set.get_ready_entities("service") if self._services else ()
        for service in self._services:
            if service.handle.pointer in asked:
                request, header = service.handle.service_take_request(service.srv_type.Request)
                if header is not None:
                    service.send_response(service.callback(request, None), header)
        messages: list[Message] = []
        for inbox in self._inboxes:
            if not inbox.wakes or inbox.subscription.handle.pointer in ready:
                self._drain(inbox, messages)
        return messages

    def _wait(self, seconds: float) -> list[int]:
        if self._wait_set is None:
            counts = len(self._inboxes), 0, 0, 0, len(self._services), 0
            self._wait_set = rclpy_implementation.WaitSet(*counts, self.context.handle)
            gc.freeze()  # start-up is over, and what it built need not be searched for garbage
        wait_set = self._wait_set
        wait_set.clear_entities()
        for inbox in self._inboxes:
            if inbox.wakes:
                wait_set.add_subscription(inbox.subscription.handle)
        for service in self._services:
            wait_set.add_service(service.handle)
        wait_set.wait(int(seconds * 1e9))
        ready: list[int] = wait_set.get_ready_entities("subscription")
        return ready

    def _drain(self, inbox: _Inbox, messages: list[Message]) -> None:
        subscription = inbox.subscription
        for _ in range(_LONGEST_DRAIN):
            taken = subscription.handle.take_message(subscription.msg_type, True)
            if taken is None:
                return
            try:
                messages.append(wire.decode(inbox.kind, taken[0]))
            except ValueError as error:
                if not inbox.warned:
                    tell(f"{subscription.topic_name}: {error}; do all nodes run the same release?")
                inbox.warned = True
