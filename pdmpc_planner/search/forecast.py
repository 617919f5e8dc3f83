# cython: language_level=3, boundscheck=False, wraparound=False, cdivision=True, infer_types=True
"""Holds a maneuver against a timetable: how near it comes to traffic, and whether it meets a goal.

A maneuver's polygon is as long as a step's drive, and would find no gap in dense traffic. So bodies
are compared at several moments of each step. No safety argument rests on this.
"""

from __future__ import annotations

import cython
import numpy as np
from cython.cimports.libc.math import INFINITY, cos, fabs, sin
from cython.cimports.pdmpc_core.geometry.convex import Place, Polygons

from pdmpc_core.messages import SAMPLE_TIME
from pdmpc_core.vehicle.automaton import Automaton
from pdmpc_planner.search.problem import Timetable

CLEARANCE = 0.5  # vehicle widths that it would like to have all around
TOUCH = cython.declare(cython.double, 0.06)  # of that clearance; nearer counts as contact
HEADWAY = 0.8  # s that it would like ahead and behind, besides
SAMPLE = cython.declare(cython.double, SAMPLE_TIME)


class Forecast:
    def __init__(self, automaton: Automaton) -> None:
        profile = automaton.profile
        self.paths = np.ascontiguousarray(automaton.paths)
        self.body = Polygons([automaton.roomy_body])
        self.half_length, self.half_width = profile.length / 2, profile.width / 2
        self.wanted, self.headway = CLEARANCE * profile.width, HEADWAY * profile.time_scale

    def load(self, timetable: Timetable | None) -> None:
        self.steps = 0 if timetable is None else len(timetable.vehicles)
        if timetable is None:
            return
        samples, targets = self.paths.shape[1] - 1, timetable.targets
        if timetable.vehicles.shape[2:] != (len(timetable.moments), 8) or not (
            0 < min(timetable.moments) <= max(timetable.moments) <= samples
        ):
            raise ValueError("the moments do not fit the vehicles or a step")
        self.moments = np.array(timetable.moments, dtype=np.intc)
        self.vehicles = np.ascontiguousarray(timetable.vehicles, dtype=float)
        self.grounds = [*timetable.grounds, *[Polygons()] * self.steps]
        self.edges = [target.edge for target in targets]
        self.bounds = np.array([(*t.speeds, *t.headings) for t in targets], float).reshape(-1, 4)
        counts = np.zeros((len(targets), self.steps * samples + 1), dtype=np.uint8)
        for row, target in zip(counts, targets, strict=True):
            row[list(target.samples)] = True
        self.counts = counts
        self.has_targets = counts[:, 1:].max(axis=0, initial=0).reshape(-1, samples).max(axis=1)

    def nearness(
        self, maneuver: cython.int, start: cython.pointer(Place), step: cython.int
    ) -> cython.double:
        """From 0 for room enough to 1 for none, and infinite for contact."""
        places = cython.declare(Place[16])
        shape = cython.declare(cython.double[384])
        box = cython.declare(cython.double[4])
        i: cython.int
        k: cython.int
        worst: cython.double = 0
        placed: cython.bint = False
        if step >= self.steps:
            return 0
        count: cython.int = min(self.moments.shape[0], 16)
        duration: cython.double = (self.paths.shape[1] - 1) * SAMPLE
        speed = max(self.paths[maneuver, 0, 3], self.paths[maneuver, self.paths.shape[1] - 1, 3])
        for i in range(self.vehicles.shape[1]):
            other = cython.address(self.vehicles[step, i, 0, 0])
            dx, dy = other[0] - start.x, other[1] - start.y
            sizes = 1.5 * (self.half_length + fabs(other[4]) + self.wanted) + other[5]
            drift = duration * (fabs(other[6]) + fabs(other[7]))
            if fabs(dy * start.c - dx * start.s) > sizes + drift + speed * duration / 2 or (
                fabs(dx * start.c + dy * start.s)
                > sizes + drift + speed * (duration + self.headway)
            ):
                continue
            for k in range(count):
                if not placed:
                    places[k] = self._at(maneuver, start, self.moments[k])
                if other[8 * k + 4] > 0:
                    own = self.paths[maneuver, self.moments[k], 3]
                    near = self._nearness(places + k, own, other + 8 * k, duration / count / 2)
                    worst = max(worst, near)
            placed = True
            if worst == INFINITY:
                return worst
        grounds = cython.cast(Polygons, self.grounds[step])
        sample: cython.int = -1
        n: cython.int = 0
        for i in range(grounds.count):
            if grounds.step[i] != sample:
                sample = grounds.step[i]
                at = self._at(maneuver, start, min(max(sample, 0), self.paths.shape[1] - 1))
                n = self.body.place(0, cython.address(at), shape, box)
            if grounds.meets(i, shape, n, box):
                return INFINITY
        return worst

    def _nearness(
        self,
        own: cython.pointer(Place),
        speed: cython.double,
        other: cython.p_double,
        seconds: cython.double,
    ) -> cython.double:
        """Of two boxes within so many seconds of a moment, by their gaps along all four axes."""
        dx, dy = other[0] - own.x, other[1] - own.y
        vx, vy = seconds * (other[6] - speed * own.c), seconds * (other[7] - speed * own.s)
        c, s, length, width = other[2], other[3], other[4], other[5]
        along, across = fabs(own.c * c + own.s * s), fabs(own.c * s - own.s * c)
        ahead = max(
            _gap(dx, dy, vx, vy, own.c, own.s) - self.half_length - along * length - across * width,
            _gap(dx, dy, vx, vy, c, s)
            - length
            - along * self.half_length
            - across * self.half_width,
        )
        aside = max(
            _gap(dx, dy, vx, vy, -own.s, own.c) - self.half_width - across * length - along * width,
            _gap(dx, dy, vx, vy, -s, c)
            - width
            - across * self.half_length
            - along * self.half_width,
        )
        if max(ahead, aside) < TOUCH * self.wanted:
            return INFINITY
        return max(0.0, 1 - max(ahead / (self.wanted + self.headway * speed), aside / self.wanted))

    def meets_target(
        self, maneuver: cython.int, start: cython.pointer(Place), step: cython.int
    ) -> cython.bint:
        i: cython.int
        sample: cython.int
        samples: cython.int = self.paths.shape[1] - 1
        if step >= self.steps or not self.has_targets[step]:
            return False
        for i in range(self.bounds.shape[0]):
            edge, bounds = cython.cast(Polygons, self.edges[i]), cython.address(self.bounds[i, 0])
            if edge is not None:
                reach = (
                    samples
                    * SAMPLE
                    * max(self.paths[maneuver, 0, 3], self.paths[maneuver, samples, 3])
                )
                if max(edge.bounds[0] - start.x, start.x - edge.bounds[2]) > reach or (
                    max(edge.bounds[1] - start.y, start.y - edge.bounds[3]) > reach
                ):
                    continue
            for sample in range(1, samples + 1):
                speed = self.paths[maneuver, sample, 3]
                if self.counts[i, step * samples + sample] and bounds[0] <= speed <= bounds[1]:
                    at = self._at(maneuver, start, sample)
                    aligned = (
                        at.c * cos(bounds[2]) + at.s * sin(bounds[2]) >= cos(bounds[3]) - 1e-12
                    )
                    if aligned and (edge is None or _is_inside(edge, at.x, at.y)):
                        return True
        return False

    def _at(self, maneuver: cython.int, start: cython.pointer(Place), sample: cython.int) -> Place:
        at = cython.address(self.paths[maneuver, sample, 0])
        c, s = cos(at[2]), sin(at[2])
        return Place(
            start.x + start.c * at[0] - start.s * at[1],
            start.y + start.s * at[0] + start.c * at[1],
            start.c * c - start.s * s,
            start.s * c + start.c * s,
        )


@cython.cfunc
@cython.exceptval(check=False)
def _gap(
    dx: cython.double,
    dy: cython.double,
    vx: cython.double,
    vy: cython.double,
    c: cython.double,
    s: cython.double,
) -> cython.double:
    """The least distance along an axis between two centres that drift by so much either way."""
    return fabs(dx * c + dy * s) - fabs(vx * c + vy * s)


@cython.cfunc
@cython.exceptval(check=False)
def _is_inside(edge: Polygons, x: cython.double, y: cython.double) -> cython.bint:
    """Whether a ray from the point crosses an odd number of the segments."""
    i: cython.int
    inside: cython.bint = False
    for i in range(edge.count):
        a = edge.xy + 2 * edge.first[i]
        if (a[1] > y) != (a[3] > y) and x < a[0] + (y - a[1]) / (a[3] - a[1]) * (a[2] - a[0]):
            inside = not inside
    return inside
