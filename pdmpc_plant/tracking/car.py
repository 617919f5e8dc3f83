"""One car of the fleet as the controller knows it: its course, its last state, and its mishaps.

A car is *adrift* from a mishap until it is anchored again at rest. It is then in one of three
conditions: *lost* (not measured, so it may be anywhere along the courses that it was sent),
*coasting* (too far off to have a course, and told to brake), or on a course that ends at rest.
"""

import cmath
import math
from collections import deque

import numpy as np

from pdmpc_core.geometry import Array, Pose
from pdmpc_core.geometry.shapes import deviation
from pdmpc_core.messages import Event, Hazard
from pdmpc_core.vehicle.profile import Profile
from pdmpc_plant.tracking.aim import SLIP_LEVER
from pdmpc_plant.tracking.course import Course
from pdmpc_plant.tracking.link import CAR_LENGTH, MILLISECOND, SAMPLE, SECOND, CarState, Times

# Speeds and distances are the lab car's, and grow with a car's length.
AT_REST = 0.05  # m/s
ROLL_OUT = 350 * MILLISECOND  # a coasting car covers no more than its speed would in this time
FAR_OFF = 0.03  # m beyond the margin, from where a car would swerve to regain its path
CLOSE = 0.7  # share of the margin within which an adrift car rests where its course does
JUMP = 0.01  # m between two states that their speeds do not explain
MEMORY = 5 * SECOND  # of courses; longer than any state can be old without the car being lost


class Car:
    def __init__(self, vehicle: int, pose: Pose, profile: Profile) -> None:
        self.vehicle = vehicle
        self.course = Course.standing(pose, 0)
        self.state: CarState | None = None
        self.adrift = False
        self.lost = ""  # why
        self.elsewhere: Pose | None = None  # where it may be too, while it is lost
        self.error = 0.0  # m off its course when last measured
        self.events: list[Event] = []
        self.profile = profile
        self._scale = scale(profile)
        self._started = False  # it has been given a plan to follow
        self._coasting = False
        self._stopping = False  # its course was braked
        self._sent: deque[tuple[int, Course]] = deque()
        self.offset = np.zeros(4)  # x, y, yaw and speed, from its course
        self._whereabouts: tuple[Times, Array] | None = None  # while lost

    def follow(self, start: int, samples: Array, now: int) -> None:
        self.course = self.course.continued(start, samples, now - MEMORY)
        self._started, self._stopping = True, False

    def stand(self, pose: Pose, now: int) -> None:
        self.course, self.offset = Course.standing(pose, now), np.zeros(4)

    def measure(self, state: CarState, now: int, guarded: bool, slack: int = 0) -> None:
        """Take a fresh state. If `guarded`, a car that is outside its margin is halted.

        It may be `slack` early, as the whole fleet is.
        """
        before, self.state, self.lost, self._whereabouts = self.state, state, "", None
        measured = np.array([*state.pose, state.speed])
        planned = self.course.at(state.stamp + np.array([0, slack]))
        profile = self.profile
        self.error = float(deviation(planned, measured, profile.length, profile.width).min())
        self.offset = measured - planned[0]
        self.offset[2] = math.remainder(self.offset[2], math.tau)
        if not guarded:
            self.stand(state.pose, now)
        elif self._coasting:
            self._coasting = not is_still(self.profile, state)
            self._coasting |= _has_jumped(before, state, JUMP * self._scale)
            self.stand(_rolled(state, ROLL_OUT), now)
        elif self.error > profile.margin:
            text = f"is {self.error:.3f} m off its plan, more than the margin of {profile.margin} m"
            self._set_adrift("car_off_plan", text)
            self._rein_in(state, now)
        elif self.adrift and self.error > CLOSE * profile.margin and self._rests(state, now):
            self.stand(state.pose, now)

    def _rein_in(self, state: CarState, now: int) -> None:
        """Brake along its own path, so that it stays in its lane and ends in line with it."""
        if self.error > self.profile.margin + FAR_OFF * self._scale:
            self.halt(now)
        elif self._rests(state, now):
            self.stand(state.pose, now)
        elif not self._stopping:
            # From where it has got to, or it would back up to where it should have stopped.
            c, s = math.cos(state.yaw), math.sin(state.yaw)
            ahead = c * self.offset[0] + s * self.offset[1]
            self.course = self.course.shifted(ahead * c, ahead * s).braked(now)
            self.offset[:2] -= ahead * c, ahead * s
            self._stopping = True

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
        self.stop(now)
        self._set_adrift("car_braked", f"brakes for vehicle {other}")

    def stop(self, now: int) -> None:
        """Brake along its path."""
        self.course, self._stopping = self.course.braked(now), True

    def halt(self, now: int) -> None:
        """Brake with the wheels straight, wherever it is."""
        if self.state is not None:
            self.stand(self.state.pose, now)
        self._coasting = True

    def _set_adrift(self, kind: str, text: str) -> None:
        if not self.adrift:
            self.adrift = True
            self.events.append(Event(kind, self.vehicle, f"vehicle {self.vehicle} {text}"))

    def resting_pose(self, now: int) -> Pose | None:
        """Where it stands, if it is measured at rest and would obey a new trajectory."""
        if self.state is None or self.lost or self._coasting or not self._rests(self.state, now):
            return None
        # The planned pose is on the road and clear of the other plans; the measured may not be.
        x, y, yaw, _ = self.course.samples[-1].tolist()
        return x, y, math.remainder(yaw, math.tau)

    def _rests(self, state: CarState, now: int) -> bool:
        return (
            is_still(self.profile, state)
            and not self.course.moves_at(state.stamp)
            and self.course.rests_from <= now
        )

    def hazard(self, now: int) -> Hazard:
        times, poses = self.whereabouts(now)
        lingers_from = 0 if self.lost or self._coasting else self.course.rests_from
        return Hazard(self.vehicle, tuple(times.tolist()), poses.ravel(), lingers_from)

    def whereabouts(self, now: int) -> tuple[Times, Array]:
        """Poses that an adrift car may take, each with the earliest time at which it could."""
        if self._whereabouts is not None:
            times, poses = self._whereabouts
            if self.elsewhere is None:
                return times, poses
            return np.append(times, now), np.vstack([poses, self.elsewhere])
        if (state := self.state) is not None and self._coasting:
            times = np.arange(state.stamp, max(now, state.stamp) + ROLL_OUT, SAMPLE)
            return times, np.array([_rolled(state, time - state.stamp) for time in times.tolist()])
        times, poses = _rest_of(self.course, now)
        if self.error <= self.profile.margin:
            return times, poses
        return np.tile(times, 2), np.vstack([poses, poses + self.offset[:3]])

    def _since_last_seen(self, now: int) -> tuple[Times, Array]:
        """It follows whichever command reached it last, or has stopped anywhere on the way."""
        if self.state is None or (self.adrift and self.course.rests_from <= now):
            return self.whereabouts(now)
        seen = self.state.stamp - self.state.fix_age
        courses = dict.fromkeys([self.course, *(course for _, course in reversed(self._sent))])
        paths = [_rest_of(course, seen) for course in courses]
        times, poses = zip(*paths, *((t, _drifted(path)) for t, path in paths), strict=True)
        return np.concatenate(times), np.vstack(poses)

    def motion(self, times: Times) -> Array:
        """The best guess at what it did: its course, corrected by the last measurement."""
        return self.course.at(times) + self.offset

    def sends_course(self, now: int) -> bool:
        """Whether it is told to follow its course now, and not just to brake."""
        if self.state is None or self._coasting or not self._started:
            return False
        self._sent.append((now, self.course))
        seen = max(self.state.stamp - self.state.fix_age, now - MEMORY)
        while len(self._sent) > 1 and self._sent[1][0] <= seen:  # keep the one that it had then
            self._sent.popleft()
        return True


def scale(profile: Profile) -> float:
    """Of a car, against the lab's."""
    return profile.length / CAR_LENGTH


def is_still(profile: Profile, state: CarState) -> bool:
    return profile.swiftness(state.speed, state.spin) <= AT_REST * scale(profile)


def _has_jumped(before: CarState | None, state: CarState, tolerance: float) -> bool:
    """The estimate of a car that was put down elsewhere takes a while to get there."""
    if before is None:
        return True
    travel = max(abs(before.speed), abs(state.speed)) * (state.stamp - before.stamp) / SECOND
    return math.hypot(state.x - before.x, state.y - before.y) > travel + tolerance


def _rolled(state: CarState, time: int) -> Pose:
    travel, turn = state.speed * time / SECOND, state.spin * time / SECOND
    chord = cmath.rect(travel * float(np.sinc(turn / math.tau)), state.yaw + turn / 2)
    return state.x + chord.real, state.y + chord.imag, state.yaw + turn


def _rest_of(course: Course, start: int) -> tuple[Times, Array]:
    times = np.arange(start, max(start, course.rests_from) + SAMPLE, SAMPLE)
    return times, course.at(times)[:, :3]


def _drifted(poses: Array) -> Array:
    """Where a car without camera fixes gets to. Its dead reckoning is blind to side slip."""
    headings = np.column_stack([np.cos(poses[:, 2]), np.sin(poses[:, 2]), np.zeros(len(poses))])
    return np.asarray(poses + SLIP_LEVER * (headings - headings[0]))
