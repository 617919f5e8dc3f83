"""A node's side of taking part in a run: heartbeats, joining, and reporting what it drops.

A bag that is playing repeats all that an earlier run said. So joining takes three messages, and
each answer repeats a number that the other side has just drawn: a heartbeat names the node's
instance, the plant's admission names that and its run, and the next heartbeat names the run.
"""

import math

from pdmpc_core.messages import Admission, Event, Heartbeat, Message, Notice, Role

HEARTBEAT_PERIOD = 0.5  # s
FORGET_AFTER = 15.0  # s without a word from its run, after which a node may join another
_MAX_EVENTS = 20  # in one heartbeat, so that a flood of bad messages makes no flood of reports


class Membership:
    def __init__(self, fingerprint: str, role: Role, vehicle: int, instance: int) -> None:
        self.instance = instance
        self.run = 0
        self.epoch = 0.0  # what stamps add to the seconds of driving
        self.deadline = -math.inf
        self.farewell: Notice | None = None
        self._fingerprint = fingerprint
        self._role = role
        self._vehicle = vehicle
        self._heard = -math.inf
        self._addressed = False  # which shows that the plant has accepted its settings
        self._foreign: set[int] = set()
        self._events: list[Event] = []

    def is_foreign(self, run: int) -> bool:
        """Whether a message is from another run than the one that this node has joined."""
        if self.run == run or not self.run:
            return False
        if run not in self._foreign:
            self._foreign.add(run)
            self.report("foreign_run", "drops the messages of another run")
        return True

    def is_addressed(self, run: int, instance: int, now: float) -> bool:
        """Whether a message is for this very node. The first such one makes it join that run."""
        if self.is_foreign(run) or instance != self.instance:
            return False
        self.run, self._heard, self._addressed = run, now, True
        return True

    def hear(self, message: Admission | Notice, now: float) -> None:
        if self.run:
            meant = message.run == self.run and message.instance in (0, self.instance)
        else:
            meant = message.instance == self.instance
        if meant and isinstance(message, Notice):
            self.farewell = message
        elif meant and isinstance(message, Admission):
            if not self.run:
                self.run, self._heard, self.deadline = message.run, now, -math.inf
            self.epoch = message.epoch

    def report(self, kind: str, what: str, fault: bool = True, urgent: bool = False) -> None:
        text = f"{node_name(self._role, self._vehicle)} {what}"
        self.tell(Event(kind, self._vehicle, text, fault), urgent)

    def tell(self, event: Event, urgent: bool = False) -> None:
        """An urgent event does not wait for the next heartbeat, which the run might not see."""
        if len(self._events) < _MAX_EVENTS:
            self._events.append(event)
        if urgent:
            self.deadline = -math.inf

    def wake(self, now: float) -> list[Message]:
        if now < self.deadline:
            return []
        self.deadline = now + HEARTBEAT_PERIOD
        if now - self._heard > FORGET_AFTER:
            self.run, self._addressed = 0, False
        events, self._events = tuple(self._events), []
        fingerprint = "" if self._addressed else self._fingerprint
        return [Heartbeat(self.run, self._role, self._vehicle, self.instance, fingerprint, events)]


def node_name(role: int, vehicle: int) -> str:
    if role == Role.PLANNER:
        return f"the planner of vehicle {vehicle}"
    return f"the {Role(role).name.lower()}"
