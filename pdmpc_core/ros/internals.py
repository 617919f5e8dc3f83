"""Waiting for messages and taking them. No other module calls rclpy's private parts.

rclpy's executors rebuild their wait set for every message, which for a fleet on one computer costs
more than all the planning. `Direct` makes the same calls as they do, on a wait set that it keeps.
Those calls are alike in the sources of Humble, Jazzy, Kilted and Rolling. Where one is missing, or
PDMPC_PUBLIC_RCLPY is set, `Public` does the job with an executor.
"""

import os
import time
from collections import deque
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from importlib import import_module
from operator import attrgetter
from typing import Any

from rclpy.executors import SingleThreadedExecutor

_LONGEST_QUEUE = 5000  # messages of one topic: all that Fast DDS holds, but no endless flood
_NEEDED = (
    "Service.pointer",
    "Service.service_take_request",
    "Subscription.pointer",
    "Subscription.take_message",
    "WaitSet.add_service",
    "WaitSet.add_subscription",
    "WaitSet.clear_entities",
    "WaitSet.destroy_when_not_in_use",
    "WaitSet.get_ready_entities",
    "WaitSet.wait",
)

Taken = tuple[Any, int]  # a message, and when it came, in ns on the wall clock


class Direct:
    def __init__(self, context: Any, bindings: Any) -> None:
        self._context = context
        self._bindings = bindings
        self._wait_set: Any = None
        self._size = 0, 0
        self._by_pointer: dict[int, Any] = {}  # the subscriptions

    def add(self, node: Any) -> None:
        """It waits for whatever it is given."""

    def subscribe(self, node: Any, kind: type, topic: str, qos: Any, raw: bool) -> Any:
        subscription = node.create_subscription(kind, topic, lambda _: None, qos, raw=raw)
        self._by_pointer[subscription.handle.pointer] = subscription
        return subscription

    def wait(self, subscriptions: Sequence[Any], services: Sequence[Any], seconds: float) -> Any:
        """Answers these services. Returns those of the subscriptions that may have a message."""
        size = len(subscriptions), len(services)
        if not any(size):
            time.sleep(seconds)
            return ()
        if size != self._size:
            self.close()
            counts = len(subscriptions), 0, 0, 0, len(services), 0
            self._wait_set = self._bindings.WaitSet(*counts, self._context.handle)
            self._size = size
        wait_set = self._wait_set
        wait_set.clear_entities()
        for subscription in subscriptions:
            wait_set.add_subscription(subscription.handle)
        for service in services:
            wait_set.add_service(service.handle)
        wait_set.wait(int(seconds * 1e9))
        if services and (asked := wait_set.get_ready_entities("service")):
            self.answer(service for service in services if service.handle.pointer in asked)
        return {self._by_pointer[each] for each in wait_set.get_ready_entities("subscription")}

    def take(self, subscription: Any) -> Iterator[Taken]:
        for _ in range(_LONGEST_QUEUE):
            taken = subscription.handle.take_message(subscription.msg_type, subscription.raw)
            if taken is None:
                return
            yield taken[0], taken[1].get("received_timestamp") or time.time_ns()

    def answer(self, services: Iterable[Any]) -> None:
        for service in services:
            request, header = service.handle.service_take_request(service.srv_type.Request)
            if header is not None:
                response = service.callback(request, service.srv_type.Response())
                with suppress(RuntimeError):  # the caller has gone
                    service.send_response(response, header)

    def close(self) -> None:
        if self._wait_set is not None:
            self._wait_set.destroy_when_not_in_use()


class Public:
    """Every message wakes it, and it answers all services whenever it looks for messages."""

    def __init__(self, context: Any) -> None:
        self._executor = SingleThreadedExecutor(context=context)
        self._queues: dict[Any, deque[Taken]] = {}
        self._busy = False

    def add(self, node: Any) -> None:
        self._executor.add_node(node)

    def subscribe(self, node: Any, kind: type, topic: str, qos: Any, raw: bool) -> Any:
        queue: deque[Taken] = deque(maxlen=qos.depth or None)

        def keep(message: Any) -> None:
            queue.append((message, time.time_ns()))
            self._busy = True

        subscription = node.create_subscription(kind, topic, keep, qos, raw=raw)
        self._queues[subscription] = queue
        return subscription

    def wait(self, subscriptions: Sequence[Any], services: Sequence[Any], seconds: float) -> Any:
        self._spin(0.0 if any(map(self._queues.get, subscriptions)) else seconds)
        return set(filter(self._queues.get, subscriptions))

    def take(self, subscription: Any) -> Iterator[Taken]:
        queue = self._queues[subscription]
        if not queue:
            self._spin(0.0)
        while queue:
            yield queue.popleft()

    def answer(self, services: Iterable[Any]) -> None:
        self._spin(0.0)

    def close(self) -> None:
        self._executor.shutdown()

    def _spin(self, seconds: float) -> None:
        for turn in range(_LONGEST_QUEUE):
            self._busy = False
            self._executor.spin_once(0.0 if turn else seconds)
            if not self._busy:
                return


def access_to(context: Any) -> Direct | Public:
    if not os.environ.get("PDMPC_PUBLIC_RCLPY"):
        with suppress(AttributeError, ImportError):
            bindings = import_module("rclpy.impl.implementation_singleton").rclpy_implementation
            attrgetter(*_NEEDED)(bindings)
            return Direct(context, bindings)
    return Public(context)


def count_publishers(node: Any, subscription: Any) -> int:
    """Humble counts only those that are announced, which may not be connected yet."""
    if hasattr(subscription, "get_publisher_count"):
        return int(subscription.get_publisher_count())
    return int(node.count_publishers(subscription.topic_name))
