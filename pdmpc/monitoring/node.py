"""The monitor as a ROS node: the user's view of a run, and all its outputs. It steers nothing."""

import os
import threading
import time
from collections import deque
from contextlib import suppress
from importlib import import_module
from importlib.util import find_spec
from typing import Any

from diagnostic_msgs.msg import DiagnosticArray
from visualization_msgs.msg import MarkerArray

from pdmpc.monitoring.markers import Markers
from pdmpc.monitoring.observer import Observer
from pdmpc_core.errors import RunError
from pdmpc_core.membership import Membership
from pdmpc_core.messages import (
    FleetState,
    Heartbeat,
    Message,
    Notice,
    Proposal,
    Report,
    Role,
    RunInfo,
    Schedule,
)
from pdmpc_core.ros import topics
from pdmpc_core.ros.job import Job, fresh_id, stop_signals
from pdmpc_core.ros.shell import COMPLETE, KEPT, LATCHED, LATEST, RELIABLE, Shell
from pdmpc_core.scenario import Scenario

NICENESS = 5
DIAGNOSTICS_PERIOD = 1.0  # s
LAST_STATE_WAIT = 3.0  # s after the word to stop; `ros2 launch` gets rough after 5
STRAGGLERS_WAIT = 0.2  # s for plans that the last state overtook
_EARLY_MESSAGES = 10_000

Observed = Report | Proposal | Schedule | FleetState


def main(job: Job) -> int:
    with Shell("monitor", topics.FLEET, job.scenario.settings.network) as shell:
        shell.stop_on(*stop_signals())
        observer = Observer(job.scenario, job.outputs)
        try:
            farewell = _Monitor(job.scenario, shell, observer).watch()
        finally:
            summary = observer.close()
    return job.leave(farewell) or summary.exit_status


class _Monitor:
    def __init__(self, scenario: Scenario, shell: Shell, observer: Observer) -> None:
        self._shell = shell
        self._observer = observer
        self._membership = Membership(scenario, Role.MONITOR, 0, fresh_id())
        self._display = _Display(scenario, shell, observer)
        self._real_time = not scenario.settings.lockstep
        self._run = 0
        self._early: deque[Observed] = deque(maxlen=_EARLY_MESSAGES)  # before the run is known
        planners = len(scenario.vehicles)
        self._senders = [
            (shell.subscribe(Report, COMPLETE, wakes=False), planners),
            (shell.subscribe(Schedule, COMPLETE, wakes=False), 1),
            (shell.subscribe(Proposal, COMPLETE, wakes=False), planners),
        ]
        self._states = shell.subscribe(FleetState, COMPLETE)
        self._senders.append((self._states, 1))
        shell.subscribe(Notice, KEPT)
        shell.advertise(Heartbeat, LATEST)
        shell.advertise(RunInfo, LATCHED)
        observer.info(0)  # slow the first time, which is now
        # In the end it speaks up anyway, lest the time-out blame it for another's absence.
        self._speak_at = time.monotonic() + scenario.settings.network.startup_timeout / 2

    def watch(self) -> Notice | None:
        shell, membership, observer = self._shell, self._membership, self._observer
        while not (observer.finished or membership.farewell or shell.interrupted):
            lost = self._run and not self._states.handle.get_publisher_count()
            self._listen(1.0)
            if lost and not observer.finished:
                raise RunError("the monitor has lost the plant")
            if self._run:  # its outputs are this run's, however long the run stalls
                membership.belongs(self._run, time.monotonic())
            if self._run or time.monotonic() > self._speak_at or self._hears_everyone():
                shell.send(membership.wake(time.monotonic()))
        self._listen(0.0)
        end = time.monotonic() + LAST_STATE_WAIT
        while self._run and not observer.finished and time.monotonic() < end:
            self._listen(end - time.monotonic())
        if observer.finished:
            time.sleep(STRAGGLERS_WAIT)
            self._listen(0.0)
        return membership.farewell

    def _hears_everyone(self) -> bool:
        """The plant starts only once it has a heartbeat, so a recording misses nothing."""
        return all(inbox.handle.get_publisher_count() >= count for inbox, count in self._senders)

    def _listen(self, seconds: float) -> None:
        for message in self._shell.receive(seconds):
            self._take(message)
        self._display.refresh()

    def _take(self, message: Message) -> None:
        if isinstance(message, Notice):
            self._membership.take_notice(message)
        if not isinstance(message, Observed):
            return
        if type(message) is FleetState and not self._run:
            self._join(message.run)
        if message.run == self._run:
            self._observer.receive(message)
            self._display.note(message)
        elif not self._run:
            self._early.append(message)

    def _join(self, run: int) -> None:
        self._run = run
        if self._real_time:
            _step_back()
        self._shell.send([self._observer.info(run)])
        while self._early:
            self._take(self._early.popleft())


def _step_back() -> None:
    """Lets the planners go first on a busy computer. The middleware's threads keep their rank."""
    niceness = os.getpriority(os.PRIO_PROCESS, 0) + NICENESS
    for thread in threading.enumerate():
        with suppress(OSError):
            os.setpriority(os.PRIO_PROCESS, thread.native_id or 0, niceness)


class _Display:
    """The topics for RViz, Foxglove and diagnostics tools. Nothing is built for nobody."""

    def __init__(self, scenario: Scenario, shell: Shell, observer: Observer) -> None:
        advertise = shell.node.create_publisher
        self._observer = observer
        self._markers = Markers(scenario, _ros_type)
        self._diagnostics = advertise(DiagnosticArray, topics.DIAGNOSTICS, RELIABLE)
        self._fleet = advertise(MarkerArray, topics.MARKERS, RELIABLE)
        self._road = advertise(MarkerArray, topics.ROAD, LATCHED)
        self._road_sent = False
        self._tf = None
        if find_spec("tf2_msgs"):  # not among PyPI's wheels
            self._tf = advertise(_ros_type("tf2_msgs/msg/TFMessage"), topics.TF, RELIABLE)
        self._schedule: Schedule | None = None
        self._state: FleetState | None = None  # not shown yet
        self._diagnose_at = 0.0

    def note(self, message: Observed) -> None:
        if type(message) is Schedule:
            self._schedule = message
        elif type(message) is FleetState:
            self._state = message
            if message.events:
                self._diagnose_at = 0.0

    def refresh(self) -> None:
        state, self._state = self._state, None
        if state and self._fleet.get_subscription_count():
            self._fleet.publish(self._markers.fleet(state, self._schedule))
        if state and self._tf and self._tf.get_subscription_count():
            self._tf.publish(self._tf.msg_type(transforms=self._markers.transforms(state)))
        if not self._road_sent and self._road.get_subscription_count():
            self._road_sent = True
            self._road.publish(self._markers.road())
        if time.monotonic() >= self._diagnose_at and self._diagnostics.get_subscription_count():
            self._diagnose_at = time.monotonic() + DIAGNOSTICS_PERIOD
            self._diagnostics.publish(self._observer.diagnostics())


def _ros_type(name: str) -> Any:
    module, _, kind = name.replace("/", ".").rpartition(".")
    return getattr(import_module(module), kind)
