"""Who is near enough to matter to whom, so that a tick's size does not grow with the fleet."""

import math
from collections.abc import Sequence

import numpy as np
import shapely
from numpy.lib.stride_tricks import sliding_window_view

from pdmpc_core.geometry import Array
from pdmpc_core.messages import Obstacle, VehicleState
from pdmpc_core.road.route import Route
from pdmpc_core.scenario import Scenario


class Neighbourhood:
    """Each vehicle gets a box around its reachable sets and its way. Neighbours' boxes overlap."""

    def __init__(self, scenario: Scenario) -> None:
        self._scenario = scenario
        self._ways: dict[int, Array] = {}

    def neighbours(self, states: Sequence[VehicleState]) -> list[tuple[VehicleState, ...]]:
        """For each state the others that are near it, in the given order."""
        if not states:
            return []
        boxes = shapely.box(*self._boxes(states).T)
        own, other = shapely.STRtree(boxes).query(boxes)
        pairs = np.sort((own * len(states) + other)[own != other])
        ends = np.searchsorted(pairs, np.arange(len(states) + 1) * len(states)).tolist()
        near = [states[index] for index in (pairs % len(states)).tolist()]
        return [tuple(near[ends[k] : ends[k + 1]]) for k in range(len(states))]

    def obstacles(self, state: VehicleState, obstacles: Sequence[Obstacle]) -> tuple[Obstacle, ...]:
        plan, profile = state.plan, self._scenario.profile
        seconds = profile.horizon * profile.step_time
        return tuple(
            o
            for o in obstacles
            if o.id != plan.vehicle
            and math.hypot(o.x - plan.x, o.y - plan.y)
            < self._scenario.look_ahead + o.length + 2 * abs(o.speed) * (o.age + seconds)
        )

    def _boxes(self, states: Sequence[VehicleState]) -> Array:
        scenario = self._scenario
        plans = [state.plan for state in states]
        x, y, yaw, offset = np.array(
            [(p.x, p.y, p.yaw, max(map(abs, p.detour)) if p.detour else 0) for p in plans]
        ).T
        ahead, radius = scenario.reachable.disc
        centres = np.column_stack([x + ahead * np.cos(yaw), y + ahead * np.sin(yaw)])
        ways = np.array(
            [self._way(p.route)[scenario.route(p.route).index(p.station)] for p in plans]
        )
        pad = (offset + scenario.profile.length)[:, None]
        low = np.minimum(centres - radius, ways[:, :2] - pad)
        return np.hstack([low, np.maximum(centres + radius, ways[:, 2:] + pad)])

    def _way(self, index: int) -> Array:
        """For each station of a route, the box around the way that begins there."""
        if index not in self._ways:
            route: Route = self._scenario.route(index)
            count = int(self._scenario.look_ahead / route.spacing) + 1
            points = np.pad(
                route.points, ((0, count - 1), (0, 0)), "wrap" if route.loop else "edge"
            )
            windows = sliding_window_view(points, count, axis=0)
            self._ways[index] = np.hstack([windows.min(axis=2), windows.max(axis=2)])
        return self._ways[index]
