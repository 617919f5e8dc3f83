"""The line ahead of a vehicle, with the speeds that its bends and its limits allow."""

import math
from typing import NamedTuple

import numpy as np

from pdmpc_core.geometry import Array
from pdmpc_core.scenario import Scenario
from pdmpc_core.scenario.reference import speeds_along
from pdmpc_core.vehicle.stopping import GENTLY, gentle_stop
from pdmpc_planner.method.agents import Agent, way_of
from pdmpc_planner.search.way import Way

IN_BENDS = 0.7  # of the sideways limit; steering onto the line takes the rest
HOP = 0.2  # vehicle lengths after which a vehicle no longer counts as waiting


class Wish(NamedTuple):
    """What a goal asks of the speed and the line."""

    least: float = 0.0  # m/s, even where signs allow less
    usual: float = 0.0  # m/s, at least, where there are none
    most: float = math.inf
    span: tuple[float, float] = (math.inf, math.inf)  # the stations for which the next two hold
    most_there: float = math.inf
    offset: float = 0.0  # m to the left


def line_ahead(scenario: Scenario, own: Agent, steps: int) -> Way:
    """As far as the vehicle can get in so many steps, and stop from there."""
    profile, seconds = scenario.profile, steps * scenario.profile.step_time
    speed = scenario.automaton.trims[own.plan.trims[0]].speed
    fastest = max(speed, min(speed + profile.utmost.acceleration * seconds, profile.max_speed))
    distance = fastest * seconds + gentle_stop(profile, fastest) + profile.length
    return way_of(scenario, own.plan, own.plan.station, distance, own.plan.pose)


def figures(scenario: Scenario, own: Agent, way: Way, stop: float, wish: Wish) -> Array:
    """As in `Course`. The vehicle is to stand at the mark `stop`."""
    profile, route = scenario.profile, scenario.route(own.plan)
    speed = max(scenario.automaton.trims[own.plan.trims[0]].speed, 0.0)
    marks = np.arange(way.count)
    stations = way.origin + marks * way.spacing
    ahead = np.maximum(marks - way.here, 0) * way.spacing
    rows = np.round(stations / way.spacing).astype(int)
    usual, signed = (column.take(rows, mode="wrap") for column in speeds_along(route, scenario))
    most = np.minimum(np.maximum(signed, wish.least), _own_speed(scenario, own))
    there = (wish.span[0] <= stations) & (stations <= wish.span[1])

    curvatures = _curvatures(way)
    tightest = np.maximum(-_least_nearby(-np.abs(curvatures), 2), 1e-9)
    bends = np.sqrt(IN_BENDS * profile.max_lateral_acceleration / tightest)
    wanted = np.minimum(np.maximum(usual, max(wish.usual, wish.least)), most)
    wanted = np.minimum(wanted, np.where(there, min(wish.most_there, wish.most), wish.most))
    wanted = np.minimum(wanted, np.clip(bends, profile.speed_step, profile.max_speed))
    gently = GENTLY * profile.max_braking
    wanted = np.minimum(
        _approached(wanted, way.spacing, gently),
        np.sqrt(2 * gently * np.maximum(stop - marks, 0) * way.spacing),
    )
    most = _approached(most, way.spacing, gently)
    # One that is too fast already is asked for no more than it can do in comfort.
    wanted = np.maximum(wanted, np.sqrt(np.maximum(speed**2 - 2 * profile.max_braking * ahead, 0)))
    most = np.maximum(most, np.sqrt(np.maximum(speed**2 - 2 * gently * ahead, 0)))
    near = stations >= wish.span[0] - gentle_stop(profile, speed) - 3 * profile.length
    return np.column_stack([curvatures, near * wish.offset, np.minimum(wanted, most), most + 1e-6])


def _own_speed(scenario: Scenario, own: Agent) -> float:
    """One that should be slower than its slowest trim has to hop."""
    profile = scenario.profile
    if not 0 < own.speed < profile.speed_step:
        return min(own.speed, profile.max_speed)
    hop = max(HOP * profile.length, profile.speed_step * profile.step_time)
    return profile.speed_step * (own.state.waited >= hop / own.speed - hop / profile.speed_step)


def _curvatures(way: Way) -> Array:
    yaws = np.unwrap(np.arctan2(way.stations[:, 5], way.stations[:, 4]))
    steps = np.hypot(*np.gradient(way.stations[:, :2], axis=0).T)
    rough = np.pad(np.gradient(yaws) / np.maximum(steps, 1e-9), 1, "edge")
    return np.convolve(rough, (0.25, 0.5, 0.25), "valid")


def _least_nearby(values: Array, reach: int) -> Array:
    windows = np.lib.stride_tricks.sliding_window_view(np.pad(values, reach, "edge"), 2 * reach + 1)
    return np.asarray(windows.min(axis=1))


def _approached(speeds: Array, spacing: float, braking: float) -> Array:
    """Lowered so that each can be reached from the one before."""
    gained = 2 * braking * spacing * np.arange(len(speeds))
    squares = np.minimum.accumulate((speeds**2 + gained)[::-1])[::-1] - gained
    return np.asarray(np.sqrt(np.maximum(squares, 0)))
