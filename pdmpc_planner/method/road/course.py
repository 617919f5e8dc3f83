"""The line ahead of a vehicle, with the speeds that its bends and its limits allow."""

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from pdmpc_core.geometry import Array
from pdmpc_core.scenario import Scenario
from pdmpc_core.scenario.reference import speeds_along
from pdmpc_core.vehicle.stopping import GENTLY, approached, gentle_stop, speeds_in_bends
from pdmpc_planner.method.agents import Agent, way_of
from pdmpc_planner.search.way import Way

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
    speed = scenario.automaton.speed(own.plan)
    fastest = max(speed, min(speed + profile.utmost.acceleration * seconds, profile.max_speed))
    distance = fastest * seconds + gentle_stop(profile, fastest) + profile.length
    return way_of(scenario, own.plan, own.plan.station, distance, own.plan.pose)


def figures(scenario: Scenario, own: Agent, way: Way, stop: float, wish: Wish) -> Array:
    """As in `ReferencePath`. The vehicle is to stand at the mark `stop`."""
    profile, route = scenario.profile, scenario.route(own.plan)
    speed = max(scenario.automaton.speed(own.plan), 0.0)
    marks = np.arange(way.count)
    stations = way.origin + marks * way.spacing
    ahead = np.maximum(marks - way.here, 0) * way.spacing
    rows = np.round(stations / way.spacing).astype(int)
    usual, signed = (column.take(rows, mode="wrap") for column in speeds_along(route, scenario))
    most = np.minimum(np.maximum(signed, wish.least), _own_speed(scenario, own))
    there = (wish.span[0] <= stations) & (stations <= wish.span[1])

    curvatures = _curvatures(way)
    tightest = np.abs(curvatures)[_around(way.count, 2)].max(axis=0)
    wanted = np.minimum(np.maximum(usual, max(wish.usual, wish.least)), most)
    wanted = np.minimum(wanted, np.where(there, min(wish.most_there, wish.most), wish.most))
    wanted = np.minimum(wanted, speeds_in_bends(profile, tightest))
    gently = GENTLY * profile.max_braking
    wanted = np.minimum(
        approached(wanted, way.spacing, gently),
        np.sqrt(2 * gently * np.maximum(stop - marks, 0) * way.spacing),
    )
    most = approached(most, way.spacing, gently)
    # One that is too fast already is asked for no more than it can do in comfort.
    wanted = np.maximum(wanted, np.sqrt(np.maximum(speed**2 - 2 * profile.max_braking * ahead, 0)))
    most = np.maximum(most, np.sqrt(np.maximum(speed**2 - 2 * gently * ahead, 0)))
    near = stations >= wish.span[0] - gentle_stop(profile, speed) - 3 * profile.length
    return np.column_stack([curvatures, near * wish.offset, np.minimum(wanted, most), most + 1e-6])


def paced(table: Array, pace: float) -> Array:
    """Those figures with so many times the speed to aim for, within the same limits."""
    curvatures, offsets, wanted, most = table.T
    return np.column_stack([curvatures, offsets, np.minimum(pace * wanted, most), most])


def _own_speed(scenario: Scenario, own: Agent) -> float:
    """One that should be slower than its slowest trim has to hop."""
    profile = scenario.profile
    if not 0 < own.speed < profile.speed_step:
        return min(own.speed, profile.max_speed)
    hop = max(HOP * profile.length, profile.speed_step * profile.step_time)
    return profile.speed_step * (own.state.waited >= hop / own.speed - hop / profile.speed_step)


def _curvatures(way: Way) -> Array:
    points, headings = (way.stations[:, k : k + 2] @ (1, 1j) for k in (0, 4))
    before, _, after = _around(way.count, 1)
    turns = np.angle(headings[after] / headings[before])
    rough = turns / np.maximum(np.abs(points[after] - points[before]), 1e-9)
    return np.asarray((rough[before] + 2 * rough + rough[after]) / 4)


@lru_cache(maxsize=512)
def _around(count: int, reach: int) -> NDArray[np.intp]:
    """[offset, mark]: the marks so near to each."""
    return np.add.outer(np.arange(-reach, reach + 1), np.arange(count)).clip(0, count - 1)
