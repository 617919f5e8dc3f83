"""The trims of each kind of automaton, and which may follow which."""

from collections.abc import Callable
from itertools import product
from typing import NamedTuple

from pdmpc_core.errors import InputError
from pdmpc_core.records import record
from pdmpc_core.vehicle.profile import Profile
from pdmpc_core.vehicle.road_trims import road_trims

MAX_TRIMS = 200
GEARED = ("realistic", "rolling", "differential")  # the kinds with a trim for each speed step
TURN_RATES = 3  # to either side
REVERSE_SHARE = 0.25  # of the top speed
ROLLING_REVERSE_SHARE = 0.15  # a shorter way back, since the follower's error grows along it


@record
class Trim(NamedTuple):
    speed: float  # m/s
    steering: float  # rad; for the kind `differential`, the rate of turning in rad/s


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

    resting = resting_trims(trims, profile)
    turn = 0.0 if profile.spins else lock_of(trims, profile)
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


def resting_trims(trims: list[Trim], profile: Profile) -> list[int]:
    """A car may steer at rest. The same trim turns a differential drive on the spot."""
    return [
        i for i, trim in enumerate(trims) if not (trim.speed or (profile.spins and trim.steering))
    ]


def lock_of(trims: list[Trim], profile: Profile) -> float:
    """The greatest steering, without any reserve."""
    return max(trim.steering for trim in trims if trim.steering <= _steering(profile)[0] + 1e-9)


def _steering(profile: Profile) -> tuple[float, float]:
    """The most, and the step."""
    if profile.spins:
        return profile.max_turn_rate, profile.max_turn_rate / TURN_RATES
    return profile.max_steering, profile.steering_step


def _notched(profile: Profile) -> tuple[list[Trim], list[list[int]]]:
    """The forward trims of a kind that steers in equal steps."""
    most, step = _steering(profile)
    lock = int(most / step + 1e-9)
    gears = int(profile.max_speed / profile.speed_step + 1e-9) if profile.kind in GEARED else 1
    if (2 * lock + 1) * gears > 2 * MAX_TRIMS:
        raise _too_fine(profile, lock, gears)
    speeds, adjacent = _KINDS[profile.kind](profile, lock)
    if len(speeds) > MAX_TRIMS:
        raise _too_fine(profile, lock, gears)
    if lock < 1:
        raise InputError(
            f"automaton.steering_step: {step:g} rad is more than automaton.max_steering; "
            f"{most / 3:.2g} would do"
        )
    if min(speed for (gear, _), speed in speeds.items() if gear) <= 0:
        raise InputError(
            f"automaton.speed_step: with {profile.speed_step:g} m/s the slowest trim would "
            f"not move; {profile.max_speed / (2 * max(lock, 2)):.2g} would do"
        )
    trims = [Trim(speed, notch * step) for (_, notch), speed in speeds.items()]
    return trims, [[i for i, b in enumerate(speeds) if adjacent(a, b)] for a in speeds]


def _too_fine(profile: Profile, lock: int, gears: int) -> InputError:
    """It names the step that there are more of."""
    keys = {"speed_step": profile.max_speed / 6 if gears > 6 else 0.0}
    keys["steering_step"] = profile.max_steering / 5 if lock > 5 else 0.0
    wanted = {key: value for key, value in keys.items() if value}
    return InputError(
        f"{', '.join(f'automaton.{key}' for key in wanted)}: more than {MAX_TRIMS} trims would "
        f"result; {' and '.join(f'{value:.3g}' for value in wanted.values())} would do"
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
        raise InputError(
            f"automaton.speed_step: {profile.speed_step:g} m/s is more than automaton.max_speed; "
            f"{profile.max_speed / 2:.3g} would do"
        )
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


def _differential(profile: Profile, lock: int) -> _Grid:
    """The realistic kind, with rates of turning. On the spot it turns only from rest to rest."""
    speeds, near = _realistic(profile, lock)

    def adjacent(a: _Notches, b: _Notches) -> bool:
        return near(a, b) and (bool(a[0]) == bool(b[0]) or _REST in (a, b))

    return speeds, adjacent


_KINDS = {
    "single-speed": _single_speed,
    "triple-speed": _triple_speed,
    "realistic": _realistic,
    "rolling": _rolling,
    "differential": _differential,
}
