"""The lab's rules for commands: what its middleware objects to, and what makes a car brake."""

from enum import IntEnum

import numpy as np
from numpy.typing import NDArray

from pdmpc_plant.tracking.link import MAX_POINTS, SECOND, Command, Times, Trajectory, velocities

MAX_ACCELERATION = 20.0  # m/s² along x or y
MAX_CURVATURE = 50.0  # 1/m
CURVATURE_SPEED = 0.1  # m/s below which any curvature will do
MAX_FIX_AGE = 3 * SECOND


class Brake(IntEnum):
    """Why a car does not follow its trajectory."""

    NONE = 0
    EXPIRED = 1
    NOT_COVERED = 2
    ACCELERATION = 3
    CURVATURE = 4
    TOO_FAR_OFF = 5
    NO_FIX = 6


def is_readable(trajectory: Trajectory) -> bool:
    """Whether a car can make anything of it."""
    return (
        2 <= len(trajectory.times) <= MAX_POINTS
        and bool((np.diff(trajectory.times) > 0).all())
        and bool(np.isfinite(trajectory.points).all())
    )


def objections(command: Command, created: int, tick: int, now: int) -> list[str]:
    """What is wrong with a command that arrives `now`, in the period that began at `tick`."""
    found = {"created_in_the_future": created > now, "created_before_the_tick": created < tick}
    if isinstance(command, Trajectory):
        found |= {
            "too_few_points": len(command.times) < 3,
            "unreadable": not is_readable(command),
            "no_point_before_valid_after": not (command.times < command.valid_after).any(),
            "no_point_from_valid_after": not (command.times >= command.valid_after).any(),
            "does_not_end_at_rest": bool(command.points[-1:, 3].any()),
        }
    return [name for name, applies in found.items() if applies]


def interpolate(
    trajectory: Trajectory, times: Times
) -> tuple[NDArray[np.complex128], NDArray[np.int64]]:
    """Positions as x + iy on the cubic Hermite spline, and the `Brake` that each would cause."""
    knots, points = trajectory.times, trajectory.points
    end = np.clip(np.searchsorted(knots, times), 1, len(knots) - 1)
    span = (knots[end] - knots[end - 1]) / SECOND
    t = (times - knots[end - 1]) / SECOND
    places, tangents = points[:, 0] + 1j * points[:, 1], velocities(points)
    first, last, mean = tangents[end - 1], tangents[end], (places[end] - places[end - 1]) / span
    square, cube = (3 * mean - 2 * first - last) / span, (first + last - 2 * mean) / span**2

    velocity = first + t * (2 * square + 3 * t * cube)
    acceleration = 2 * square + 6 * t * cube
    speed, bend = np.abs(velocity), np.abs((velocity.conj() * acceleration).imag)
    brakes = np.zeros_like(times)
    brakes[(speed > CURVATURE_SPEED) & (bend > MAX_CURVATURE * speed**3)] = Brake.CURVATURE
    hardest = np.maximum(np.abs(acceleration.real), np.abs(acceleration.imag))
    brakes[hardest > MAX_ACCELERATION] = Brake.ACCELERATION
    brakes[(times <= knots[0]) | (times > knots[-1])] = Brake.NOT_COVERED
    return places[end - 1] + t * (first + t * (square + t * cube)), brakes
