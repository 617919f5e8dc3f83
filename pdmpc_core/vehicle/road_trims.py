"""The automaton of kind `road`: every maneuver keeps within limits on acceleration.

Each speed has steering angles of its own, which are shares of the tightest turn that the limit on
sideways acceleration allows there. So the steering gets finer as the speed grows.
"""

import math

import numpy as np

from pdmpc_core.errors import InputError
from pdmpc_core.geometry import Array
from pdmpc_core.vehicle.profile import Profile

MAX_SPEEDS = 200
MAX_NOTCHES = 50  # of the steering, to either side
SHARES = (0.09, 0.24, 0.43, 0.63, 0.83, 1.0)  # of the tightest turn
RESERVE_NOTCHES = 3  # beyond that turn, for a vehicle that has a reserve
STEADY = 0.88  # of the limit, in a steady turn; turning in takes the rest
_PHASES = np.linspace(0, 1, 6)[:, None]  # of a maneuver, at which it is held against the limit
_ROUNDING = 1e-9


def road_trims(profile: Profile) -> tuple[list[tuple[float, float]], list[list[int]]]:
    """The forward trims as speed and steering, and each one's successors."""
    fastest = max([profile.max_speed, *profile.start_speeds])  # it has to slow down from that
    count = int(fastest / profile.speed_step + _ROUNDING)
    if count > MAX_SPEEDS:
        raise InputError(
            f"automaton.max_speed: {fastest:g} m/s is more than {MAX_SPEEDS} times "
            f"automaton.speed_step, {profile.speed_step:g} m/s; that follows planning.step_time "
            f"and the limits on acceleration, and {MAX_SPEEDS * profile.speed_step:g} m/s would do"
        )
    if profile.max_steering > MAX_NOTCHES * profile.steering_step:
        raise InputError(
            f"automaton.steering_step: less than 1/{MAX_NOTCHES} of automaton.max_steering; "
            f"{profile.max_steering / 3:.2g} rad would do"
        )
    grid = [notch * profile.speed_step for notch in range(count + 1)]
    held = [speed for speed in profile.held_speeds if speed < profile.max_speed]
    speeds = sorted({round(speed, 9) for speed in (*grid, *held, profile.max_speed)})
    trims = [(speed, angle) for speed in speeds for angle in _angles(profile, speed)]
    targets = np.array(trims)
    # Nothing leads to the trims in which vehicles start.
    trims += [(v, 0.0) for v in profile.start_speeds if round(v, 9) not in speeds]
    limits, successors = profile.utmost, []
    for trim in np.array(trims):
        rise, turn = (targets - trim).T
        near = np.flatnonzero(
            (rise <= limits.acceleration * profile.step_time + _ROUNDING)
            & (-rise <= limits.braking * profile.step_time + _ROUNDING)
            & ((targets[:, 0] <= profile.max_speed + _ROUNDING) | (rise < 0))
            & (np.abs(turn) <= profile.steering_step + _ROUNDING)
        )
        ends = targets[near]
        change = np.abs(_sideways(profile, ends) - _sideways(profile, trim))
        smooth = change <= limits.lateral
        successors.append(
            near[smooth & (peak_sideways(profile, trim, ends) <= limits.lateral)].tolist()
        )
    return trims, successors


def peak_sideways(profile: Profile, first: Array, last: Array) -> Array:
    """The greatest sideways acceleration of the centre, or of the pivot, during each maneuver."""
    states = first + _PHASES[..., None] * (last - first)
    speed, tangent = states[..., 0], np.tan(states[..., 1])
    rear = profile.lever / profile.wheelbase
    slipping = rear * (1 + tangent**2) / (1 + (rear * tangent) ** 2)  # slip angle per steering
    steady = _sideways(profile, states)
    turning_in = speed * slipping * (last - first)[..., 1] / profile.step_time
    return np.asarray(np.maximum(np.abs(steady), np.abs(steady + turning_in)).max(axis=0))


def curvature(profile: Profile, steering: Array) -> Array:
    """Of the centre's path in a steady turn."""
    tangent = np.tan(steering)
    return np.asarray(tangent / np.hypot(profile.wheelbase, profile.lever * tangent))


def _sideways(profile: Profile, trims: Array) -> Array:
    return np.asarray(trims[..., 0] ** 2 * curvature(profile, trims[..., 1]))


def _angles(profile: Profile, speed: float) -> list[float]:
    """Straight ahead comes first."""
    lock = profile.max_steering
    usual = min(_tightest(profile, speed, profile.limits.lateral), lock)
    utmost = min(
        _tightest(profile, speed, profile.utmost.lateral), max(lock, profile.reserve_steering)
    )
    angles = [share * usual for share in SHARES]
    if utmost > 1.1 * usual:
        angles += np.linspace(usual, utmost, RESERVE_NOTCHES + 1)[1:].tolist()
    # Each angle must be within one step of the next.
    gaps = zip([0.0, *angles], angles, strict=False)
    angles = [
        angle
        for low, high in gaps
        for angle in np.linspace(low, high, math.ceil((high - low) / profile.steering_step) + 1)[
            1:
        ].tolist()
    ]
    return [0.0, *(side * angle for angle in angles for side in (1, -1))]


def _tightest(profile: Profile, speed: float, limit: float) -> float:
    radius = speed**2 / (STEADY * limit)
    pivot_radius = math.sqrt(max(radius**2 - profile.lever**2, 0.0))
    return math.atan2(profile.wheelbase, pivot_radius)
