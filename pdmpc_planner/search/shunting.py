# cython: language_level=3, boundscheck=False, wraparound=False, cdivision=True, infer_types=True
"""Hybrid A* over moves from rest to rest, forwards and backwards, among things that stand.

Costs are seconds. Each move is a plan of the automaton, so the result can be driven exactly. Of
the poses in one cell of a grid only the first goes on, and the estimate may exceed the true cost,
so the result is good but not the best. Compiled; test/planner/test_shunting.py checks it against
shapely.
"""

import math
from collections.abc import Sequence
from heapq import heappop, heappush
from typing import NamedTuple

import cython
import numpy as np
from cython.cimports.libc.math import INFINITY, M_PI, cos, fabs, floor, sin, sqrt
from cython.cimports.pdmpc_core.geometry.convex import Place, Polygons

from pdmpc_core.geometry import Array, Pose
from pdmpc_core.vehicle.automaton import Automaton
from pdmpc_planner.search.moves import Trims, moves

# A coarse grid soon covers open ground, and in a tight spot soon fails. Each has cells of so many
# vehicle lengths and so many sectors, and gets a share of the budget.
GRIDS = ((0.36, 16, 0.2), (0.18, 32, 0.3), (0.08, 64, 0.4), (0.03, 160, 0.1))
PUSHING = cython.declare(cython.double, 20)  # steps that a move costs which another must yield to
ON_THE_VERGE = cython.declare(cython.double, 5)  # the same for one that begins over the edge
GOOD_ENOUGH = 15  # steps; for a longer shunt, a finer grid may find a better one
GREED = cython.declare(cython.double, 1.5)


class ShuntProblem(NamedTuple):
    start: Pose
    trim: int
    edge: Polygons  # no body may touch this
    verge: Polygons  # or this, on a move that begins over the edge
    fixed: Polygons  # no occupancy may touch these
    movable: Polygons  # it may touch these, at a price
    keep_clear: Polygons  # the last footprint may not touch these
    goals: Array  # rows as in `Route.table`, and then a cost; with none, any pose will do
    tolerance: tuple[float, float, float]  # m along and across a goal, and rad
    radius: float  # m around the start
    pinned: bool = False  # it starts so near the edge that the first move may use the verge too


class Found(NamedTuple):
    moves: list[Trims]
    goal: int  # the row that it ends at, or -1
    cost: float


@cython.final
@cython.cclass
class ShuntSearch:
    trims: list[Trims]  # by move, as the next three
    table: cython.double[:, ::1]  # x, y and yaw of its end, its steps, whether it backs up
    bodies: list[Polygons]
    occupancies: list[Polygons]
    leaving: dict[int, list[int]]  # the moves from each trim
    body: Polygons  # at rest
    roomy_body: Polygons  # a shunt does not end hard against the edge
    footprint: Polygons
    outreach: cython.double  # of any move
    length: cython.double
    step_time: cython.double
    pace: cython.double  # s/m, and s/rad
    turning: cython.double

    cell: cython.double
    sectors: cython.int
    goals: cython.double[:, ::1]
    along: cython.double
    across: cython.double
    alignment: cython.double

    def __init__(self, automaton: Automaton) -> None:
        profile = automaton.profile
        self.trims = moves(automaton)
        self.bodies, self.occupancies, self.leaving = [], [], {}
        rows = []
        for index, trims in enumerate(self.trims):
            maneuvers = automaton.maneuvers(trims)
            poses = automaton.chain((0.0, 0.0, 0.0), maneuvers)
            self.bodies.append(automaton.body_polygons.arranged(maneuvers, poses))
            self.occupancies.append(automaton.occupancy_polygons.arranged(maneuvers, poses))
            self.leaving.setdefault(trims[0], []).append(index)
            rows.append(
                (*poses[len(maneuvers)], len(maneuvers), automaton.trims[trims[1]].speed < 0)
            )
        self.table = table = np.array(rows, dtype=float)
        self.body = Polygons([automaton.body_polygons.outline(0)])
        self.roomy_body = Polygons([automaton.roomy_body])
        self.footprint = Polygons([automaton.footprint])
        corners = np.vstack([o for group in self.occupancies for o in group.outlines()])
        self.outreach = np.linalg.norm(corners, axis=1).max()
        self.length, self.step_time = profile.length, profile.step_time
        seconds = table[:, 3] * profile.step_time
        self.pace = (seconds / np.maximum(np.hypot(table[:, 0], table[:, 1]), 1e-9)).min()
        self.turning = (seconds / np.maximum(np.abs(table[:, 2]), 1e-9)).min()

    def solve(self, task: ShuntProblem, budget: cython.int) -> Found | None:
        """The moves to a goal, if they turn up within `budget` expansions."""
        self.goals = np.ascontiguousarray(task.goals, dtype=float).reshape(-1, 7)
        self.along, self.across = task.tolerance[0], task.tolerance[1]
        self.alignment = math.cos(task.tolerance[2])
        best = None
        for cell, sectors, share in GRIDS:
            self.cell, self.sectors = cell * self.length, sectors
            best = self._search(task, int(share * budget), best.cost if best else INFINITY) or best
            if best and best.cost <= GOOD_ENOUGH * self.step_time:
                break
            budget = budget // 2 if best else budget
        return best

    def _search(self, task: ShuntProblem, budget: cython.int, bound: cython.double) -> Found | None:
        view = cython.declare(cython.double[4])
        x: cython.double
        y: cython.double
        yaw: cython.double
        cost: cython.double
        index: cython.int
        trim: cython.int
        move: cython.int
        goal: cython.int
        x0: cython.double = task.start[0]
        y0: cython.double = task.start[1]
        radius: cython.double = task.radius
        edge, verge, fixed, movable = Polygons(), Polygons(), Polygons(), Polygons()
        cell = self._cell(0, 0, task.start[2], task.trim)
        nodes = [(x0, y0, task.start[2], 0.0, task.trim, -1, -1, cell)]  # the parent, move and cell
        queue = [(0.0, 0, -2)]  # a node with the goal that it has reached, or with -2
        least = {cell: 0.0}
        while queue and budget:
            cost, index, goal = heappop(queue)
            if cost >= bound:
                return None
            if goal > -2:
                return Found(self._path(nodes, index), goal, cost)
            x, y, yaw, cost, trim, _, _, cell = nodes[index]
            if least[cell] < cost:
                continue
            budget -= 1
            c, s = cos(yaw), sin(yaw)
            view[0], view[2] = x - self.outreach, x + self.outreach
            view[1], view[3] = y - self.outreach, y + self.outreach
            walls = _seen(edge, task.edge, view)
            if _touches(self.body, x, y, c, s, walls) or (task.pinned and not index):
                walls = _seen(verge, task.verge, view)
                cost += ON_THE_VERGE * self.step_time
            elif not (
                _touches(self.footprint, x, y, c, s, task.keep_clear)
                or _touches(self.roomy_body, x, y, c, s, walls)
            ):
                goal = self._reached(x, y, c, s)
                if goal >= 0 or not self.goals.shape[0]:
                    price = self.goals[goal, 6] if goal >= 0 else 0.0
                    heappush(queue, (cost + price if index else 0.0, index, goal))
            _seen(fixed, task.fixed, view)
            _seen(movable, task.movable, view)
            for move in self.leaving[trim]:
                end = cython.address(self.table[move, 0])
                dx, dy = x - x0 + c * end[0] - s * end[1], y - y0 + s * end[0] + c * end[1]
                total = cost + (end[3] + end[4] + fabs(end[2])) * self.step_time
                last = self.trims[move][len(self.trims[move]) - 1]
                cell = self._cell(dx, dy, yaw + end[2], last)
                if (
                    dx * dx + dy * dy > radius * radius
                    or least.get(cell, INFINITY) <= total
                    or _touches(self.bodies[move], x, y, c, s, walls)
                    or _touches(self.occupancies[move], x, y, c, s, fixed)
                ):
                    continue
                if _touches(self.occupancies[move], x, y, c, s, movable):
                    total += PUSHING * self.step_time
                    if least.get(cell, INFINITY) <= total:
                        continue
                least[cell] = total
                estimate = self._estimate(x0 + dx, y0 + dy, yaw + end[2])
                heappush(queue, (total + estimate, len(nodes), -2))
                nodes.append((x0 + dx, y0 + dy, yaw + end[2], total, last, index, move, cell))
        cost, index, goal = min([entry for entry in queue if entry[2] > -2], default=(bound, 0, 0))
        return Found(self._path(nodes, index), goal, cost) if cost < bound else None

    def _path(self, nodes: Sequence[tuple[float, ...]], index: int) -> list[Trims]:
        path = []
        while index:
            path.append(self.trims[int(nodes[index][6])])
            index = int(nodes[index][5])
        return path[::-1]

    @cython.cfunc
    @cython.exceptval(check=False)
    def _cell(
        self, dx: cython.double, dy: cython.double, yaw: cython.double, trim: cython.int
    ) -> cython.longlong:
        column = cython.cast(cython.longlong, floor(dx / self.cell + 0.5))
        row = cython.cast(cython.longlong, floor(dy / self.cell + 0.5))
        sector = (
            cython.cast(cython.longlong, _wrapped(yaw) / (2 * M_PI) * self.sectors) % self.sectors
        )
        return ((column * 65536 + row) * self.sectors + sector) * 256 + trim

    @cython.cfunc
    @cython.exceptval(check=False)
    def _reached(
        self, x: cython.double, y: cython.double, c: cython.double, s: cython.double
    ) -> cython.int:
        """The cheapest goal that a pose is at, or -1."""
        i: cython.int
        best: cython.int = -1
        for i in range(self.goals.shape[0]):
            at = cython.address(self.goals[i, 0])
            dx, dy = x - at[0], y - at[1]
            if (
                fabs(dx * at[2] + dy * at[3]) <= self.along
                and fabs(dy * at[2] - dx * at[3]) <= self.across
                and c * at[4] + s * at[5] >= self.alignment
                and (best < 0 or at[6] < self.goals[best, 6])
            ):
                best = i
        return best

    @cython.cfunc
    @cython.exceptval(check=False)
    def _estimate(self, x: cython.double, y: cython.double, yaw: cython.double) -> cython.double:
        i: cython.int
        best: cython.double = INFINITY if self.goals.shape[0] else 0
        c, s = cos(yaw), sin(yaw)
        for i in range(self.goals.shape[0]):
            at = cython.address(self.goals[i, 0])
            dx, dy = x - at[0], y - at[1]
            left = (best - at[6]) / (GREED * self.pace)
            if left > 0 and dx * dx + dy * dy < left * left:
                turn = M_PI / 2 * sqrt(max(2 - 2 * (c * at[4] + s * at[5]), 0.0))  # roughly
                seconds = self.pace * sqrt(dx * dx + dy * dy) + self.turning * turn
                best = min(best, at[6] + GREED * seconds)
        return best


@cython.cfunc
@cython.exceptval(check=False)
def _wrapped(yaw: cython.double) -> cython.double:
    return yaw - 2 * M_PI * floor(yaw / (2 * M_PI))


@cython.cfunc
def _seen(near: Polygons, polygons: Polygons, view: cython.p_double) -> Polygons:
    near.count = 0
    near.take(polygons, view)
    return near


@cython.cfunc
@cython.exceptval(check=False)
def _touches(
    shapes: Polygons,
    x: cython.double,
    y: cython.double,
    c: cython.double,
    s: cython.double,
    others: Polygons,
) -> cython.bint:
    shape = cython.declare(cython.double[384])
    box = cython.declare(cython.double[4])
    i: cython.int
    j: cython.int
    at: Place = Place(x, y, c, s)
    for i in range(shapes.count - 1 if others.count else -1, -1, -1):
        n = shapes.place(i, cython.address(at), shape, box)
        for j in range(others.count):
            if others.meets(j, shape, n, box):
                return True
    return False
