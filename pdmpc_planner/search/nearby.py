# cython: language_level=3, boundscheck=False, wraparound=False, cdivision=True, infer_types=True
"""Which polygons of a problem a maneuver can touch. Compiled; test_search.py checks the searches.

Polygons that follow each other lie together, as the pieces of a wall do. So a box around each *run*
of them rules out most at once, and none has to be copied.
"""

from __future__ import annotations

from collections.abc import Iterable

import cython
from cython.cimports.libc.math import fabs
from cython.cimports.libc.stdlib import free, realloc
from cython.cimports.pdmpc_core.geometry.convex import Place, Polygons, boxes_meet, enclose

LONGEST_RUN = cython.declare(cython.int, 8)
ROUNDING = cython.declare(cython.double, 1e-6)  # m


class Nearby:
    def __init__(self, lasting: bool = False) -> None:
        """If they are `lasting`, all polygons hold at every step, whichever they name."""
        self.lasting = lasting

    def __dealloc__(self) -> None:
        free(self.runs)

    def gather(
        self, groups: Iterable[Polygons], views: cython.p_double, steps: cython.int
    ) -> cython.int:
        """Begin anew with those that come into the view of a step. Each view is a box."""
        group: Polygons
        run = cython.declare(Run)
        whole = cython.declare(cython.double[4])
        h: cython.int
        most: cython.int = 1
        self.groups = list(groups)
        for group in self.groups:
            most += group.count
        self.make_room(most, steps)
        enclose(views, 2 * steps, whole)
        for group in self.groups:
            run.owner, run.end = cython.cast(cython.pointer(PyObject), group), 0
            while run.end < group.count and boxes_meet(group.bounds, whole):
                run.first, step = run.end, group.step[run.end]
                last = min(run.first + LONGEST_RUN, group.count)
                while run.end < last and group.step[run.end] == step:
                    run.end += 1
                enclose(group.boxes + 4 * run.first, 2 * (run.end - run.first), run.box)
                if not boxes_meet(run.box, whole):
                    continue
                step = -1 if self.lasting else step
                for h in range(max(step, 0), steps if step < 0 else min(step + 1, steps)):
                    self.runs[h * self.room + self.counts[h]] = run
                    self.counts[h] += boxes_meet(run.box, views + 4 * h)
        return 0

    def make_room(self, polygons: cython.int, steps: cython.int) -> cython.int:
        h: cython.int
        if polygons > self.room or steps > self.steps:
            room: cython.size_t = max(2 * polygons, self.room)
            rows: cython.size_t = max(steps, self.steps)
            size = rows * (room * cython.sizeof(Run) + 4) + room * (cython.sizeof(Found) + 4)
            runs = cython.cast(cython.pointer(Run), realloc(self.runs, size))
            if runs == cython.NULL:
                raise MemoryError
            self.runs, self.room, self.steps = runs, room, rows
            self.found = cython.cast(cython.pointer(Found), runs + rows * room)
            self.near = cython.cast(cython.p_int, self.found + room)
            self.counts = self.near + room
        for h in range(steps):
            self.counts[h] = 0
        return 0

    def find(
        self, shapes: Polygons, index: cython.int, at: cython.pointer(Place), step: cython.int
    ) -> cython.int:
        """Put into `found` all that a shape may touch if it is moved to a place, and count them."""
        box = cython.declare(cython.double[4])
        k: cython.int
        i: cython.int
        count: cython.int = 0
        if not self.counts[step]:
            return 0
        own = shapes.boxes + 4 * index
        ahead, left = (own[0] + own[2]) / 2, (own[1] + own[3]) / 2
        along, across = own[2] - ahead + ROUNDING, own[3] - left + ROUNDING
        x, y = at.x + at.c * ahead - at.s * left, at.y + at.s * ahead + at.c * left
        wide = fabs(at.c) * along + fabs(at.s) * across
        high = fabs(at.s) * along + fabs(at.c) * across
        box[0], box[1], box[2], box[3] = x - wide, y - high, x + wide, y + high
        # Branches that the processor cannot foresee would cost more than the tests do.
        runs, found, near = self.runs + step * self.room, self.found, self.near
        for k in range(self.counts[step]):
            near[count] = k
            count += boxes_meet(runs[k].box, box)
        last, count = count, 0
        for k in range(last):
            run = runs + near[k]
            boxes = cython.cast(Polygons, run.owner).boxes
            for i in range(run.first, run.end):
                found[count].owner, found[count].index = run.owner, i
                count += boxes_meet(boxes + 4 * i, box)
        last, count = count, 0
        for k in range(last):  # most walls pass beside it
            owner, i = cython.cast(Polygons, found[k].owner), found[k].index
            ends, c, s = owner.xy + 2 * owner.first[i], at.c, at.s
            dx, dy = ends[2] - ends[0], ends[3] - ends[1]
            reach = along * fabs(dx * s - dy * c) + across * fabs(dx * c + dy * s)
            found[count] = found[k]
            is_wall = owner.first[i + 1] - owner.first[i] == 2
            count += (not is_wall) | (fabs(dx * (y - ends[1]) - dy * (x - ends[0])) <= reach)
        return count

    def touch(
        self, shapes: Polygons, index: cython.int, at: cython.pointer(Place), step: cython.int
    ) -> cython.bint:
        """Whether it does touch any."""
        shape = cython.declare(cython.double[384])
        box = cython.declare(cython.double[4])
        k: cython.int
        count = self.find(shapes, index, at, step)
        if count:
            n = shapes.place(index, at, shape, box)
            for k in range(count):
                owner = cython.cast(Polygons, self.found[k].owner)
                if owner.meets(self.found[k].index, shape, n, box):
                    return True
        return False
