# cython: language_level=3, cdivision=True, infer_types=True
"""What the trims of a plan mean: where they lead, and the ground that they take.

Compiled, and maneuvers.pxd declares its C types. test_automaton.py checks it against the model.
"""

from bisect import bisect_left
from collections.abc import Collection, Sequence
from itertools import accumulate

import cython
import numpy as np
from cython.cimports.libc.math import M_PI, cos, remainder, sin
from cython.cimports.pdmpc_core.geometry.convex import Place

from pdmpc_core.geometry import Array, Pose
from pdmpc_core.geometry.convex import Polygons
from pdmpc_core.messages import Plan
from pdmpc_core.vehicle.profile import Profile
from pdmpc_core.vehicle.trims import Trim

_ROUNDING = 1e-6  # m


class Maneuvers:
    """The part of the `Automaton` that reads plans. That builds the tables and the polygons."""

    def __init__(
        self,
        profile: Profile,
        trims: list[Trim],
        transitions: Sequence[tuple[int, int]],
        resting: Collection[int],
        paths: Array,
    ) -> None:
        """The transitions are in the order of the trims at which they begin."""
        self.profile = profile
        self.trims = trims
        self.maneuver = {transition: i for i, transition in enumerate(transitions)}
        self.paths = paths  # [maneuver, sample, (x, y, yaw, speed)]
        self.ends: list[Pose] = [(x, y, yaw) for x, y, yaw, _ in paths[:, -1].tolist()]
        speeds = paths[:, :, 3]
        self.lengths: list[float] = (profile.step_time * speeds.mean(axis=1)).tolist()  # signed
        self.resting = set(resting)
        self._standing = {i for i, trim in enumerate(trims) if not trim.speed}
        self._backwards = {i for i, trim in enumerate(trims) if trim.speed < 0}
        self.spinning = self._standing - self.resting  # the trims in which it turns on the spot
        sources, targets = np.array(transitions, dtype=np.intc).T
        self._first = np.searchsorted(sources, range(len(trims) + 1)).astype(np.intc)
        self._targets = targets.copy()
        self._moves = np.ascontiguousarray(np.column_stack([paths[:, -1, :3], self.lengths]))

    def _between(self, source: object, target: object) -> cython.int:
        """The maneuver from one trim to another, or -1."""
        maneuver: cython.int
        a: cython.longlong = source
        b: cython.longlong = target
        if 0 <= a < len(self.trims):
            for maneuver in range(self._first[a], self._first[a + 1]):
                if self._targets[maneuver] == b:
                    return maneuver
        return -1

    def _at(self, trims: Sequence[int], step: cython.Py_ssize_t) -> cython.int:
        if (maneuver := self._between(trims[step], trims[step + 1])) < 0:
            raise KeyError(f"no maneuver leads from trim {trims[step]} to {trims[step + 1]}")
        return maneuver

    def _drive(
        self, maneuver: cython.int, pose: cython.p_double, c: cython.double, s: cython.double
    ) -> cython.void:
        """Move a pose, whose yaw has that cosine and sine, to the end of a maneuver."""
        move = cython.address(self._moves[maneuver, 0])
        pose[0], pose[1] = pose[0] + c * move[0] - s * move[1], pose[1] + s * move[0] + c * move[1]
        pose[2] += move[2]

    def maneuvers(self, trims: Sequence[int]) -> list[int]:
        return [self._at(trims, step) for step in range(len(trims) - 1)]

    def allows(self, trims: Sequence[int]) -> bool:
        """Whether the trims make a plan: a full horizon of maneuvers that ends at rest."""
        if len(trims) != self.profile.horizon + 1 or trims[-1] not in self.resting:
            return False
        for step in range(len(trims) - 1):
            if self._between(trims[step], trims[step + 1]) < 0:
                return False
        return True

    def speed(self, plan: Plan) -> float:
        """At its start."""
        return self.trims[plan.trims[0]].speed

    def rests(self, plan: Plan) -> bool:
        """Whether the plan stands still throughout."""
        return self.resting.issuperset(plan.trims)

    def stands(self, plan: Plan) -> bool:
        """Whether it rests, or only turns on the spot."""
        return self._standing.issuperset(plan.trims)

    def backs_up(self, plan: Plan) -> bool:
        return not self._backwards.isdisjoint(plan.trims)

    def distance(self, plan: Plan) -> float:
        """In m, and negative if it backs up."""
        trims, total = plan.trims, 0.0
        for step in range(len(trims) - 1):
            total += self._moves[self._at(trims, step), 3]
        return total

    def chain(self, start: Pose, maneuvers: Sequence[int]) -> list[Pose]:
        """The start, and the pose after each of the maneuvers."""
        pose = cython.declare(cython.double[3])
        pose[0], pose[1], pose[2] = start
        poses = [(pose[0], pose[1], pose[2])]
        for maneuver in maneuvers:
            if not 0 <= maneuver < len(self.ends):
                raise IndexError(f"no maneuver {maneuver}")
            self._drive(maneuver, pose, cos(pose[2]), sin(pose[2]))
            poses.append((pose[0], pose[1], pose[2]))
        return poses

    def path(self, plan: Plan) -> list[Pose]:
        """Its start, and its pose after each step."""
        return self.chain((plan.x, plan.y, plan.yaw), self.maneuvers(plan.trims))

    def poses(self, plan: Plan) -> Array:
        return np.array(self.path(plan))

    def last_pose(self, plan: Plan) -> Pose:
        pose = cython.declare(cython.double[3])
        trims = plan.trims
        pose[0], pose[1], pose[2] = plan.x, plan.y, plan.yaw
        for step in range(len(trims) - 1):
            self._drive(self._at(trims, step), pose, cos(pose[2]), sin(pose[2]))
        return pose[0], pose[1], pose[2]

    def occupancy(self, plan: Plan) -> Polygons:
        return self._placed(self.occupancy_polygons, plan, plan.trims, 0.0)

    def occupancies(self, plan: Plan) -> list[Array]:
        return self.occupancy(plan).outlines()

    def bodies(self, plan: Plan) -> Polygons:
        return self._placed(self.body_polygons, plan, plan.trims, 0.0)

    def promised(self, plan: Plan, trims: Sequence[int]) -> Polygons:
        """At each step, the ground from where the plan is then to where these trims would be."""
        own = accumulate([self.lengths[maneuver] for maneuver in self.maneuvers(plan.trims)])
        other = list(accumulate([self.lengths[maneuver] for maneuver in self.maneuvers(trims)]))
        firsts = [bisect_left(other, distance - _ROUNDING) for distance in own]
        ground = self.occupancy(plan)
        for aside in self.asides:
            wished = self._placed(self.occupancy_polygons, plan, trims, aside)
            ground = ground.spanned(wished, firsts)
        return ground

    def _placed(self, shapes: Polygons, plan: Plan, trims: Sequence[int], aside: float) -> Polygons:
        """The shape of each maneuver at its step, from the plan's start and so far to the left."""
        pose = cython.declare(cython.double[3])
        pose[0], pose[1], pose[2] = plan.x, plan.y, plan.yaw
        placed: Polygons = Polygons.__new__(Polygons)
        placed.make_room(len(trims), 12 * len(trims))
        for step in range(len(trims) - 1):
            maneuver, c, s = self._at(trims, step), cos(pose[2]), sin(pose[2])
            at: Place = Place(pose[0] - aside * s, pose[1] + aside * c, c, s)
            placed.push_moved(shapes, maneuver, cython.address(at), step)
            self._drive(maneuver, pose, c, s)
        return placed

    def advanced(self, plan: Plan) -> Plan:
        """The same reservation one step later."""
        pose = cython.declare(cython.double[3])
        pose[0], pose[1], pose[2] = plan.x, plan.y, plan.yaw
        maneuver = self._at(plan.trims, 0)
        self._drive(maneuver, pose, cos(pose[2]), sin(pose[2]))
        return plan._replace(
            step=plan.step + 1,
            x=pose[0],
            y=pose[1],
            yaw=remainder(pose[2], 2 * M_PI),
            trims=plan.trims[1:] + plan.trims[-1:],
            station=plan.station + self.lengths[maneuver],
        )

    def motion(self, plans: Sequence[Plan], steps: int) -> Array:
        """[plan, sample, (x, y, yaw, speed)] over `steps` steps, both ends included."""
        paths: cython.double[:, :, :] = self.paths
        samples = paths.shape[1] - 1
        motion = np.empty((len(plans), steps * samples + 1, 4))
        rows: cython.double[:, :, ::1] = motion
        step: cython.Py_ssize_t
        for number in range(len(plans)):
            plan = plans[number]
            for step in range(steps):
                plan = self.advanced(plan) if step else plan
                yaw: float = plan.yaw
                at: Place = Place(plan.x, plan.y, cos(yaw), sin(yaw))
                m = self._at(plan.trims, 0)
                for k in range(samples + 1):
                    out = cython.address(rows[number, step * samples + k, 0])
                    dx, dy = paths[m, k, 0], paths[m, k, 1]
                    out[0], out[1] = at.x + at.c * dx - at.s * dy, at.y + at.s * dx + at.c * dy
                    out[2], out[3] = yaw + paths[m, k, 2], paths[m, k, 3]
        return motion
