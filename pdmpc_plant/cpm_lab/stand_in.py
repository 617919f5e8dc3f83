"""The lab's side of a run: its middleware, its operator, and mishaps that were asked for."""

import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np

from pdmpc_core.geometry import Array
from pdmpc_core.process.terminal import tell
from pdmpc_core.scenario import Scenario
from pdmpc_plant.simulator.mishaps import Mishap, actions
from pdmpc_plant.simulator.testbed import Testbed
from pdmpc_plant.tracking.link import MILLISECOND, SAMPLE, SECOND, LabEnd

OPERATOR = SECOND // 2  # from everybody being ready until start is pressed
COUNTDOWN = SECOND  # from then until the start
ROLL_OUT = 2 * SECOND  # that the cars are watched after the stop
GONE_AFTER = 5.0  # s without a command, after which the controller has left
_POLL = 0.001  # s between looks for the commands that simulated time waits for

Witness = Callable[[Array], None]  # of each sample's true [vehicle, (x, y, yaw, speed)]


@dataclass(frozen=True)
class Script:
    duration: float  # s from the start to the stop; 0 for as long as the controller stays
    mishaps: Sequence[Mishap] = ()
    early_states: bool = True  # state lists flow before the start, as in the 2025 edition


class StandIn:
    def __init__(self, scenario: Scenario, end: LabEnd, script: Script, witness: Witness) -> None:
        settings = scenario.settings
        self.interrupted = False  # ends the run as the stop button does
        self.start: int | None = None
        self._simulated = settings.lab.simulated_time
        self.testbed = Testbed(
            {vehicle: mission.start for vehicle, mission in sorted(scenario.missions.items())},
            settings.seed,
            settings.lab.period * MILLISECOND,
            0 if self._simulated else time.time_ns() // SAMPLE * SAMPLE,
        )
        self._fleet = set(scenario.vehicles)
        self._end = end
        self._script = script
        self._witness = witness
        self._actions = actions(
            script.mishaps, lambda v: scenario.of(v).route(scenario.missions[v]), self.testbed
        )
        self._tick = -1
        self._commanded: set[int] = set()  # in this tick
        self._heard_at: float | None = None
        self._refused = False  # a controller that came after the start

    def await_controller(self) -> bool:
        """Idle until it is ready for every car, then press start. False if interrupted."""
        idle = partial(self._cycle, self._script.early_states and not self._simulated)
        while not self.interrupted and not self._end.ready >= self._fleet:
            idle()
        for _ in range(OPERATOR // SAMPLE):
            idle()
        if not self.interrupted:
            self.start = 0 if self._simulated else time.time_ns() + COUNTDOWN
            if not self._simulated:
                self._end.trigger(self.start)
            while self.testbed.time < self.start:
                idle()
        return not self.interrupted

    def run(self) -> None:
        assert self.start is not None
        testbed, duration = self.testbed, round(self._script.duration * SECOND)
        self._end.ready.clear()
        while not (self._must_end() or 0 < duration <= testbed.time - self.start):
            while self._actions and self._actions[0][0] <= testbed.time - self.start:
                self._actions.pop(0)[1]()
            self._cycle(listing=True, driving=True)
            if self._end.ready and not self._refused:
                self._refused = True
                tell("a controller is ready, but start is greyed out: the lab starts only once")
        self._end.trigger(None)
        testbed.stop()
        for _ in range(ROLL_OUT // SAMPLE):
            self._cycle(listing=False, driving=True)

    def _must_end(self) -> bool:
        silence = 0.0 if self._heard_at is None else time.monotonic() - self._heard_at
        waits_for_stop = self._script.duration and not self._simulated
        return self.interrupted or (silence > GONE_AFTER and not waits_for_stop)

    def _cycle(self, listing: bool, driving: bool = False) -> None:
        testbed = self.testbed
        if not self._simulated:
            time.sleep(max(0, testbed.time - time.time_ns()) / SECOND)
        elif not driving:  # simulated time begins with the start
            time.sleep(SAMPLE / SECOND)
        self._collect()
        if listing:
            self._list()
        if driving:
            self._witness(np.where(testbed.lifted, np.nan, testbed.states).T)
        if driving or not self._simulated:
            testbed.advance()

    def _collect(self) -> None:
        commands = self._end.poll()
        now = self._tick if self._simulated else time.time_ns()
        for command, created in commands:
            self.testbed.deliver(command, created, now)
            self._commanded.add(command.vehicle)
            self._heard_at = time.monotonic()

    def _list(self) -> None:
        """Publish the tick that is due. In real time, one that is already over is skipped."""
        testbed = self.testbed
        tick = testbed.time // testbed.period * testbed.period
        if tick <= self._tick or (not self._simulated and time.time_ns() > tick + testbed.period):
            return
        self._tick = tick
        self._commanded.clear()
        if self._simulated:
            self._end.trigger(tick)
        self._end.publish(testbed.state_list(tick))
        while self._simulated and not (self._commanded >= self._fleet or self._must_end()):
            time.sleep(_POLL)
            self._collect()
