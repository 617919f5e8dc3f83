"""How far ahead a vehicle of the kind `road` has to think, in steps and in metres."""

import math

import numpy as np

from pdmpc_core.geometry import Array
from pdmpc_core.settings.schema import Settings
from pdmpc_core.vehicle.automaton import Automaton
from pdmpc_core.vehicle.profile import Profile

GENTLY = 0.4  # of the braking limit, for what can be seen coming
IN_BENDS = 0.85  # of the sideways limit; steering onto the line takes the rest
CRUISING = 1.5  # s for which a plan can hold its speed before it has to brake
SHORTEST_PLAN = 5.0  # s; enough to get across a lane from rest


def steps_to_stop(profile: Profile, speed: float) -> int:
    """At the braking limit."""
    notches = int(profile.max_braking * profile.step_time / profile.speed_step + 1e-9)
    return math.ceil(speed / (notches * profile.speed_step) - 1e-9)


def horizon_for(profile: Profile, speed: float) -> int:
    return steps_to_stop(profile, speed) + max(profile.steps(CRUISING), 2)


def gentle_stop(profile: Profile, speed: float) -> float:
    """The distance that it takes."""
    return speed**2 / (2 * GENTLY * profile.max_braking)


def speeds_in_bends(profile: Profile, curvatures: Array) -> Array:
    limit = IN_BENDS * profile.max_lateral_acceleration
    speeds = np.sqrt(limit / np.maximum(np.abs(curvatures), 1e-9))
    return np.asarray(np.clip(speeds, profile.speed_step, profile.max_speed))


def approached(speeds: Array, spacing: float, braking: float) -> Array:
    """Lowered so that each can be reached from the one before."""
    gained = 2 * braking * spacing * np.arange(len(speeds))
    squares = np.minimum.accumulate((speeds**2 + gained)[::-1])[::-1] - gained
    return np.asarray(np.sqrt(np.maximum(squares, 0)))


def free_distance(profile: Profile, speed: float) -> float:
    """What has to be free ahead for a vehicle to speed up."""
    faster = max(speed, 0.0) + 2 * max(profile.speed_step, profile.pace)
    from_rest = profile.max_acceleration * (SHORTEST_PLAN * profile.time_scale) ** 2 / 2.5
    return max(
        gentle_stop(profile, faster) + faster * max(2 * profile.step_time, profile.time_scale),
        from_rest,
    )


def stride_of(automaton: Automaton, speed: float) -> float:
    """The furthest that the next plan of a vehicle of any kind ends from where it begins."""
    if automaton.profile.kind == "road":
        return free_distance(automaton.profile, speed)
    return automaton.range * min(speed / automaton.top_speed, 1.0)


def why_at_rest(settings: Settings, profile: Profile, speed: float) -> str:
    """Of a start speed that the profile lacks."""
    if settings.plant != "ideal" or profile.kind != "road":
        return f"{speed:g} m/s needs plant ideal and automaton.kind road"
    return f"{speed:g} m/s needs a planning.horizon of {horizon_for(profile, speed)}"
