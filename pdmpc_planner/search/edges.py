# cython: language_level=3, boundscheck=False, wraparound=False, cdivision=True, infer_types=True
"""Whether a maneuver meets the constraints of a problem. Every search for plans asks this."""

from __future__ import annotations

from typing import Optional

import cython
import numpy as np
from cython.cimports.libc.math import INFINITY, fabs
from cython.cimports.pdmpc_core.geometry.convex import (
    SLICES,
    Place,
    Polygons,
    clip,
    contains,
    place_of,
)
from cython.cimports.pdmpc_core.geometry.rows import row, rows_of
from cython.cimports.pdmpc_planner.search.nearby import Nearby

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
        self.walls, self.keep_clear = Nearby(), Nearby(lasting=True)
        self.obstacles, self.threats, self.contested = Nearby(), Nearby(), Nearby()
        self.placed = Polygons()

    def load(self, problem: Problem, steps: cython.int) -> cython.int:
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
        views, last = cython.address(self.views[0, 0]), cython.address(self.views[steps - 1, 0])
        self.obstacles.gather(problem.obstacles, views, steps)
        self.threats.gather(problem.threats, views, steps)
        self.contested.gather(problem.contested, views, steps)
        for h in range(2):  # the tests of the last pose reach out of the last view
            last[h] -= self.outreach
            last[h + 2] += self.outreach
        self.walls.gather(() if problem.walls is None else (problem.walls,), views, steps)
        self.keep_clear.gather(problem.keep_clear, last, 1)
        self.reserved, self.promised = problem.reserved, problem.promised
        self.terminal, self.onward = problem.terminal, False
        if self.terminal is not None:
            stations, self.along, self.across, self.onward = self.terminal
            self.stations = rows_of(stations, 6)
        return 0

    def passes(self, maneuver: cython.int, start: Pose, step: cython.int) -> bool:
        """`is_free`, for searches that are not compiled."""
        if not (0 <= maneuver < self.occupancies.count and 0 <= step < self.steps):
            raise IndexError(f"no maneuver {maneuver} at step {step}")
        at: Place = place_of(start)
        return bool(self.is_free(maneuver, cython.address(at), step))

    def may_end(self, pose: Pose) -> bool:
        """All that is asked of a plan's last pose, for the same searches."""
        end: Place = place_of(pose)
        at = cython.address(end)
        return bool(
            self.lands(at) and self.may_rest(at) and (not self.onward or self.can_move_off(at))
        )

    def is_free(
        self, maneuver: cython.int, start: cython.pointer(Place), step: cython.int
    ) -> cython.bint:
        self.placed.clear()
        return (
            self.is_clear(self.obstacles, None, maneuver, start, step)
            and self.is_clear(self.threats, self.reserved, maneuver, start, step)
            and self.is_clear(self.contested, self.promised, maneuver, start, step)
            and not self.walls.touch(self.bodies, maneuver, start, step)
        )

    def is_clear(
        self,
        others: Nearby,
        held: Optional[Polygons],  # noqa: UP045 (for Cython 3.0)
        maneuver: cython.int,
        start: cython.pointer(Place),
        step: cython.int,
    ) -> cython.bint:
        """Of the others, but for the ground that it holds, if any."""
        shape = cython.declare(cython.double[384])
        box = cython.declare(cython.double[4])
        k: cython.int
        count = others.find(self.occupancies, maneuver, start, step)
        n = self.occupancies.place(maneuver, start, shape, box) if count else 0
        for k in range(count):
            owner, i = cython.cast(Polygons, others.found[k].owner), others.found[k].index
            if not owner.meets(i, shape, n, box):
                continue
            if not self.placed.count:  # most tests end before they need the slices
                self.placed.push_moved(self.occupancies, maneuver, start, 0)
            if held is None and self.placed.slices_meet(0, owner, i):
                return False
            if held is not None and not self.shares_only(owner, i, held, step):
                return False
        return True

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
        if self.terminal is None:
            return True
        for i in range(self.stations.count - 1, -1, -1):
            at = row(self.stations, i)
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
            self.keep_clear.touch(self.at_rest, 0, at, 0)
            or self.walls.touch(self.at_rest, 1, at, self.steps - 1)
        )

    def can_move_off(self, at: cython.pointer(Place)) -> cython.bint:
        runway: Polygons
        i: cython.int
        for runway in self.runways:
            for i in range(runway.count - 1, -1, -1):
                if self.walls.touch(runway, i, at, self.steps - 1):
                    break
            else:
                return True
        return False
