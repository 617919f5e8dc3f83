"""Whether a state meets a problem's goal, and how it misses."""

import math
from typing import NamedTuple

import shapely

from pdmpc.evaluation.footprints import Area
from pdmpc.evaluation.tracks import INSTANT
from pdmpc_core.geometry import Array
from pdmpc_core.road.lanelets import Road
from pdmpc_core.road.problems import ALWAYS, GoalState, Shape


class Miss(NamedTuple):
    """The least of several tells the most."""

    gap: float  # m from the goal's area
    untimely: bool
    faults: int
    delay: float  # s from the window
    text: str

    @property
    def met(self) -> bool:
        return not (self.gap or self.untimely or self.faults)


class GoalTest:
    def __init__(self, state: GoalState, road: Road) -> None:
        self.window = state.times or ALWAYS
        self._state = state
        lanes = [Shape(road.lanelets[n].outline) for n in state.lanelets if n in road.lanelets]
        shapes = [*lanes, *(state.shapes or map(Shape, state.areas))]
        self._area = Area(shapes) if shapes or state.lanelets else None

    def miss(self, time: float, state: Array) -> Miss:
        x, y, yaw, speed = state.tolist()
        (opens, closes), speeds, headings = self.window, self._state.speeds, self._state.headings
        delay = max(opens - time, time - closes, 0.0)
        untimely = delay > INSTANT
        gap = max(0.0, float(self._area.gaps([shapely.Point(x, y)])[0])) if self._area else 0.0
        if gap:
            text = f"came no closer to the goal area than {gap:.2f} m, at {time:g} s"
            return Miss(gap, untimely, 0, delay, text if gap < math.inf else _NO_LANELET)
        faults = []
        if speeds and not speeds[0] <= speed <= speeds[1]:
            pace = "too slow" if speed < speeds[0] else "too fast"
            faults.append(f"{pace} ({speed:.2f} m/s, not {speeds[0]:g} to {speeds[1]:g})")
        if headings and not _within(yaw, *headings):
            heading = math.remainder(yaw, math.tau)
            faults.append(f"askew ({heading:.3f} rad, not {headings[0]:g} to {headings[1]:g})")
        when = "too early" if time < opens else "too late"
        words = [f"{when} (due at {opens:g} to {closes:g} s)"] * untimely + faults
        text = f"was in the goal area at {time:g} s, but {' and '.join(words)}"
        return Miss(0.0, untimely, len(faults), delay * untimely, text)


_NO_LANELET = "its goal is a lanelet that the map does not have"


def _within(angle: float, first: float, last: float) -> bool:
    return last - first >= math.tau or (angle - first) % math.tau <= (last - first) % math.tau
