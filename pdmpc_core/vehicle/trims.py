"""The trims of each kind of automaton, and which may follow which."""

from collections.abc import Callable
from itertools import product
from typing import NamedTuple

from pdmpc_core.errors import InputError
from pdmpc_core.vehicle.profile import Profile
from pdmpc_core.vehicle.road_trims import road_trims

MAX_TRIMS = 200
REVERSE_SHARE = 0.25  # of the top speed
ROLLING_REVERSE_SHARE = 0.15  # a shorter way back, since the follower's error grows along it


class Trim(NamedTuple):
    speed: float  # m/s
    steering: float  # rad


_Notches = tuple[int, int]  # of speed and of steering
_Rule = Callable[[_Notches, _Notches], bool]
_Grid = tuple[dict[_Notches, float], _Rule]  # the speed of each trim, and which are adjacent
_REST = (0, 0)


def make_trims(profile: Profile) -> tuple[list[Trim], list[list[int]]]:
    """The trims and each one's successors. Trim 0 is rest; the last ones drive backwards."""
    if profile.kind == "road":
        pairs, successors = road_trims(profile)
        trims, reverse = list(map(Trim._make, pairs)), min(profile.speed_step, profile.max_speed)
    else:
        trims, successors = _notched(profile)
        share = ROLLING_REVERSE_SHARE if profile.kind == "rolling" else REVERSE_SHARE
        reverse = share * profile.max_speed

    resting = [i for i, trim in enumerate(trims) if trim.speed == 0]
    turn = max(trim.steering for trim in trims)
    if profile.reverse_steering is not None:
        turn = min(turn, profile.reverse_steering)
    steerings = (-turn, 0.0, turn) if turn else (0.0,)
    backwards = [len(trims) + k for k in range(len(steerings))]
    for i in resting:
        successors[i] += backwards
    for steering in steerings:
        trims.append(Trim(-reverse, steering))
        successors.append(resting + backwards)
    return trims, successors


def _notched(profile: Profile) -> tuple[list[Trim], list[list[int]]]:
    """The forward trims of a kind that steers in equal steps."""
    lock = int(profile.max_steering / profile.steering_step + 1e-9)
    geared = profile.kind in ("realistic", "rolling")
    gears = int(profile.max_speed / profile.speed_step + 1e-9) if geared else 1
    if (2 * lock + 1) * gears > 2 * MAX_TRIMS:
        raise _too_fine()
    speeds, adjacent = _KINDS[profile.kind](profile, lock)
    if len(speeds) > MAX_TRIMS:
        raise _too_fine()
    if lock < 1:
        raise InputError("automaton.steering_step: must not exceed automaton.max_steering")
    if min(speed for (gear, _), speed in speeds.items() if gear) <= 0:
        raise InputError("automaton.speed_step: too large, the slowest trim would not move")
    trims = [Trim(speed, notch * profile.steering_step) for (_, notch), speed in speeds.items()]
    return trims, [[i for i, b in enumerate(speeds) if adjacent(a, b)] for a in speeds]


def _too_fine() -> InputError:
    return InputError(
        f"automaton.speed_step, automaton.steering_step: more than {MAX_TRIMS} trims would result"
    )


def _single_speed(profile: Profile, lock: int) -> _Grid:
    """One speed for each steering angle, lower in tighter turns."""
    speeds = {_REST: 0.0} | {
        (1, notch): profile.max_speed - max(0, abs(notch) - 1) * profile.speed_step
        for notch in range(-lock, lock + 1)
    }
    return speeds, lambda a, b: _REST in (a, b) or abs(a[1] - b[1]) <= 1


def _triple_speed(profile: Profile, lock: int) -> _Grid:
    """Three speeds. A step changes either speed or steering; rest adjoins the lowest speed."""
    speeds = {_REST: 0.0} | {
        (gear, notch): profile.max_speed - (3 - gear) * profile.speed_step
        for gear, notch in product((1, 2, 3), range(-lock, lock + 1))
    }

    def adjacent(a: _Notches, b: _Notches) -> bool:
        return abs(a[0] - b[0]) + (0 if _REST in (a, b) else abs(a[1] - b[1])) <= 1

    return speeds, adjacent


def _realistic(profile: Profile, lock: int) -> _Grid:
    """Bounded acceleration and steering rate. Above the lowest speed, two thirds of the lock."""
    top = int(profile.max_speed / profile.speed_step + 1e-9)
    if top < 1:
        raise InputError("automaton.speed_step: must not exceed automaton.max_speed")
    speeds = {_REST: 0.0} | {
        (gear, notch): gear * profile.speed_step
        for gear, notch in product(range(top + 1), range(-lock, lock + 1))
        if gear <= 1 or abs(notch) <= round(2 * lock / 3)
    }
    return speeds, lambda a, b: abs(a[0] - b[0]) <= 1 and abs(a[1] - b[1]) <= 1


def _rolling(profile: Profile, lock: int) -> _Grid:
    """The realistic kind for a follower that tracks position only, and so steers only as it rolls.

    Coming to rest keeps the angle, which must leave a way on. At rest it may only be undone.
    """
    speeds, near = _realistic(profile, lock)

    def adjacent(a: _Notches, b: _Notches) -> bool:
        return near(a, b) and (b[0] > 0 or a[1] == b[1] or (a[0] == 0 and abs(b[1]) < abs(a[1])))

    return {n: v for n, v in speeds.items() if n[0] or abs(n[1]) <= round(2 * lock / 3)}, adjacent


_KINDS = {
    "single-speed": _single_speed,
    "triple-speed": _triple_speed,
    "realistic": _realistic,
    "rolling": _rolling,
}
