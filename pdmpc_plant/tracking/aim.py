"""What a car is told to follow, so that it drives its course.

Its follower tracks position only, and at low speed it turns the wheels slowly. Given the course
itself, it swings about it in short moves and jackknifes backwards. So the points that it is sent
are shifted by some millimetres. The gains were fitted to the lab's vehicle code.
"""

from functools import cache

import numpy as np

from pdmpc_core.geometry import Array
from pdmpc_core.messages import SAMPLE_TIME
from pdmpc_plant.tracking.course import Course
from pdmpc_plant.tracking.link import SAMPLE, SECOND, Times

SLIP_LEVER = 0.055  # m from the point of a car that does not slip sideways to its centre
CRAB = 0.013  # rad by which a car points left of a straight path
SLOW, FAST = 0.3, 0.6  # m/s; between them the follower ceases to need help with steering

FORWARD_RETURN = 0.4  # m over which an offset fades
BACKWARD_RETURN = 0.125
STEERING_LEAD = 0.0016  # m to the left per 1/(m s) by which the curvature changes
BACKWARD_LEAD = -0.0026
CURVE_RELIEF = -0.0011  # m to the left per 1/m of curvature
THROTTLE_LEAD = -0.006  # m ahead per m/s²
MAX_SHIFT = 0.018  # m that either lead may amount to

_SPREAD = 9  # samples to either side over which a lead is spread
_GRID, _EASING = 0.005, 9  # m, and so many of them to either side
_AROUND = SECOND // 2  # kept before the measurement and after the last motion


def aimed(course: Course, stamp: int, offset: Array) -> Course:
    """For a car that was measured at `stamp` to be (x, y, yaw, speed) `offset` from its course."""
    end = max(course.rests_from, stamp) + _AROUND
    first = stamp - _AROUND - (stamp - _AROUND - int(course.times[-1])) % SAMPLE
    times = np.arange(first, end, SAMPLE)
    samples = course.at(times)
    speeds = samples[:, 3]
    slow = np.clip((FAST - speeds) / (FAST - SLOW), 0, 1)

    ahead = np.clip(THROTTLE_LEAD * _rate(_smooth(speeds, _SPREAD)), -MAX_SHIFT, MAX_SHIFT)
    speeds += _rate(ahead)
    strides = SAMPLE_TIME * speeds

    now = int(np.searchsorted(times, stamp))
    left = slow[now] * _way_back(samples[now, 2], offset, strides * (times > stamp))
    left += _steering_lead(course, times, slow, np.cumsum(np.abs(strides)))

    shift = (ahead + 1j * left) * np.exp(1j * samples[:, 2])
    samples[:, 0] += shift.real
    samples[:, 1] += shift.imag
    return Course(times, samples)


def _way_back(yaw: float, offset: Array, strides: Array) -> Array:
    """How far to the left of its course a car is that returns to it gently, and only as it rolls.

    Backwards it is the point that does not slip which must return. The centre swings out for that.
    """
    forwards, backwards = np.cumsum(strides.clip(min=0)), -np.cumsum(strides.clip(max=0))
    askew = offset[2] - CRAB
    rear = offset[1] * np.cos(yaw) - offset[0] * np.sin(yaw) - SLIP_LEVER * askew
    slope = rear / BACKWARD_RETURN - askew  # of a critically damped return
    rears = rear + slope * backwards
    centres = rears + SLIP_LEVER * (rears / BACKWARD_RETURN - slope)
    return np.asarray(centres * np.exp(-backwards / BACKWARD_RETURN - forwards / FORWARD_RETURN))


def _steering_lead(course: Course, times: Times, slow: Array, way: Array) -> Array:
    """The shift to the left that has the wheels turn in time. They cannot while the car rests."""
    speeds = (course.samples[1:, 3] + course.samples[:-1, 3]) / 2
    rolling = np.flatnonzero(np.abs(speeds) > 0.01)
    if not len(rolling):
        return np.zeros(len(times))
    turns = np.diff(course.samples[:, 2])[rolling]
    curvature = _smooth(turns / (SAMPLE_TIME * speeds[rolling]), _SPREAD)
    change = _rate(curvature)
    forwards = STEERING_LEAD * change + CURVE_RELIEF * curvature
    shifts = np.where(speeds[rolling] > 0, forwards, BACKWARD_LEAD * change)
    wanted, known = times - times[0], course.times[rolling + 1] - times[0]
    return _eased(slow * np.interp(wanted, known, shifts.clip(-MAX_SHIFT, MAX_SHIFT)), way)


def _eased(shifts: Array, way: Array) -> Array:
    """Smooth along the way, since a car brakes on a kink however slowly it is to pass it."""
    grid = np.arange(0, way[-1] + _GRID, _GRID)
    return np.asarray(np.interp(way, grid, _smooth(np.interp(grid, way, shifts), _EASING)))


def _rate(values: Array) -> Array:
    padded = np.concatenate([values[:1], values, values[-1:]])
    return np.asarray(padded[2:] - padded[:-2]) / (2 * SAMPLE_TIME)


def _smooth(values: Array, reach: int) -> Array:
    padded = np.concatenate([np.full(reach, values[0]), values, np.full(reach, values[-1])])
    return np.convolve(padded, _window(reach), "valid")


@cache
def _window(reach: int) -> Array:
    weights = np.hanning(2 * reach + 3)[1:-1]
    return np.asarray(weights / weights.sum())
