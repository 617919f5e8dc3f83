"""Where one car should be at each moment of lab time, and the commands that tell it so."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from operator import attrgetter

import numpy as np
from numpy.typing import NDArray

from pdmpc_core.geometry import Array, Pose
from pdmpc_plant.tracking.link import (
    LIFETIME,
    LOOK_AHEAD,
    MAX_POINTS,
    MILLISECOND,
    SAMPLE,
    Times,
    Trajectory,
)

POINT_SPACING = 100 * MILLISECOND
RELAY = LIFETIME - 100 * MILLISECOND  # after which a standby copy takes over from a command
REACTION = 100 * MILLISECOND  # before a car can depart from what it was told earlier
BRAKING = 400 * MILLISECOND
STUB = 2 * SAMPLE  # for which a stub counts, so that a cycle of the car falls within it
_ROUNDING = 1e-9  # rad


@dataclass(frozen=True, eq=False)
class Course:
    """The car stands at the first sample before it, and at the last one for good."""

    times: Times
    samples: Array  # rows of x, y, yaw, speed; the yaw does not wrap

    @classmethod
    def standing(cls, pose: Pose, time: int) -> "Course":
        return cls(np.array([time]), np.array([[*pose, 0.0]]))

    @property
    def rests_from(self) -> int:
        moving = np.flatnonzero(_moving(self.samples))
        return int(self.times[moving[-1]]) + SAMPLE if len(moving) else int(self.times[0])

    @property
    def backs_up_at(self) -> list[int]:
        backwards = self.samples[:, 3] < 0
        return list(self.times[1:][backwards[1:] & ~backwards[:-1]].tolist())

    def at(self, times: Times) -> Array:
        wanted, known = times - self.times[0], self.times - self.times[0]  # exact as floats
        return np.array([np.interp(wanted, known, column) for column in self.samples.T]).T

    def moves_at(self, time: int) -> bool:
        return bool(_moving(self.at(time + np.array([0, SAMPLE])))[0])

    def continued(self, start: int, samples: Array, keep_from: int) -> "Course":
        """This course until `start`, then the samples."""
        first = max(0, int(np.searchsorted(self.times, keep_from)) - 1)
        kept = slice(first, int(np.searchsorted(self.times, start)))
        joined = np.vstack([self.samples[kept], samples])
        turns = np.round(np.diff(joined[:, 2]) / math.tau)
        joined[1:, 2] -= math.tau * np.cumsum(turns)
        times = start + SAMPLE * np.arange(len(samples))
        return Course(np.concatenate([self.times[kept], times]), joined)

    def braked(self, now: int) -> "Course":
        """The same path by a clock that slows to a halt.

        Cars that are braked at one moment share that clock, so they keep clear of each other.
        """
        share = np.linspace(0, 1, BRAKING // SAMPLE + 1)
        clock = (BRAKING * share * (1 - share / 2)).astype(np.int64)
        samples = self.at(now + REACTION + clock)
        samples[:, 3] *= 1 - share
        return self.continued(now + REACTION, samples, int(self.times[0]))

    def shifted(self, x: float, y: float) -> "Course":
        return Course(self.times, self.samples + np.array([x, y, 0, 0]))

    def delayed(self, delay: int) -> "Course":
        return Course(self.times + delay, self.samples)

    def trajectories(
        self, vehicle: int, now: int, standby: bool, stubs: Sequence[int] = ()
    ) -> list[Trajectory]:
        """The command for now and, with `standby`, copies that become valid as each expires.

        A command lives for a second and a course for longer. The next command outranks the copies.
        If none comes, they take the car to the end of its course, where otherwise it would brake
        in mid-curve with its wheels straight. At each time in `stubs`, a stub interrupts them.
        """
        rest = max(self.rests_from, now)
        stubs = [time for time in stubs if time + STUB > now]
        relays = range(now, rest + RELAY // 3 if standby else now + 1, RELAY)
        starts = sorted([*relays, *(time + STUB for time in stubs)])
        spacing = POINT_SPACING * (1 + (rest - now) // (POINT_SPACING * (MAX_POINTS - 5)))
        # Counted from the last sample, the points fall where one maneuver joins the next.
        first = now - 1 - (now - 1 - int(self.times[-1])) % spacing
        times = np.arange(first, rest + spacing, spacing)
        times = np.append(times, max(times[-1], starts[-1]) + LIFETIME + LOOK_AHEAD)

        around = self.at((times + np.array([[-SAMPLE // 2], [0], [SAMPLE // 2]])).ravel())
        before, points, after = around.reshape(3, -1, 4)
        dx, dy = (after - before)[:, :2].T * np.sign(points[:, 3])
        points[:, 2] = np.where(points[:, 3] == 0, points[:, 2], np.arctan2(dy, dx))
        commands = [Trajectory(vehicle, start, times, points) for start in starts]
        x, y, yaw, _ = points[0].tolist()
        commands += [Trajectory.stub(vehicle, (x, y, yaw), time) for time in stubs]
        return commands[:1] + sorted(commands[1:], key=attrgetter("valid_after"))


def _moving(samples: Array) -> NDArray[np.bool_]:
    """Whether it drives at each, or turns on the spot until the next."""
    moving: NDArray[np.bool_] = samples[:, 3] != 0
    moving[:-1] |= np.abs(samples[1:, 2] - samples[:-1, 2]) > _ROUNDING
    return moving
