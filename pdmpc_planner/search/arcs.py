"""The search for a detour: layer by layer over short arcs, among things that stand."""

import math

import numpy as np
from numpy.typing import NDArray

from pdmpc_core.geometry import Array, Pose
from pdmpc_core.geometry.convex import Polygons
from pdmpc_core.geometry.shapes import rectangle
from pdmpc_core.scenario import Scenario
from pdmpc_core.scenario.ways import WAY_BEYOND
from pdmpc_core.vehicle.profile import WAY_ROOM
from pdmpc_planner.search.way import NOWHERE, Way

CURVATURES = np.linspace(-1, 1, 7)  # of the tightest turn
# An arc one lane off the route costs 1, and as much again for each flaw, and:
TURNING_COST = 10.0  # for each rad² that it turns


class Surroundings:
    def __init__(
        self, scenario: Scenario, way: Way, parked: Polygons, edge: Polygons, corridor: Polygons
    ) -> None:
        profile, room = scenario.profile, WAY_ROOM * scenario.profile.width
        self.scenario, self.way, self.parked = scenario, way, parked
        self._edge, self._corridor = edge, corridor
        self._tight, self._roomy, self._wide, self._wider = (
            Polygons([rectangle(profile.length + 2 * r, profile.width + 2 * r)])
            for r in (room / 4, room * 3 / 4, room / 4 + profile.margin, room + profile.margin)
        )

    def are_free(self, poses: Array) -> NDArray[np.bool_]:
        return ~(self._wide.hits(poses, self.parked) | self._tight.hits(poses, self._edge))

    def flaws(self, poses: Array) -> NDArray[np.int_]:
        """One for leaving the corridor, and three for less clearance than wished for."""
        close = self._wider.hits(poses, self.parked) | self._roomy.hits(poses, self._edge)
        return 3 * close + self._tight.hits(poses, self._corridor)

    def admit(self, offsets: Array) -> bool:
        """From the vehicle on. It has to begin where that is."""
        here, stations = math.floor(self.way.here), self.way.stations
        points = stations[:, :2] + offsets[:, None] * stations[:, [3, 2]] * (-1, 1)
        dx, dy = np.gradient(points, axis=0).T
        poses = np.column_stack([points, np.arctan2(dy, dx)])[here:][offsets[here:] != 0]
        near = abs(offsets[here]) < WAY_ROOM * self.scenario.profile.width
        return bool(near and not offsets[-1] and self.are_free(poses).all())


def cheapest_offsets(around: Surroundings, start: Pose, passed: float, goal: float) -> Array | None:
    """For each mark of the way. They return to it beyond `passed`, with room to pull out again."""
    scenario, way = around.scenario, around.way
    lane, last = scenario.road.lane_width, min(way.count - 3, goal)
    turns = CURVATURES * scenario.automaton.max_curvature * 2 * way.spacing
    courses = np.arcsin(turns / (2 * way.spacing) * scenario.profile.lever) + turns / 2
    poses, costs = np.array([start]), np.zeros(1)
    marks, offsets, _ = _abreast(way, poses, np.array([way.here]))
    layers = [(np.zeros(1, dtype=int), marks, offsets)]
    best = math.inf, 0, 0  # cost, layer and index of the cheapest return to the route
    while len(poses) and len(layers) < way.count:
        parents, choices = np.divmod(np.arange(len(poses) * len(turns)), len(turns))
        (x, y, yaw), before = poses[parents].T, marks[parents]
        stride = 2 * way.spacing * np.exp(1j * (yaw + courses[choices]))
        poses = np.column_stack([x + stride.real, y + stride.imag, yaw + turns[choices]])
        marks, offsets, turned = _abreast(way, poses, before + 2)
        costs = costs[parents] + np.abs(offsets) / lane + TURNING_COST * turns[choices] ** 2
        costs += around.flaws(poses)
        free = around.are_free(poses) & (before < marks) & (marks < last) & (costs < best[0])
        free &= (np.abs(turned) < 0.9) & (np.abs(offsets) < 2.2 * lane)
        # Of the poses that are much alike, only the cheapest goes on.
        ranked = np.flatnonzero(free)[np.argsort(costs[free], kind="stable")]
        cells = 100 * np.round(offsets / (0.06 * lane)) + np.round(turned / 0.08)
        kept = ranked[np.unique(cells[ranked], return_index=True)[1]]
        poses, costs, marks, offsets, turned = (
            values[kept] for values in (poses, costs, marks, offsets, turned)
        )
        layers.append((parents[kept], marks, offsets))
        back = (marks > passed) & (np.abs(offsets) < 0.1 * lane) & (np.abs(turned) < 0.2)
        pull_out = WAY_BEYOND * scenario.profile.length / way.spacing
        for index in np.flatnonzero(back).tolist():
            if way.first_contact(around.parked, marks[index], marks[index] + pull_out) == NOWHERE:
                best = min(best, (costs[index], len(layers) - 1, index))
    cost, depth, index = best
    trail = [(layers[depth][1][index] + 2, 0.0)]
    for parents, marks, offsets in reversed(layers[: depth + 1]):
        trail.append((marks[index], offsets[index]))
        index = parents[index]
    return np.interp(np.arange(way.count), *np.array(trail[::-1]).T) if cost < math.inf else None


def _abreast(way: Way, poses: Array, marks: Array) -> tuple[Array, Array, Array]:
    """Each pose's mark, near the given one; its offset to the left; and its yaw off the route's."""
    near = np.clip(np.round(marks).astype(int)[:, None] + np.arange(-3, 4), 0, way.count - 1)
    distances = np.hypot(
        way.stations[near, 0] - poses[:, :1], way.stations[near, 1] - poses[:, 1:2]
    )
    nearest = near[np.arange(len(near)), distances.argmin(axis=1)]
    x, y, c, s, yaw_c, yaw_s = way.stations[nearest].T
    dx, dy = poses[:, 0] - x, poses[:, 1] - y
    turned = (poses[:, 2] - np.arctan2(yaw_s, yaw_c) + np.pi) % math.tau - np.pi
    return nearest + (dx * c + dy * s) / way.spacing, dy * c - dx * s, turned
