"""Where and when the goal states of a planning problem count."""

import math

import numpy as np
import shapely

from pdmpc_core.geometry import Array
from pdmpc_core.messages import SAMPLE_TIME
from pdmpc_core.road.lanelets import Road
from pdmpc_core.road.problems import GoalState

_ROUNDING = 1e-9


class Goal:
    """A little inside the goal state, so that meeting it survives any rounding."""

    def __init__(self, state: GoalState, road: Road, inset: float = 1e-4) -> None:
        """`inset` is in m and in rad."""
        self.state = state
        self.opens, self.closes = state.times or (0.0, math.inf)
        low, high = state.speeds or (-math.inf, math.inf)
        self.speeds = low - _ROUNDING, high + _ROUNDING
        first, last = state.headings or (-math.tau, math.tau)
        half = (last - first if last >= first else (last - first) % math.tau) / 2
        self.headings = first + half, min(max(half - inset, half / 2), math.pi)
        self.region: shapely.Geometry | None = None
        if state.has_place:
            lanes = [road.lanelets[n].outline for n in state.lanelets if n in road.lanelets]
            lanes += [shape.points for shape in state.shapes if not shape.radius]
            parts = shapely.make_valid(
                [shapely.polygons(o) for o in (*lanes, *state.areas) if len(o) > 2]
            )
            self.region = shapely.buffer(shapely.union_all(parts), -inset, join_style="mitre")
        self._time_step = road.time_step or SAMPLE_TIME

    def samples(self, first: int, last: int) -> list[int]:
        """Those of the run from `first` to `last` that are the map's time steps in the window."""
        begin = max(self.opens, (first - 0.5) * SAMPLE_TIME) / self._time_step
        end = min(self.closes, (last + 0.5) * SAMPLE_TIME) / self._time_step
        ticks = np.arange(math.ceil(begin - 1e-6), math.floor(end + 1e-6) + 1) * self._time_step
        return [k for k in np.round(ticks / SAMPLE_TIME).astype(int).tolist() if first <= k <= last]

    def is_met(self, first: int, motion: Array) -> bool:
        """By [sample, (x, y, yaw, speed)], from that sample of the run on."""
        rows = np.array(self.samples(first, first + len(motion) - 1), dtype=int) - first
        x, y, yaw, speed = motion[rows].T
        middle, half = self.headings
        met = (self.speeds[0] <= speed) & (speed <= self.speeds[1])
        met &= np.cos(yaw - middle) >= math.cos(half) - 1e-12
        if self.region is not None:
            met &= shapely.contains_xy(self.region, x, y)
        return bool(met.any())
