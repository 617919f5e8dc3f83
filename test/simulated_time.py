"""A clock on /clock that moves only when the test says so, however slow the computer is."""

import math
import os
import signal
import time
from contextlib import contextmanager, suppress
from pathlib import Path

from fleets import PATIENCE, Watcher

from pdmpc_core.ros import standard, wire
from pdmpc_core.ros.qos import LATEST, PROMPT

# s; a little more than the fleet's step, and than the cycles of the plant and the cars, so that
# one is due in each
STEP, TICK = 0.2001, 0.025
REPEAT_AFTER = 0.2  # s of real time; a tick is best effort


def seconds(stamp):
    return stamp.sec + stamp.nanosec / 1e9


class Clock:
    def __init__(self, shell):
        self.time = 1000.0
        self._publisher = shell.publisher(standard.Clock, "/clock", LATEST)

    def tell(self):
        self._publisher.publish(wire.encode(standard.Clock(standard.stamp(self.time))))


class Stepping(Watcher):
    """While it watches, it moves the clock on by a step for each state that the fleet gives."""

    def __init__(self, shell):
        super().__init__(shell)
        self.clock = Clock(shell)
        self._started = self._answered = False

    def receive(self):
        if self._answered or not self._started:
            self.clock.time += STEP
        self.clock.tell()
        states = super().receive()
        self._answered = bool(states)
        self._started |= self._answered
        return states


class SteppingCars(Watcher):
    """While it watches, the clock ticks whenever the plant and the cars have answered the last."""

    def __init__(self, shell, fleet, last_car):
        from geometry_msgs.msg import Twist
        from nav_msgs.msg import Odometry

        super().__init__(shell)
        self.clock, self._fleet = Clock(shell), fleet
        self.speed = None  # that the last car was last told
        self.awaits_plant = True
        self._commands = shell.listen(Twist, f"vehicle_{last_car}/cmd_vel", PROMPT, wakes=True)
        self._poses = shell.listen(Odometry, f"vehicle_{last_car}/odom", PROMPT, wakes=True)
        self._linked = False  # until then an answer may go unheard

    def receive(self):
        before, end = self.clock.time, time.monotonic() + PATIENCE
        self.clock.time += TICK
        states, told, measured = [], not self.awaits_plant, False
        again = -math.inf
        while not (told and measured) and self._fleet.process.poll() is None:
            if time.monotonic() > again:
                if again > -math.inf and not self._linked:
                    break
                assert time.monotonic() < end, "timed out waiting for the plant and the cars"
                self.clock.tell()
                again = time.monotonic() + REPEAT_AFTER
            states += self.shell.receive(REPEAT_AFTER)
            told |= self.hears_command()
            measured |= any(seconds(pose.header.stamp) > before for pose in self._poses.take())
        self._linked |= told and measured
        return states

    def hears_command(self):
        twists = self._commands.take()
        for twist in twists:
            self.speed = abs(twist.linear.x) + abs(twist.angular.z)
        return bool(twists)

    @contextmanager
    def without_guard(self):
        """It keeps real time, and so would stop the cars whenever a tick takes long."""
        plant = self._fleet.pid("plant")
        with suspended(int(Path(f"/proc/{plant}/task/{plant}/children").read_text())):
            yield


@contextmanager
def suspended(*processes):
    for process in processes:
        os.kill(process, signal.SIGSTOP)
    try:
        yield
    finally:
        for process in reversed(processes):
            with suppress(ProcessLookupError):
                os.kill(process, signal.SIGCONT)
