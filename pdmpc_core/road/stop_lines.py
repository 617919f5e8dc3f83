"""Where a route meets the map's stop lines."""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from pdmpc_core.caching import cached_in_first_argument
from pdmpc_core.geometry import Pose
from pdmpc_core.road.corridor import Corridors
from pdmpc_core.road.route import Route
from pdmpc_core.road.rules import StopLine
from pdmpc_core.vehicle.profile import Profile

# In vehicle lengths before a line:
SHORT_OF = 0.3  # where a vehicle means to stop
AT_THE_LINE = 0.8  # within which standing counts for a stop sign


class Gate(NamedTuple):
    """A stop line on a route. The stations are those of the vehicle's centre."""

    station: float  # at which the nose reaches it
    halt: float  # at which to wait
    approach: float  # from which it is the next junction's
    line: StopLine
    normal: tuple[float, float]  # in the direction of travel

    def overrun(self, profile: Profile, pose: Pose) -> tuple[float, float]:
        """How far the hindmost and the foremost point of the nose lie beyond the line."""
        (x, y, yaw), (nx, ny), (x0, y0) = pose, self.normal, self.line.ends[0].tolist()
        c, s = math.cos(yaw), math.sin(yaw)
        middle = (x - x0) * nx + (y - y0) * ny + profile.length / 2 * (c * nx + s * ny)
        spread = profile.width / 2 * abs(c * ny - s * nx)
        return middle - spread, middle + spread


def gates_ahead(route: Route, station: float) -> Iterator[Gate]:
    """Those from a station on, in order. Of a loop, for one lap at least."""
    gates = _gates(route) if route.corridors.road.stop_lines else ()
    begun = station // route.length * route.length
    for lap in (begun, begun + route.length) if route.loop else (0.0,):
        for at, halt, approach, line, normal in gates:
            if at + lap >= station:
                yield Gate(at + lap, halt + lap, approach + lap, line, normal)


@cached_in_first_argument(maxsize=1)
def _gates(route: Route) -> list[Gate]:
    corridors, path, length = route.corridors, route.itinerary.lanelets, route.profile.length
    following = path[1:] + (path[:1] if route.loop else (None,))
    gates: list[Gate] = []
    for number, after, (begin, end) in zip(path, following, route.spans.tolist(), strict=True):
        for line in _lines_by_lanelet(corridors).get(number, ()):
            beside = after in corridors.road.lanelets[number].neighbours
            if not line.onward or after in line.onward or beside:
                gates += _crossing(route, line, begin - 2 * length, end + length)
    return sorted(gates, key=lambda gate: gate.station)


@cached_in_first_argument(maxsize=1)
def _lines_by_lanelet(corridors: Corridors) -> dict[int, list[StopLine]]:
    found: dict[int, list[StopLine]] = {}
    for line in corridors.road.stop_lines:
        found.setdefault(line.lanelet, []).append(line)
    return found


def _crossing(route: Route, line: StopLine, begin: float, end: float) -> Iterator[Gate]:
    """Between two stations. A route that changes lanes there may pass beside the line."""
    profile, (first, last) = route.profile, line.ends
    stations = route.spacing * np.arange(begin // route.spacing, end / route.spacing)
    stations = stations if route.loop else stations[(stations >= 0) & (stations <= route.length)]
    rows = route.table[list(map(route.index, stations))]
    width = math.dist(first, last)
    if not (len(rows) and width):
        return
    along = (last - first) / width
    nearest = np.hypot(*(rows[:, :2] - (first + last) / 2).T).argmin()
    normal = along[::-1] * (1, -1)
    normal *= np.sign(normal @ rows[nearest, 2:4])
    noses = rows[:, :2] + profile.length / 2 * rows[:, 4:] - first
    beyond = noses @ normal + profile.width / 2 * np.abs(rows[:, 4:] @ along)
    abreast = np.abs(noses @ along - width / 2) < (width + profile.width) / 2
    for k in np.flatnonzero((beyond[:-1] < 0) & (beyond[1:] >= 0) & abreast[1:])[:1]:
        station = float(np.interp(0, beyond[k : k + 2], stations[k : k + 2]))
        halt = station - SHORT_OF * profile.length - profile.margin
        approach = route.before_zone(halt) - route.spacing
        while approach > halt - route.length and not route.in_zone[route.index(approach)]:
            approach -= profile.length / 2
        shift = route.lap_station(station) - station
        yield Gate(station + shift, halt + shift, approach + shift, line, tuple(normal.tolist()))
