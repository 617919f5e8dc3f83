"""Where two routes cross or merge. On a lane that they share, or where that forks, one follows."""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import shapely
from numpy.typing import NDArray

from pdmpc_core.caching import cached_in_first_argument
from pdmpc_core.road.route import Route
from pdmpc_core.road.rules import StopLine
from pdmpc_core.road.stop_lines import SHORT_OF, gates_ahead
from pdmpc_core.scenario import Scenario
from pdmpc_core.scenario.paths import are_apart, height_at, path_of, runs

SAME_LANE = 0.35  # vehicle widths between two routes
TURN = math.radians(30)
OPPOSED = -0.7  # the cosine between the headings with which two enter a junction

Indices = NDArray[np.intp]


class Side(NamedTuple):
    """One route's part in a conflict, as stations."""

    halt: float  # at which to wait before the junction
    line: float  # at which it enters the junction
    enter: float  # the last that is clear of the other's path
    leave: float  # the first that is clear again, or on the lane that they share
    rule: StopLine | None
    turns_across: bool  # the other, which is oncoming

    def shifted(self, lap: float) -> "Side":
        return Side(self.halt + lap, self.line + lap, self.enter + lap, self.leave + lap, *self[4:])


class Conflict(NamedTuple):
    own: Side
    other: Side
    merges: bool


def conflicts_ahead(
    scenario: Scenario, route: Route, station: float, other: Route, theirs: float
) -> Iterator[Conflict]:
    """Those that neither has left, as far as the first looks."""
    for conflict in _conflicts(route, other, scenario):
        own, side = _next(conflict.own, route, station), _next(conflict.other, other, theirs)
        if own.halt - scenario.look_ahead < station < own.leave and theirs < side.leave:
            yield Conflict(own, side, conflict.merges)


def _next(side: Side, route: Route, station: float) -> Side:
    if not route.loop:
        return side
    return side.shifted(math.ceil((station - side.leave) / route.length) * route.length)


@cached_in_first_argument(maxsize=1)
def _ground(route: Route) -> shapely.STRtree:
    outline, poses = path_of(route)
    corners = poses[:, :2] @ (1, 1j) + np.outer(outline @ (1, 1j), np.exp(1j * poses[:, 2]))
    return shapely.STRtree(shapely.polygons(np.dstack([corners.real.T, corners.imag.T])))


@cached_in_first_argument(maxsize=256)
def _conflicts(route: Route, other: Route, scenario: Scenario) -> list[Conflict]:
    profile, m, n = route.profile, len(route.points), len(other.points)
    i, j = _ground(other).query(_ground(route).geometries, "intersects")
    (dx, dy), (c, s) = (other.points[j] - route.points[i]).T, route.table[i, 2:4].T
    abreast = np.abs(dx * c + dy * s) < 0.75 * other.spacing
    close = np.abs(dy * c - dx * s) < SAME_LANE * profile.width
    same = abreast & close & (np.cos(route.headings[i] - other.headings[j]) > math.cos(TURN))
    longest, finest = max(profile.length, other.profile.length), min(route.spacing, other.spacing)
    near = math.ceil(1.5 * longest / finest)
    shifts, si, sj = np.arange(-near, near + 1)[:, None], i[same], j[same]
    following = np.isin(i * n + j, [si * n + (sj + shifts) % n, (si + shifts) % m * n + sj])

    def is_shared(own: int, theirs: int, onward: int) -> bool:
        """Whether they have one lane just after these stations, or for -1 just before."""
        here, there = onward * (si - own) % m, onward * (sj - theirs) % n
        return bool(((here <= near) & (there <= near)).any())

    found = []
    for a, b in _groups(i[~following], j[~following], route, other):
        heights = (
            height_at(scenario, r, k.mean() * r.spacing) for r, k in ((route, a), (other, b))
        )
        if not (is_shared(a[0], b[0], -1) or are_apart(scenario, *heights)):
            own, theirs = _side(scenario, route, a), _side(scenario, other, b)
            if math.cos(_heading(route, own.line) - _heading(other, theirs.line)) > OPPOSED:
                own, theirs = (side._replace(turns_across=False) for side in (own, theirs))
            found.append(Conflict(own, theirs, is_shared(a[-1], b[-1], 1)))
    return found


def _groups(
    i: Indices, j: Indices, route: Route, other: Route
) -> Iterator[tuple[Indices, Indices]]:
    """The stations of either route, for each patch of pairs that touch."""
    for run in runs(i, route):
        within = np.isin(i, run % len(route.points))
        for theirs in runs(j[within], other):
            for own in runs(i[within & np.isin(j, theirs % len(other.points))], route):
                yield own, theirs


def _side(scenario: Scenario, route: Route, touching: Indices) -> Side:
    enter, leave = int(touching[0] - 1) * route.spacing, int(touching[-1] + 1) * route.spacing
    length, zone = route.profile.length, route.next_zone(enter)
    line, rule = min(route.before_zone(zone), enter) if zone <= leave else enter, None
    begin, halt = line, line - SHORT_OF * length
    for gate in gates_ahead(route, begin - scenario.look_ahead):
        if gate.halt > enter:
            break
        if route.next_zone(gate.halt) >= begin:  # no other junction lies between
            line, rule = min(gate.station, enter), gate.line
            halt = min(gate.halt, enter - SHORT_OF * length)
    turn = math.remainder(
        _heading(route, route.beyond_zone(leave)) - _heading(route, line), math.tau
    )
    across = turn if scenario.settings.drive_on == "right" else -turn
    return Side(halt, line, enter, leave, rule, across > TURN)


def _heading(route: Route, station: float) -> float:
    return float(route.headings[route.index(station)])
