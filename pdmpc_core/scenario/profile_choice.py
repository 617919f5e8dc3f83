"""Chooses the profile of each type, and works out what the settings leave to the map."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from pdmpc_core.errors import InputError
from pdmpc_core.messages import SAMPLE_TIME
from pdmpc_core.road.base_profile import built_in_for, given_values
from pdmpc_core.road.lanelets import MODEL_LANE_WIDTH, Lanelet, Road
from pdmpc_core.road.problems import PlanningProblem
from pdmpc_core.settings.limits import MAX_HORIZON, MAX_SHORT_HORIZON
from pdmpc_core.settings.schema import Settings
from pdmpc_core.settings.types import VehicleType, blaming, types_in_use
from pdmpc_core.vehicle.profile import Limits, Profile
from pdmpc_core.vehicle.stopping import horizon_for, steps_to_stop
from pdmpc_core.vehicle.trims import GEARED

TOWN_SPEED, MOTORWAY_SPEED = 14.0, 36.0  # m/s
COARSEST = 2  # m/s between the speeds of a passenger car
HELD_SPEEDS = 8  # at most so many speed limits and vehicles' speeds get trims of their own
# For planning problems:
RESERVE = Limits(2.0, 2.0, 7 / 3)  # times the comfortable limits; together within 11.5 m/s²
RESERVE_STEERING = 0.9  # rad, which each of CommonRoad's vehicles has
HEADROOM = 1.25  # times the speed that one calls for
FASTEST = 4  # times the profile's speed

_LIMIT_KEYS = ("max_acceleration", "max_braking", "max_lateral_acceleration")
_STEERING_KEYS = dict.fromkeys(("max_steering", "steering_step", "reverse_steering"), "automaton")
_STEERING_KEYS |= dict.fromkeys(("wheelbase", "pivot"), "vehicle")


def choose_profiles(settings: Settings, road: Road) -> dict[str, Profile]:
    """By name, for each type that drives. Their plans are compared step by step, so all get the
    longest step and then the longest horizon."""
    types = types_in_use(settings, [flow.type for flow in road.demand])
    profiles = {each.name: _of_type(settings, road, each) for each in types}
    for key in "step_time", "horizon":
        if len(values := {getattr(profile, key) for profile in profiles.values()}) > 1:
            planning = replace(settings.planning, **{key: max(values)})
            settings = replace(settings, planning=planning)
            profiles = {each.name: _of_type(settings, road, each) for each in types}
    return profiles


def _of_type(settings: Settings, road: Road, own: VehicleType) -> Profile:
    with blaming(own.name):
        return choose_profile(own.alone(settings), road)


def choose_profile(settings: Settings, road: Road) -> Profile:
    """The profile that the settings name or the lanes suggest, with the user's values on top."""
    starts_moving = bool(_start_speeds(settings, _problems(settings, road)))
    base, given = built_in_for(settings, road.lane_width, starts_moving), given_values(settings)
    profile = replace(base, **given)
    if "slices" not in given:
        # Cars that are not exact need the distance that whole steps keep.
        exact = settings.plant == "ideal"
        profile = replace(profile, slices=exact and settings.constraint_rules == "reservations")
    samples = profile.step_time / SAMPLE_TIME
    if abs(samples - round(samples)) > 1e-9:
        raise InputError(
            f"planning.step_time: {profile.step_time} is not a multiple of {SAMPLE_TIME} s"
        )
    _check_keys(profile, set(given))
    if profile.kind == "road":
        profile = replace(profile, cruises="max_speed" in given)
        return _for_the_road(profile, set(given), settings, road)
    if profile.horizon > MAX_SHORT_HORIZON:
        raise InputError(
            f"planning.horizon: more than {MAX_SHORT_HORIZON} steps need automaton.kind: road, and "
            f"all types have {profile.horizon}; {MAX_SHORT_HORIZON} would do"
        )
    return profile if "speed_step" in given else _with_steps_to(profile, base)


def usual_speed(lanelet: Lanelet, settings: Settings, profile: Profile) -> float:
    """What a vehicle of kind `road` aims for on a lanelet, if its top speed allows."""
    if lanelet.speed_limit and settings.speed_limits:
        return lanelet.speed_limit
    if profile.cruises or lanelet.width < MODEL_LANE_WIDTH:
        return math.inf
    return MOTORWAY_SPEED if lanelet.motorway else TOWN_SPEED


def _check_keys(profile: Profile, given: set[str]) -> None:
    for kind, keys in ("road", _LIMIT_KEYS), ("differential", ("max_turn_rate",)):
        for key in given.intersection(keys) if profile.kind != kind else ():
            raise InputError(f"automaton.{key}: needs automaton.kind: {kind}, not {profile.kind}")
    for key in sorted(given & _STEERING_KEYS.keys()) if profile.spins else ():
        raise InputError(
            f"{_STEERING_KEYS[key]}.{key}: the kind differential does not steer, but turns about "
            "the centre of its body; see automaton.max_turn_rate"
        )


def _with_steps_to(profile: Profile, base: Profile) -> Profile:
    """With a speed step that suits its top speed, and asks for no more acceleration."""
    if profile.kind not in GEARED:
        lower = min(profile.max_speed / base.max_speed, 1.0)
        return replace(profile, speed_step=lower * profile.speed_step)
    gears = math.ceil(profile.max_speed / profile.speed_step - 1e-9)
    if gears >= MAX_SHORT_HORIZON:  # no plan could stop from the others
        return replace(profile, max_speed=(MAX_SHORT_HORIZON - 1) * profile.speed_step)
    whole = math.isclose(gears * profile.speed_step, profile.max_speed)
    return profile if whole else replace(profile, speed_step=profile.max_speed / gears)


def _for_the_road(profile: Profile, given: set[str], settings: Settings, road: Road) -> Profile:
    problems = _problems(settings, road)
    starts = _start_speeds(settings, problems) if settings.plant == "ideal" else []
    if "speed_step" in given:
        profile = _with_room_for_a_step(profile, given)
    else:
        gentler = min(profile.max_acceleration, profile.max_braking) * profile.step_time
        profile = replace(
            profile, speed_step=min(gentler, COARSEST * profile.pace, profile.max_speed)
        )
    if "max_speed" not in given:
        usual = max(usual_speed(x, settings, profile) for x in road.lanelets.values())
        usual = min(usual, MOTORWAY_SPEED) if usual < math.inf else profile.max_speed
        asked = max([0.0, *(v for problem in problems for v in _asked_speeds(problem, road))])
        chased = max([0.0, *(other.states[:, 4].max() for other in road.traffic if problems)])
        top = max(usual, min(max(HEADROOM * asked, math.ceil(chased)), FASTEST * profile.max_speed))
        profile = replace(profile, max_speed=max([top, *starts]))
    if "horizon" not in given:
        horizon = horizon_for(profile, fastest := max([profile.max_speed, *starts]))
        if horizon > MAX_HORIZON:
            raise InputError(
                f"automaton.max_braking: stopping from {fastest:g} m/s takes more than "
                f"{MAX_HORIZON} steps; "
                f"{2 * fastest / (MAX_HORIZON * profile.step_time):.2g} m/s² would do, or a longer "
                "planning.step_time, or a lower automaton.max_speed"
            )
        profile = replace(profile, horizon=horizon)
    reserve = (
        limit * (1 if key in given else factor)
        for key, limit, factor in zip(_LIMIT_KEYS, profile.limits, RESERVE, strict=True)
    )
    held = [entry.speed for entry in settings.fleet if entry.speed]
    if settings.speed_limits:
        held += [x.speed_limit for x in road.lanelets.values() if x.speed_limit]
    return replace(
        profile,
        reserve=Limits(*reserve) if problems else None,
        reserve_steering=RESERVE_STEERING * bool(problems and "max_steering" not in given),
        held_speeds=tuple(v for v in dict.fromkeys(held) if v > profile.speed_step)[:HELD_SPEEDS],
        start_speeds=tuple(v for v in starts if steps_to_stop(profile, v) <= profile.horizon),
    )


def _with_room_for_a_step(profile: Profile, given: set[str]) -> Profile:
    """With limits that allow one speed step in a step."""
    needed = profile.speed_step / profile.step_time
    for key in _LIMIT_KEYS[:2]:
        if key in given and getattr(profile, key) < needed - 1e-9:
            raise InputError(
                f"automaton.speed_step: {profile.speed_step:g} m/s in a step takes {needed:g} "
                f"m/s², more than automaton.{key}; "
                f"{getattr(profile, key) * profile.step_time:g} m/s would do"
            )
    return replace(
        profile,
        max_acceleration=max(profile.max_acceleration, needed),
        max_braking=max(profile.max_braking, needed),
    )


def _problems(settings: Settings, road: Road) -> list[PlanningProblem]:
    """Those with goal states that a vehicle may get."""
    return [p for p in road.problems if p.goals and settings.routes != "drawn"]


def _start_speeds(settings: Settings, problems: Sequence[PlanningProblem]) -> list[float]:
    speeds = {entry.start_speed for entry in settings.fleet} | {p.speed for p in problems}
    return sorted(speed for speed in speeds if speed > 0)


def _asked_speeds(problem: PlanningProblem, road: Road) -> Iterator[float]:
    """At the start, in each goal, and on average to get there as the crow flies."""
    yield problem.speed
    for goal in problem.goals:
        yield goal.speeds[0] if goal.speeds else 0.0
        lanes = [road.lanelets[n].outline for n in goal.lanelets if n in road.lanelets]
        if (lanes or goal.areas) and goal.times and goal.times[1] > 0:
            corners = np.vstack([*lanes, *goal.areas])
            outside = np.maximum(
                corners.min(axis=0) - problem.start[:2], problem.start[:2] - corners.max(axis=0)
            )
            mean = float(np.hypot(*np.maximum(outside, 0))) / goal.times[1]
            yield max(mean, 2 * mean - problem.speed)
