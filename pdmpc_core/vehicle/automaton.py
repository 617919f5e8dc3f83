"""The motion primitive automaton of a kinematic single-track vehicle, or of a differential drive.

A maneuver ramps speed and steering from one trim to the next within a step. Its *body* is a convex
polygon that holds the vehicle throughout, and its *occupancy* holds the margin too.
"""

import math
from collections.abc import Sequence
from functools import cached_property

import numpy as np

from pdmpc_core.geometry import Array
from pdmpc_core.geometry.convex import Polygons
from pdmpc_core.geometry.shapes import rectangle
from pdmpc_core.messages import SAMPLE_TIME
from pdmpc_core.vehicle import sweeps
from pdmpc_core.vehicle.maneuvers import Maneuvers
from pdmpc_core.vehicle.profile import Profile
from pdmpc_core.vehicle.trims import Trim, lock_of, make_trims, resting_trims

_SUBSTEPS = 2  # Runge-Kutta steps between two samples


class Automaton(Maneuvers):
    def __init__(self, profile: Profile) -> None:
        trims, self.successors = make_trims(profile)
        self.transitions = [
            (a, b) for a, following in enumerate(self.successors) for b in following
        ]
        self.samples = round(profile.step_time / SAMPLE_TIME)
        self.top_speed = max(trim.speed for trim in trims)
        self.range = self.top_speed * profile.step_time * profile.horizon  # m
        self._rear = profile.lever / profile.wheelbase
        paths = self._integrate(profile, trims)
        super().__init__(profile, trims, self.transitions, resting_trims(trims, profile), paths)
        self.lock = lock_of(self.trims, profile)
        lock = math.tan(self.lock)
        self.max_curvature = lock / math.hypot(1, lock * self._rear) / profile.wheelbase
        if self.spinning:  # while it drives
            self.max_curvature = self.lock / profile.speed_step

    @cached_property
    def shortest_move(self) -> float:
        """The least distance from rest to rest."""
        return 2 * min(
            self.lengths[m] for (a, _), m in self.maneuver.items() if a == 0 and self.lengths[m] > 0
        )

    def _integrate(self, profile: Profile, trims: Sequence[Trim]) -> Array:
        """By Runge and Kutta's rule. The rate of turning depends on the time alone."""
        ends = np.array(trims)[np.array(self.transitions).T].T  # [(speed, steering), ...]
        first_speed, last_speed = ends[0].T.copy()
        # Many maneuvers steer alike.
        ramps, ramp = np.unique(ends[1] @ (1, 1j), return_inverse=True)

        def rates(share: float) -> tuple[Array, Array, Array]:
            """The speed, the slip angle and the rate of turning."""
            speed = first_speed + share * (last_speed - first_speed)
            steering = ramps.real + share * (ramps.imag - ramps.real)
            if profile.spins:
                return speed, np.zeros(len(speed)), steering[ramp]
            tangent = np.tan(steering)
            slip = np.arctan(tangent * self._rear)
            curvature = tangent * np.cos(slip) / profile.wheelbase
            return speed, slip[ramp], speed * curvature[ramp]

        def slope(yaw: Array, speed: Array, slip: Array, turning: Array) -> Array:
            course = yaw + slip
            return np.array([speed * np.cos(course), speed * np.sin(course), turning])

        substeps = 1 if profile.kind == "road" else _SUBSTEPS  # it steers slowly
        count = self.samples * substeps
        dt = profile.step_time / count
        poses, end = [np.zeros((3, len(ramp)))], rates(0)
        for k in range(count):
            yaw = poses[-1][2]
            begin, middle, end = end, rates((k + 0.5) / count), rates((k + 1) / count)
            a = slope(yaw, *begin)
            b = slope(yaw + dt / 2 * a[2], *middle)
            c = slope(yaw + dt / 2 * b[2], *middle)
            d = slope(yaw + dt * c[2], *end)
            poses.append(poses[-1] + dt / 6 * (a + 2 * b + 2 * c + d))
        speeds = np.linspace(first_speed, last_speed, self.samples + 1).T
        return np.dstack([np.array(poses[::substeps]).transpose(2, 0, 1), speeds])

    def in_gear(self, trim: int, reverse: bool, spins: bool = False) -> list[int]:
        """The successors that one plan may use: it drives either forwards or backwards.

        A search gains nothing by turning on the spot, so it does not begin to.
        """
        sign, barred = -1 if reverse else 1, () if spins or trim in self.spinning else self.spinning
        trims, following = self.trims, self.successors[trim]
        return [b for b in following if sign * trims[b].speed >= 0 and b not in barred]

    @cached_property
    def steps_to_rest(self) -> list[int]:
        steps = [len(self.trims) * (trim not in self.resting) for trim in range(len(self.trims))]
        while True:
            fewer = [
                min(own, 1 + min(steps[b] for b in following))
                for own, following in zip(steps, self.successors, strict=True)
            ]
            if fewer == steps:
                return steps
            steps = fewer

    @cached_property
    def footprint(self) -> Array:
        """What a vehicle at rest occupies: its body and the margin, with the corners cut."""
        return sweeps.padded(self.profile, self.profile.margin)

    @property
    def slack(self) -> float:
        """How far a maneuver's polygon may exceed what it sweeps. With less room, none fits."""
        return 0.03 * self.profile.width

    @cached_property
    def roomy_body(self) -> Array:
        """At rest, with the slack around it."""
        return rectangle(self.profile.length + 2 * self.slack, self.profile.width + 2 * self.slack)

    @cached_property
    def overhang(self) -> float:
        """How far an occupancy reaches beyond its maneuver's body, at most."""
        return sweeps.overhang(self.profile, self.occupancy_polygons, self.body_polygons)

    @cached_property
    def occupancy_polygons(self) -> Polygons:
        polygons = sweeps.swept(self.profile, self.paths, self.footprint)
        if self.profile.slices:
            polygons.cut(sweeps.slices(self.paths, self.footprint))
        return polygons

    @cached_property
    def body_polygons(self) -> Polygons:
        body = rectangle(self.profile.length, self.profile.width)
        return sweeps.swept(self.profile, self.paths, body)

    @cached_property
    def max_braking(self) -> float:
        """The hardest that a forward maneuver slows down, in m/s²."""
        speeds = np.maximum(self.paths[:, :, 3], 0)
        return float((speeds[:, 0] - speeds[:, -1]).max()) / self.profile.step_time

    @cached_property
    def max_spin_braking(self) -> float:
        """The same of turning, in rad/s². A car's ends with its speed."""
        if not self.spinning:
            return math.inf
        rates = np.array(self.trims)[np.array(self.transitions), 1]
        return float(np.abs(np.diff(rates)).max()) / self.profile.step_time

    def braking_from(self, speed: float) -> tuple[int, ...]:
        """The trims of the quickest stop, straight ahead from the trim nearest to a speed."""
        trims = self.trims
        stop = [
            min(
                range(len(trims)),
                key=lambda a: (abs(trims[a].speed - speed), abs(trims[a].steering)),
            )
        ]
        for _ in range(self.profile.horizon):
            following = self.in_gear(stop[-1], reverse=False)
            stop.append(min(following, key=lambda b: (trims[b].speed, abs(trims[b].steering))))
        return tuple(stop)

    @cached_property
    def asides(self) -> tuple[float, ...]:
        """Of a promise. At road speeds, a slower plan steers a little apart from it."""
        return (self.slack, -self.slack) if self.profile.kind == "road" else (0.0,)
