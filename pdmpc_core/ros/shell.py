"""The ROS side of a node: it carries messages to and from a state machine."""

import gc
import re
import signal
import sys
import time
from collections.abc import Callable, Container, Iterable, Iterator, Sequence
from functools import cache, lru_cache
from importlib import import_module
from typing import Any

import rclpy
from rclpy.duration import Duration
from rclpy.parameter import Parameter
from rclpy.qos import DurabilityPolicy, HistoryPolicy, QoSProfile, ReliabilityPolicy
from rclpy.signals import SignalHandlerOptions
from rclpy.type_support import check_for_type_support

from pdmpc_core.errors import RunError
from pdmpc_core.messages import Choice, Clearance, Machine, Message, Observation, Prediction
from pdmpc_core.process import pulse
from pdmpc_core.process.terminal import tell
from pdmpc_core.ros import definitions, internals, network, security, wire
from pdmpc_core.ros.qos import LATEST, Qos
from pdmpc_core.ros.reach import reach_of
from pdmpc_core.ros.topics import topic
from pdmpc_core.settings.network import NetworkSettings

LONGEST_WAIT = 0.25  # s; Python sees a signal only between two waits
ANSWER_PERIOD = 0.2  # s between looks at the services that wake nobody: the parameters'
_SHOWN = "geometry_msgs.msg", "nav_msgs.msg"  # by every planner


@cache
def profile(qos: Qos) -> QoSProfile:
    return QoSProfile(
        history=HistoryPolicy.KEEP_LAST if qos.depth else HistoryPolicy.KEEP_ALL,
        depth=qos.depth,
        reliability=ReliabilityPolicy.RELIABLE if qos.reliable else ReliabilityPolicy.BEST_EFFORT,
        durability=(
            DurabilityPolicy.TRANSIENT_LOCAL if qos.transient_local else DurabilityPolicy.VOLATILE
        ),
    )


def ros_type(kind: type) -> Any:
    """rclpy's class for one of our named tuples, or for itself."""
    if not issubclass(kind, tuple):
        return kind
    return getattr(import_module(f"{definitions.package(kind.__name__)}.msg"), kind.__name__)


def load_types() -> None:
    """Each message's libraries, which its first publisher or subscription would load."""
    for package in ("pdmpc_msgs.msg", "rcl_interfaces.msg", "rcl_interfaces.srv", *_SHOWN):
        for kind in vars(import_module(package)).values():
            if hasattr(type(kind), "__import_type_support__"):
                check_for_type_support(kind)


def plain(error: Exception) -> str:
    """One of ROS's, on one line and without the places in its source."""
    return " ".join(re.sub(r", at \S+:\d+", "", str(error)).split()).rstrip(".")


# Several planners of a process get the same prediction, and can then share what follows from it.
_decoded_once = lru_cache(maxsize=256)(wire.decode)


class Inbox:
    """A subscription that is read when it suits. It gives messages of the kind that was named."""

    def __init__(self, shell: "Shell", kind: type, name: str, qos: Qos) -> None:
        self.kind = kind
        self._node, self._access = shell.node, shell.access
        self._raw = issubclass(kind, tuple)
        self._decode = _decoded_once if kind is Prediction else wire.decode
        self._warned = False
        self.subscription = self._access.subscribe(
            self._node, ros_type(kind), name, profile(qos), self._raw
        )
        self.topic: str = self.subscription.topic_name

    @property
    def publishers(self) -> int:
        return internals.count_publishers(self._node, self.subscription)

    def take(self) -> list[Any]:
        return [message for message, _ in self.arrivals()]

    def arrivals(self) -> Iterator[internals.Taken]:
        for data, arrival in self._access.take(self.subscription):
            try:
                yield self._decode(self.kind, data) if self._raw else data, arrival
            except ValueError as error:
                if not self._warned:
                    tell(f"{self.topic}: {error}; do all nodes run the same release?")
                self._warned = True


class Shell:
    """All names are in the fleet's namespace, unless they start with a slash."""

    def __init__(
        self,
        name: str,
        namespace: str,
        settings: NetworkSettings,
        arguments: Sequence[str] | None = None,
        host: "Shell | None" = None,
    ) -> None:
        """`arguments` are ROS's, by default from the command line.

        With a `host`, the node shares that one's DDS participant and signals, and ends with it.
        """
        self.full_name = settings.full_name
        self._namespace = self.full_name(namespace)
        self.signals: set[int] = host.signals if host else set()  # those that were caught
        self.context: Any = host.context if host else rclpy.Context()
        if host:
            self.node = self.create_node(name)
        else:
            self.node = self._first_node(name, namespace, settings, arguments)
        self.access: internals.Direct | internals.Public
        self.access = host.access if host else internals.access_to(self.context)
        self.access.add(self.node)
        self._publishers: dict[tuple[type, int], Any] = {}
        self._inboxes: list[tuple[Inbox, bool]] = []  # and whether each wakes
        self._waking: list[Any] = []
        self._services: list[Any] = []  # those that wake
        self._answer_at = 0.0

    def _first_node(
        self, name: str, namespace: str, settings: NetworkSettings, arguments: Sequence[str] | None
    ) -> Any:
        arguments = sys.argv[1:] if arguments is None else arguments
        enclave = self.full_name(f"{namespace}/{name.lstrip('_')}")
        own = "--ros-args", "--disable-external-lib-logs", "--enclave", enclave, "--"
        security.check_environment()
        try:
            with network.configured(settings, rclpy.get_rmw_implementation_identifier()):
                rclpy.init(
                    args=[name, *own, *arguments],  # the user's come last, and so win
                    context=self.context,
                    domain_id=network.domain_id(settings),
                    signal_handler_options=SignalHandlerOptions.NO,
                )
                return self.create_node(name)
        except RuntimeError as error:
            why = security.explained(network.explained(plain(error), settings))
            raise RunError(f"{enclave} cannot start: {why}") from None

    def create_node(self, name: str) -> Any:
        """Every endpoint is announced to every other process, so none is there idly."""
        return rclpy.create_node(
            name,
            namespace=self._namespace,
            context=self.context,
            enable_rosout=False,
            start_parameter_services=False,
            parameter_overrides=[Parameter("start_type_description_service", value=False)],
        )

    def __enter__(self) -> "Shell":
        return self

    def __exit__(self, *_: object) -> None:
        self.access.close()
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

    def publisher(self, kind: type, name: str, qos: Qos) -> Any:
        """For one of our named tuples, it takes what `wire` has encoded."""
        return self.node.create_publisher(ros_type(kind), self.full_name(name), profile(qos))

    def listen(self, kind: type, name: str, qos: Qos, wakes: bool = False) -> Inbox:
        """The caller reads it, and must do so after each wait if it wakes."""
        inbox = Inbox(self, kind, self.full_name(name), qos)
        if wakes:
            self._waking.append(inbox.subscription)
        return inbox

    def ignore(self, inbox: Inbox) -> None:
        """It wakes no more."""
        self._waking.remove(inbox.subscription)

    def advertise(self, kind: type[Message], qos: Qos, vehicle: int = 0) -> Any:
        """Returns the publisher, which may be there already."""
        if (kind, vehicle) not in self._publishers:
            self._publishers[kind, vehicle] = self.publisher(kind, topic(kind, vehicle), qos)
        return self._publishers[kind, vehicle]

    def subscribe(
        self, kind: type[Message], qos: Qos, vehicle: int = 0, wakes: bool = True
    ) -> Inbox:
        """Topics are read in this order. One that does not wake is read whenever another does."""
        inbox = self.listen(kind, topic(kind, vehicle), qos, wakes)
        self._inboxes.append((inbox, wakes))
        return inbox

    def serve(self, kind: type, name: str, answer: Callable[[], Any]) -> None:
        service = self.node.create_service(kind, self.full_name(name), lambda *_: answer())
        self._services.append(service)

    def send(self, messages: Iterable[Message]) -> None:
        for message in messages:
            if isinstance(message, Prediction):
                self.publish(message, message.receivers)
            elif isinstance(message, (Observation, Clearance, Choice)):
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
        return self.collect(wait([self], seconds))

    def collect(self, ready: Container[Any]) -> list[Message]:
        """The second half of `receive`, for what `wait` has returned."""
        self.answer()
        messages: list[Message] = []
        for inbox, wakes in self._inboxes:
            if not wakes or inbox.subscription in ready:
                messages += inbox.take()
        return messages

    def answer(self) -> None:
        """For a loop that calls neither `receive` nor `exchange`."""
        if time.monotonic() >= self._answer_at:
            self._answer_at = time.monotonic() + ANSWER_PERIOD
            self.access.answer(self.node.services)


def wait(shells: Sequence[Shell], seconds: float) -> Any:
    """For a message to any of a process's nodes. Returns the subscriptions that have one."""
    pulse.beat()
    if not shells[0]._answer_at:
        gc.freeze()  # start-up is over, and what it built need not be searched for garbage
    waking = [subscription for shell in shells for subscription in shell._waking]
    services = [service for shell in shells for service in shell._services]
    return shells[0].access.wait(waking, services, min(max(seconds, 0), LONGEST_WAIT))


def why_unheard(settings: NetworkSettings, seconds: float) -> str:
    """What may keep other programs from being discovered. It may take so long to find out."""
    if settings.from_environment:
        return "With network.from_environment, ROS's own settings must lead to the others"
    servers = reach_of(settings).servers
    if not servers:
        return "Programs on other computers need network.peers or network.discovery_server"
    # Even in one process, two clients learn of each other only from the server.
    with Shell("_caller", "/", settings, []) as caller, Shell("_called", "/", settings, []):
        end = time.monotonic() + seconds
        while "_called" not in caller.node.get_node_names():
            if time.monotonic() > end:
                return f"The discovery server at {servers} does not answer"
            time.sleep(0.02)
    return f"The discovery server at {servers} answers, so see that the others are its clients"
