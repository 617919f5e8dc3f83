# cython: language_level=3, boundscheck=False, wraparound=False, cdivision=True, infer_types=True
"""Whether a maneuver meets the constraints of a problem. Every search for plans asks this."""

from __future__ import annotations

from typing import Any

import cython
import numpy as np
from cython.cimports.libc.math import INFINITY, cos, fabs, sin
from cython.cimports.pdmpc_core.geometry.convex import (
    SLICES,
    Place,
    Polygons,
    boxes_meet,
    clip,
    contains,
    enclose,
)

from pdmpc_core.geometry import Pose
from pdmpc_core.geometry.shapes import rectangle
from pdmpc_core.vehicle.automaton import Automaton
from pdmpc_planner.search.problem import Problem
from pdmpc_planner.search.runways import runways

# Road around the last pose, so that the vehicle can move off again:
NOSE_ROOM = 0.2  # vehicle lengths ahead
SIDE_ROOM = 0.06  # vehicle widths all around


class Edges:
    def __init__(self, automaton: Automaton, most_steps: int) -> None:
        profile = automaton.profile
        self.half_length = profile.length / 2
        self.bodies = automaton.body_polygons
        self.occupancies = automaton.occupancy_polygons
        nose = NOSE_ROOM * profile.length
        side = 2 * SIDE_ROOM * profile.width
        roomy = rectangle(profile.length + nose + side, profile.width + side)
        self.at_rest = Polygons([automaton.footprint, roomy + np.array([nose / 2, 0])])
        self.runways = [runway.bodies for runway in runways(automaton)]
        shapes = [o for group in (self.at_rest, *self.runways) for o in group.outlines()]
        self.outreach = np.linalg.norm(np.vstack(shapes), axis=1).max()
        self.views = np.zeros((most_steps, 4))
        self.walls = [Polygons() for _ in range(most_steps)]
        self.obstacles = [Polygons() for _ in range(most_steps)]
        self.threats = [Polygons() for _ in range(most_steps)]
        self.contested = [Polygons() for _ in range(most_steps)]
        self.keep_clear = Polygons()
        self.placed = Polygons()

    def load(self, problem: Problem, steps: cython.int) -> None:
        h: cython.int
        i: cython.int
        within: Polygons = problem.within
        if not 0 < steps <= self.views.shape[0]:
            raise ValueError(f"{steps} steps")
        if problem.threats and len(problem.reserved or ()) != steps:
            raise ValueError("threats need a reserved polygon for each step")
        if problem.contested and len(problem.promised or ()) != steps:
            raise ValueError("contested ground needs a promised polygon for each step")
        self.steps = steps
        far = INFINITY if within is None else -INFINITY
        for h in range(steps):
            self.views[h, 0] = self.views[h, 1] = -far
            self.views[h, 2] = self.views[h, 3] = far
        for i in range(0 if within is None else within.count):
            for h in range(2):
                view = cython.address(self.views[min(within.step[i], steps - 1), 0])
                view[h] = min(view[h], within.boxes[4 * i + h])
                view[h + 2] = max(view[h + 2], within.boxes[4 * i + h + 2])
        self.sort_by_step(self.obstacles, problem.obstacles)
        self.sort_by_step(self.threats, problem.threats)
        self.sort_by_step(self.contested, problem.contested)
        for h in range(2):  # the tests of the last pose reach out of the last view
            self.views[steps - 1, h] -= self.outreach
            self.views[steps - 1, h + 2] += self.outreach
        self.sort_by_step(self.walls, () if problem.walls is None else (problem.walls,))
        self.keep_clear.clear()
        for polygons in problem.keep_clear:
            self.keep_clear.take(polygons, cython.address(self.views[steps - 1, 0]))
        self.reserved = problem.reserved or Polygons()
        self.promised = problem.promised or Polygons()
        self.confined, self.onward = problem.terminal is not None, False
        if problem.terminal is not None:
            self.stations, self.along, self.across, self.onward = problem.terminal

    def passes(self, maneuver: cython.int, start: Pose, step: cython.int) -> bool:
        """`is_free`, for searches that are not compiled."""
        if not (0 <= maneuver < self.occupancies.count and 0 <= step < self.steps):
            raise IndexError(f"no maneuver {maneuver} at step {step}")
        at: Place = Place(start[0], start[1], cos(start[2]), sin(start[2]))
        return bool(self.is_free(maneuver, cython.address(at), step))

    def may_end(self, pose: Pose) -> bool:
        """All that is asked of a plan's last pose, for the same searches."""
        end: Place = Place(pose[0], pose[1], cos(pose[2]), sin(pose[2]))
        at = cython.address(end)
        return bool(
            self.lands(at) and self.may_rest(at) and (not self.onward or self.can_move_off(at))
        )

    def sort_by_step(self, by_step: Any, groups: object) -> cython.int:
        h: cython.int
        i: cython.int
        group: Polygons
        whole = cython.declare(cython.double[4])
        enclose(cython.address(self.views[0, 0]), 2 * self.steps, whole)  # the corners of all
        for group in by_step:
            group.clear()
        for group in groups:
            for i in range(group.count if boxes_meet(group.bounds, whole) else 0):
                if not boxes_meet(group.boxes + 4 * i, whole):
                    continue
                step = group.step[i]
                for h in range(max(step, 0), self.steps if step < 0 else min(step + 1, self.steps)):
                    if boxes_meet(group.boxes + 4 * i, cython.address(self.views[h, 0])):
                        cython.cast(Polygons, by_step[h]).push_from(group, i, h)
        return 0

    def is_free(
        self, maneuver: cython.int, start: cython.pointer(Place), step: cython.int
    ) -> cython.bint:
        shape = cython.declare(cython.double[384])
        box = cython.declare(cython.double[4])
        i: cython.int
        obstacles = cython.cast(Polygons, self.obstacles[step])
        threats = cython.cast(Polygons, self.threats[step])
        contested = cython.cast(Polygons, self.contested[step])
        if obstacles.count or threats.count or contested.count:
            n = self.occupancies.place(maneuver, start.x, start.y, start.c, start.s, shape)
            enclose(shape, n, box)
            self.placed.clear()
            for i in range(obstacles.count):
                if obstacles.meets(i, shape, n, box):
                    self.place(maneuver, start)
                    if self.placed.slices_meet(0, obstacles, i):
                        return False
            for i in range(threats.count):
                if threats.meets(i, shape, n, box):
                    self.place(maneuver, start)
                    if not self.shares_only(threats, i, self.reserved, step):
                        return False
            for i in range(contested.count):
                if contested.meets(i, shape, n, box):
                    self.place(maneuver, start)
                    if not self.shares_only(contested, i, self.promised, step):
                        return False
        return not touches(self.bodies, maneuver, start, self.walls[step])

    def place(self, maneuver: cython.int, start: cython.pointer(Place)) -> cython.void:
        """Most tests end before they need the slices."""
        if not self.placed.count:
            self.placed.push_moved(self.occupancies, maneuver, start, 0)

    def shares_only(
        self, others: Polygons, i: cython.int, held: Polygons, step: cython.int
    ) -> cython.bint:
        """Whether all that the placed maneuver shares with a polygon is ground that it holds."""
        common = cython.declare(cython.double[384])
        k: cython.int
        sliced = self.placed.first_slice[0] >= 0
        for k in range(0 if sliced else -1, SLICES if sliced else 0):
            own, theirs, kept = self.placed.during(0, k), others.during(i, k), held.during(step, k)
            if not contains(kept.xy, kept.n, own.xy, own.n):
                shared = clip(own.xy, own.n, theirs.xy, theirs.n, common)
                if not contains(kept.xy, kept.n, common, shared):
                    return False
        return True

    def lands(self, end: cython.pointer(Place)) -> cython.bint:
        """In the terminal set."""
        i: cython.int
        if not self.confined:
            return True
        for i in range(self.stations.shape[0] - 1, -1, -1):
            at = cython.address(self.stations[i, 0])
            dx, dy = end.x - at[0], end.y - at[1]
            aside = fabs(dy * at[2] - dx * at[3])
            if fabs(dx * at[2] + dy * at[3]) <= self.along and (
                aside + self.half_length * fabs(end.s * at[4] - end.c * at[5]) <= self.across
                and end.c * at[4] + end.s * at[5] > 0
            ):
                return True
        return False

    def may_rest(self, at: cython.pointer(Place)) -> cython.bint:
        return not (
            touches(self.at_rest, 0, at, self.keep_clear)
            or touches(self.at_rest, 1, at, self.walls[self.steps - 1])
        )

    def can_move_off(self, at: cython.pointer(Place)) -> cython.bint:
        runway: Polygons
        i: cython.int
        for runway in self.runways:
            for i in range(runway.count - 1, -1, -1):
                if touches(runway, i, at, self.walls[self.steps - 1]):
                    break
            else:
                return True
        return False


def touches(
    shapes: Polygons, index: cython.int, at: cython.pointer(Place), others: Polygons
) -> cython.bint:
    shape = cython.declare(cython.double[384])
    box = cython.declare(cython.double[4])
    i: cython.int
    if others.count:
        n = shapes.place(index, at.x, at.y, at.c, at.s, shape)
        enclose(shape, n, box)
        for i in range(others.count):
            if boxes_meet(box, others.boxes + 4 * i) and others.meets(i, shape, n, box):
                return True
    return False
