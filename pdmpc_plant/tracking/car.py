"""One car of the fleet as the controller knows it: its course, its last state, and its mishaps.

A car is *adrift* from a mishap until it is anchored again at rest. It is then in one of three
conditions: *lost* (not measured, so it may be anywhere along the courses that it was sent),
*halted* (measured off its course, and told to brake), or following a course that ends at rest.
"""

import math
from collections import deque

import numpy as np

from pdmpc_core.geometry import Array, Pose
from pdmpc_core.geometry.shapes import deviation
from pdmpc_core.messages import Event
from pdmpc_core.vehicle.profile import Profile
from pdmpc_plant.tracking.course import Course
from pdmpc_plant.tracking.link import LIFETIME, SAMPLE, SECOND, CarState, Command, Halt, Times

AT_REST = 0.05  # m/s
ROLL_OUT = SECOND * 35 // 100  # a halted car covers no more than it would at its speed in this time
SLIP_LEVER = 0.055  # m from the point of a car that does not slip sideways to its centre
MEMORY = 5 * SECOND  # of courses; longer than any state can be old without the car being lost


class Car:
    def __init__(self, vehicle: int, pose: Pose, profile: Profile) -> None:
        self.vehicle = vehicle
        self.course = Course.standing(pose, 0)
        self.state: CarState | None = None
        self.adrift = False
        self.lost = ""  # why
        self.error = 0.0  # m off its course when last measured
        self.events: list[Event] = []
        self._profile = profile
        self._halted_until = -1
        self._must_halt = False
        self._sent: deque[tuple[int, Course]] = deque()
        self._offset = np.zeros(4)
        self._whereabouts: tuple[Times, Array] | None = None  # while lost
        self._must_send = True

    def follow(self, start: int, samples: Array, now: int) -> None:
        self.course = self.course.continued(start, samples, now - MEMORY)
        self._must_send = True

    def stand(self, pose: Pose, now: int) -> None:
        self.course, self._must_send = Course.standing(pose, now), True
        self._offset = np.zeros(4)

    def measure(self, state: CarState, now: int, guarded: bool) -> None:
        """Take a fresh state. If `guarded`, a car that is outside its margin is halted."""
        self.state, self.lost, self._whereabouts = state, "", None
        measured, (planned,) = (
            np.array([*state.pose, state.speed]),
            self.course.at(np.array([state.stamp])),
        )
        profile = self._profile
        self.error = float(deviation(planned, measured, profile.length, profile.width))
        self._offset = measured - planned
        self._offset[2] = math.remainder(self._offset[2], math.tau)
        off_course = guarded and self.error > profile.margin
        if off_course:
            text = f"is {self.error:.3f} m off its plan, more than the margin of {profile.margin} m"
            self._set_adrift("car_off_plan", text)
        if off_course or not guarded or now < self._halted_until:
            self.stand(state.pose, now)
            self._must_halt |= off_course or (guarded and abs(state.speed) > AT_REST)

    def lose(self, why: str, now: int, guarded: bool) -> None:
        if not self.lost:
            self._whereabouts = self._since_last_seen(now)
            if guarded:
                self._set_adrift("car_lost", f"is lost: {why}")
        self.lost = why

    def take_back_unsent(self) -> None:
        if self._sent and not self.adrift:
            self.course = self._sent[-1][1]

    def brake(self, now: int, other: int) -> None:
        self.course, self._must_send = self.course.braked(now), True
        self._set_adrift("car_braked", f"brakes for vehicle {other}")

    def halt(self, now: int) -> None:
        if self.state is not None:
            self.stand(self.state.pose, now)
        self._must_halt = self._must_send = True

    def _set_adrift(self, kind: str, text: str) -> None:
        if not self.adrift:
            self.adrift = True
            self.events.append(Event(kind, self.vehicle, f"vehicle {self.vehicle} {text}"))

    def resting_pose(self, now: int) -> Pose | None:
        """Where it stands, if it is measured at rest and would obey a new trajectory."""
        state = self.state
        if state is None or self.lost or self._must_halt or now < self._halted_until:
            return None
        if abs(state.speed) > AT_REST or self.course.at(np.array([state.stamp]))[0, 3]:
            return None
        # The planned pose is on the road and clear of the other plans; the measured may not be.
        x, y, yaw, _ = self.course.samples[-1].tolist()
        return (x, y, math.remainder(yaw, math.tau)) if self.course.rests_from <= now else None

    def whereabouts(self, now: int) -> tuple[Times, Array]:
        """Poses that an adrift car may take, each with the earliest time at which it could."""
        if self._whereabouts is not None:
            return self._whereabouts
        if self.state is not None and (self._must_halt or now < self._halted_until):
            stamp, x, y, yaw, speed, _ = self.state
            times = np.arange(stamp, max(now, stamp) + ROLL_OUT, SAMPLE)
            travel = speed * (times - stamp) / SECOND
            direction = np.array([math.cos(yaw), math.sin(yaw), 0])
            return times, np.array([x, y, yaw]) + travel[:, None] * direction
        return _rest_of(self.course, now)

    def _since_last_seen(self, now: int) -> tuple[Times, Array]:
        """It follows whichever command reached it last, or has stopped anywhere on the way."""
        if self.state is None or (self.adrift and self.course.rests_from <= now):
            return self.whereabouts(now)
        seen = self.state.stamp - self.state.fix_age
        newer = sum(sent > seen for sent, _ in self._sent)
        courses = [self.course, *(course for _, course in reversed(self._sent))][: newer + 2]
        paths = [_rest_of(course, seen) for course in courses]
        times, poses = zip(*paths, *((t, _drifted(path)) for t, path in paths), strict=True)
        return np.concatenate(times), np.vstack(poses)

    def motion(self, times: Times) -> Array:
        """The best guess at what it did: its course, corrected by the last measurement."""
        return self.course.at(times) + self._offset

    def commands(self, now: int, simulated_time: bool) -> list[Command]:
        """What it has not been told yet. A lab in simulated time waits for a command each tick."""
        commands: list[Command] = []
        if self._must_halt or (self.state is None and self.lost):
            self._must_halt, self._halted_until = False, now + LIFETIME
            commands.append(Halt(self.vehicle, now))
            if simulated_time:  # the tick may end with the first command
                return commands
        if self.state is not None and (self._must_send or simulated_time or self.adrift):
            self._must_send = False
            commands += self.course.trajectories(self.vehicle, now, not simulated_time)
            self._sent.append((now, self.course))
            while self._sent[0][0] < now - MEMORY:
                self._sent.popleft()
        return commands


def _rest_of(course: Course, start: int) -> tuple[Times, Array]:
    times = np.arange(start, max(start, course.rests_from) + SAMPLE, SAMPLE)
    return times, course.at(times)[:, :3]


def _drifted(poses: Array) -> Array:
    """Where a car without camera fixes gets to. Its dead reckoning is blind to side slip."""
    headings = np.column_stack([np.cos(poses[:, 2]), np.sin(poses[:, 2]), np.zeros(len(poses))])
    return np.asarray(poses + SLIP_LEVER * (headings - headings[0]))
