"""Which process holds each post around a plant. One at a time may, with equal settings."""

import json
from collections.abc import Callable
from dataclasses import dataclass

from pdmpc_core.membership import HEARTBEAT_PERIOD, node_name
from pdmpc_core.messages import Admission, Event, Heartbeat, Notice, Role
from pdmpc_core.scenario import Scenario

SILENT_AFTER = 4 * HEARTBEAT_PERIOD

Post = tuple[int, int]  # role and vehicle
COORDINATOR: Post = Role.COORDINATOR, 0


@dataclass
class _Holder:
    instance: int
    heard: float
    silent: bool = False


class Members:
    def __init__(
        self,
        scenario: Scenario,
        vehicles: tuple[int, ...],
        monitored: bool,
        real_time: Callable[[], float] | None,
    ) -> None:
        """Hearts beat in real time, which `real_time` tells where `now` does not."""
        self.events: list[Event] = []
        self.epoch = 0.0  # for the admissions
        self.mismatch = ""  # the latest reason for which a node's settings were refused
        self._real_time = real_time
        self._fingerprint = scenario.fingerprint
        self._others = frozenset(scenario.vehicles).difference(vehicles)  # other plants' cars
        self._speaks_for_all = scenario.vehicles[0] in vehicles
        self._patience = SILENT_AFTER + scenario.settings.message_delay
        joiners = () if self._others else scenario.joiners
        posts: list[Post] = [(Role.PLANNER, vehicle) for vehicle in (*vehicles, *joiners)]
        self._off_duty: set[Post] = set()  # planners whose vehicles have left
        posts += [COORDINATOR, (Role.MONITOR, 0)] if monitored else [COORDINATOR]
        self._holders: dict[Post, _Holder | None] = dict.fromkeys(posts)
        self._rivals: dict[int, float] = {}  # when each was first heard
        self._retired: set[int] = set()  # coordinators that have missed what another allowed
        self._reported: set[tuple[str, int]] = set()

    def instance(self, post: Post) -> int:
        """Who holds the post, or 0."""
        holder = self._holders.get(post)
        return holder.instance if holder else 0

    def is_heard(self, post: Post) -> bool:
        holder = self._holders.get(post)
        return holder is not None and not holder.silent

    @property
    def last_heard(self) -> float:
        """When any node last was, in real time. It tells how long one has been missing."""
        return max((holder.heard for holder in self._holders.values() if holder), default=0.0)

    def enlist(self, vehicle: int) -> None:
        self._holders.setdefault((Role.PLANNER, vehicle), None)
        self._off_duty.discard((Role.PLANNER, vehicle))

    def relieve(self, vehicle: int) -> None:
        """Its planner may stay or go."""
        self._off_duty.add((Role.PLANNER, vehicle))

    def absent(self) -> list[Post]:
        return [
            post for post in self._holders if not (self.is_heard(post) or post in self._off_duty)
        ]

    def forget_the_start(self) -> None:
        """Until then a node may well be silent or a car be misplaced, and no harm is done."""
        harmless = "_silent", "_rejoined", "_stranded"
        self.events = [event for event in self.events if not event.kind.endswith(harmless)]

    def excuse(self, now: float) -> None:
        """Nobody could be heard until now."""
        self._rivals.clear()
        for holder in self._holders.values():
            if holder and not holder.silent:
                holder.heard = self._real(now)

    def heard(self, post: Post, now: float) -> None:
        holder = self._holders[post]
        if holder is not None:
            if holder.silent:
                self._tell("node_rejoined", post, "is back", fault=False)
            holder.heard, holder.silent = self._real(now), False

    def sweep(self, now: float) -> None:
        now = self._real(now)
        for post, holder in self._holders.items():
            if holder and not holder.silent and now - holder.heard > self._patience:
                holder.silent = True
                self._tell(f"{Role(post[0]).name.lower()}_silent", post, "has gone silent")

    def hear(self, beat: Heartbeat, run: int, now: float) -> Admission | Notice | None:
        """Note a heartbeat. Returns the answer, if it needs one."""
        post, now = (beat.role, beat.vehicle), self._real(now)
        if not run:  # it has yet to hear the leading plant
            return None
        if beat.run not in (0, run):
            self._once("foreign_run", beat.run, "the plant drops the heartbeats of another run")
            return None
        if beat.role not in tuple(Role) or not beat.instance:
            self._once("invalid_message", beat.instance, "dropped a malformed heartbeat")
            return None
        if beat.instance == self.instance(post):
            self.heard(post, now)
            if beat.vehicle or self._speaks_for_all:
                self.events += beat.events
            return None if beat.run else self._admit(beat, run)
        if not beat.run:
            return self._admit(beat, run)
        if beat.fingerprint and beat.fingerprint != self._fingerprint:
            self.mismatch = f"{node_name(*post)} {difference(self._fingerprint, beat.fingerprint)}"
            return self._refuse("settings_mismatch", beat, run, self.mismatch)
        if beat.role == Role.PLANNER and beat.vehicle in self._others:
            return None
        if post not in self._holders:
            text = f"{node_name(*post)} is not in this fleet"
            return self._refuse("unknown_vehicle", beat, run, text)
        if beat.instance in self._retired:
            return self._refuse("duplicate_node", beat, run, "the coordinator has been replaced")
        holder = self._holders[post]
        if holder is None or now - holder.heard > self._patience:
            self._holders[post] = _Holder(beat.instance, now)
            self._rivals.pop(beat.instance, None)
            if holder is not None and post == COORDINATOR:
                self._retired.add(holder.instance)
            if holder is not None:
                self._tell("node_restarted", post, "was restarted and has rejoined")
        elif holder.heard > self._rivals.setdefault(beat.instance, now) + self._patience / 2:
            # The holder outlived the newcomer's arrival, so this is no restart.
            text = f"{node_name(*post)} is already running; is another fleet on this DDS domain?"
            return self._refuse("duplicate_node", beat, run, text)
        return None

    def _real(self, now: float) -> float:
        return self._real_time() if self._real_time else now

    def _admit(self, beat: Heartbeat, run: int) -> Admission | None:
        """Until it answers, the node may be a recording, so it gets no post and stops nobody."""
        if beat.role == Role.PLANNER and beat.vehicle in self._others:
            return None
        return Admission(run, beat.instance, self.epoch)

    def _refuse(self, kind: str, beat: Heartbeat, run: int, text: str) -> Notice:
        self._once(kind, beat.instance, text)
        return Notice(run, beat.instance, 2, text)

    def _once(self, kind: str, about: int, text: str) -> None:
        if (kind, about) not in self._reported:
            self._reported.add((kind, about))
            self.events.append(Event(kind, 0, text))

    def _tell(self, kind: str, post: Post, what: str, fault: bool = True) -> None:
        if post not in self._off_duty:
            self.events.append(Event(kind, post[1], f"{node_name(*post)} {what}", fault))


def difference(fingerprint: str, theirs: str) -> str:
    """What another node does that makes its fingerprint differ."""
    own = json.loads(fingerprint)
    try:
        other = dict(json.loads(theirs))
    except (ValueError, TypeError, RecursionError):
        return "sent settings that cannot be read"
    if (release := other.get("release")) != own["release"]:
        return f"runs release {release} of pdmpc, and the plant {own['release']}"
    keys = [key for key in own | other if own.get(key) != other.get(key)]
    keys = [key for key in keys if key != "drawn routes"] or keys  # mostly a mere consequence
    return "disagrees with the plant on " + "; ".join(
        f"{key} ({other.get(key)} against {own.get(key)})" for key in keys[:10]
    )


def names(posts: list[Post]) -> str:
    """The posts in words, with the planners gathered."""
    vehicles = [str(vehicle) for role, vehicle in posts if role == Role.PLANNER]
    parts = [node_name(*post) for post in posts if post[0] != Role.PLANNER or len(vehicles) == 1]
    if len(vehicles) > 1:
        parts.insert(0, f"the planners of vehicles {', '.join(vehicles)}")
    return " and ".join(parts)
