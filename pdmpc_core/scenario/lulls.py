"""Tells a vehicle that waits for others to pass from one that waits for nobody who moves."""

import math
from collections.abc import Collection, Sequence

from pdmpc_core.geometry import Pose
from pdmpc_core.scenario import Scenario
from pdmpc_core.scenario.precedence import Movement, meetings, wait_for


class Lulls:
    def __init__(self, scenario: Scenario) -> None:
        self._scenario = scenario
        self._since: dict[int, float] = {}  # for each that stands

    def timed(
        self, movers: Sequence[Movement], time: float, resting: Sequence[Pose] = ()
    ) -> list[Movement]:
        """Each with its `idle`, which counts from when it was first seen at the earliest.

        Vehicles that stand and need no time of their own may be given as `resting`.
        """
        moving = [mover for mover in movers if mover.speed]
        standing = [*resting, *(m.route.pose(m.station) for m in movers if not m.speed)]
        heads = {mover.vehicle for mover in moving if not self._is_queueing(mover, standing)}
        self._since = since = {
            m.vehicle: time if self._waits(m, moving, heads) else self._since.get(m.vehicle, time)
            for m in movers
            if not m.speed
        }
        return [
            m if m.speed else m._replace(idle=min(time - since[m.vehicle] + 1e-9, m.stood))
            for m in movers
        ]

    def _waits(self, mover: Movement, moving: Sequence[Movement], heads: Collection[int]) -> bool:
        """For one that crosses its path, or that comes up to the junction and goes first."""
        return any(
            conflict.other.enter < other.stop
            or (
                other.vehicle in heads
                and wait_for(self._scenario, mover, other, conflict, {}) < math.inf
            )
            for other in moving
            for conflict in meetings(self._scenario, mover, other)
        )

    def _is_queueing(self, mover: Movement, standing: Sequence[Pose]) -> bool:
        """Whether one of these stands straight ahead, and points the same way."""
        x, y, yaw = mover.route.pose(mover.station)
        c, s, width = math.cos(yaw), math.sin(yaw), mover.route.profile.width
        return any(
            (u - x) * c + (v - y) * s > 0
            and abs((v - y) * c - (u - x) * s) < width
            and math.cos(angle - yaw) > 0
            for u, v, angle in standing
        )
