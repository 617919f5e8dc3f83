"""A lab floor with simulated cars. It takes commands, lists states and keeps a tally of faults."""

import math
from collections import Counter, deque
from collections.abc import Mapping, Sequence

import numpy as np
from numpy.typing import NDArray

from pdmpc_core.geometry import Array, Pose
from pdmpc_plant.simulator import model
from pdmpc_plant.simulator.attendance import Attendance
from pdmpc_plant.simulator.follower import Follower
from pdmpc_plant.simulator.positioning import Positioning
from pdmpc_plant.simulator.receiver import Receiver
from pdmpc_plant.simulator.rules import MAX_FIX_AGE, Brake, objections
from pdmpc_plant.simulator.throttle import SpeedControl
from pdmpc_plant.tracking.link import (
    LIFETIME,
    SAMPLE,
    STATE_DELAY,
    CarState,
    Command,
    StateList,
    Times,
)

INPUT_DELAY = 4  # cycles
_AT_REST = 0.05  # m/s; a command may run out below this speed


class Testbed:
    """It is also the `Link` to its own cars."""

    __test__ = False  # for pytest, which goes by the name

    def __init__(self, poses: Mapping[int, Pose], seed: int, period: int, time: int = 0) -> None:
        self.vehicles = tuple(poses)
        self.period = period
        self.time = time
        self.states: Array = np.array([(*pose, 0.0) for pose in poses.values()]).T  # the truth
        self.rejected: Counter[str] = Counter()  # the middleware's complaints
        self.braked: Counter[str] = Counter()  # commands on which an undisturbed car braked
        self.commands = 0
        count = len(poses)
        self.lifted = np.zeros(count, dtype=bool)
        self._index = {vehicle: i for i, vehicle in enumerate(poses)}
        self._positioning = Positioning(self.states, seed)
        self._receiver = Receiver(count)
        self._follower = Follower(count)
        self._speed_control = SpeedControl(count)
        self._inputs = deque([np.zeros((2, count))] * INPUT_DELAY)
        self._estimates = self.states.copy()
        self._stopped_until = time - 1
        self._attendance = Attendance()
        self._reports: deque[tuple[int, Array, Times, NDArray[np.bool_]]] = deque()
        self._listed = np.zeros((4, count))
        self._stamps = np.full(count, -1)
        self._fix_ages = np.zeros(count, dtype=np.int64)
        self._tick = time
        self._silent_until = np.zeros(count, dtype=np.int64)
        self._excused_until = np.zeros(count, dtype=np.int64)
        self._counted = np.zeros(count, dtype=np.int64)

    def now(self) -> int:
        return self.time

    def send(self, commands: Sequence[Command]) -> None:
        for command in commands:
            self.deliver(command, self.time, self.time)

    def deliver(self, command: Command, created: int, arrived: int) -> None:
        self.commands += 1
        car = self._index.get(command.vehicle)
        if car is None:
            self.rejected["unknown_vehicle"] += 1
            return
        self.rejected.update(objections(command, created, self._tick, arrived))
        if missed := self._attendance.note(command.vehicle):
            self.rejected["period_without_command"] += missed
        if self.time >= self._silent_until[car]:
            self._receiver.receive(car, command, created)

    def state_list(self, tick: int) -> StateList:
        """Begin a period. Each car that was ever heard is listed with its newest valid state."""
        self._tick = tick
        self._attendance.begin_period()
        rows = zip(
            self._stamps.tolist(), *self._listed.tolist(), self._fix_ages.tolist(), strict=True
        )
        cars = {
            vehicle: CarState(stamp, x, y, math.remainder(yaw, math.tau), speed, fix_age)
            for vehicle, (stamp, x, y, yaw, speed, fix_age) in zip(self.vehicles, rows, strict=True)
            if stamp >= 0
        }
        return StateList(tick, self.period, cars)

    def advance(self) -> None:
        """The next control cycle of every car.

        A car steers by the last cycle's estimate, and dates the pose after its step to this
        cycle. That puts it one cycle ahead of its trajectory.
        """
        self.time += SAMPLE
        self._inputs.append(self._control(self._estimates))
        before, self.states = self.states, model.advanced(self.states, self._inputs.popleft())
        self.states[:3, self.lifted] = before[:3, self.lifted]  # the wheels spin in the air
        heard, turns = self.time >= self._silent_until, self.states[2] - before[2]
        self._estimates = self._positioning.estimate(self.states, turns, heard & ~self.lifted)
        self._report(self._estimates, heard)

    def _report(self, estimates: Array, heard: NDArray[np.bool_]) -> None:
        self._reports.append((self.time, estimates, self._positioning.fix_ages, heard))
        if len(self._reports) > STATE_DELAY // SAMPLE:
            stamp, estimates, fix_ages, heard = self._reports.popleft()
            self._stamps[heard] = stamp
            self._listed[:, heard] = estimates[:, heard]
            self._fix_ages[heard] = fix_ages[heard]

    def _control(self, estimates: Array) -> Array:
        if self.time <= self._stopped_until:
            self._receiver.forget()
        reference, brakes = self._receiver.reference(self.time)
        brakes[self._positioning.fix_ages > MAX_FIX_AGE] = Brake.NO_FIX
        free = self.time >= self._receiver.halted_until
        self._follower.reset(free & (brakes >= Brake.NOT_COVERED) & (brakes <= Brake.CURVATURE))
        inputs, gave_up = self._follower.control(estimates, reference, free & (brakes == 0))
        if not free.all():
            inputs[0, ~free] = self._speed_control.throttle(estimates[3], ~free)[~free]
        brakes[gave_up] = Brake.TOO_FAR_OFF
        brakes[(brakes == Brake.EXPIRED) & (np.abs(estimates[3]) < _AT_REST)] = Brake.NONE

        serials = self._receiver.serials
        blamed = free & ~self.lifted & (self.time >= self._excused_until)
        for car in np.flatnonzero(blamed & (brakes > 0) & (serials > self._counted)):
            self._counted[car] = serials[car]
            self.braked[Brake(brakes[car]).name.lower()] += 1
        return inputs

    def stop(self) -> None:
        """The lab's stop signal: brake for a second, and forget all commands until then."""
        self._stopped_until = self.time + LIFETIME

    def silence(self, vehicle: int, duration: int) -> None:
        """Cut the car's radio: no commands and no fixes reach it, and no states leave it."""
        car = self._index[vehicle]
        self._silent_until[car] = self.time + duration
        self._excused_until[car] = self.time + duration + LIFETIME

    def lift(self, vehicle: int) -> None:
        """Pick the car up, out of the camera's sight and of the others' way."""
        self.lifted[self._index[vehicle]] = True

    def place(self, vehicle: int, pose: Pose) -> None:
        """Put the car down at rest."""
        car = self._index[vehicle]
        self.states[:, car] = *pose, 0.0
        self.lifted[car] = False
        self._excused_until[car] = max(self._excused_until[car], self.time + LIFETIME)

    def pose(self, vehicle: int) -> Pose:
        x, y, yaw = self.states[:3, self._index[vehicle]].tolist()
        return x, y, yaw

    def moving(self) -> list[int]:
        fast = (np.abs(self.states[3]) > _AT_REST) & ~self.lifted
        return [self.vehicles[car] for car in np.flatnonzero(fast)]
