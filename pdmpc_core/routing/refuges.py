"""The way to a place at which a robot is out of another's way."""

import heapq
import math
from collections.abc import Callable, Collection, Iterable
from itertools import count

import numpy as np
from numpy.typing import NDArray

from pdmpc_core.caching import cached_in_first_argument
from pdmpc_core.geometry import Array, Pose
from pdmpc_core.geometry.polyline import resampled
from pdmpc_core.messages import Itinerary
from pdmpc_core.road.corridor import Corridors
from pdmpc_core.road.itineraries import NOSE, along, with_run_out
from pdmpc_core.road.lanelets import Lanelet
from pdmpc_core.routing.graph import Path

POINTS_PER_LENGTH = 2

# For points in a row: what it costs to get to each from the one before, besides the distance, and
# to stay there. Either may be infinite.
Prices = Callable[[Array], tuple[Array, Array]]


def way_to_refuge(
    corridors: Corridors,
    starts: Iterable[tuple[Lanelet, float]],
    pose: Pose,
    prices: Prices,
    closed: Collection[int],
) -> Itinerary | None:
    """The cheapest from a pose on any of these lanelets, each of which has a cost."""
    lanelets, serial = corridors.road.lanelets, count()
    queue: list[tuple[float, int, Path, float]] = [
        (cost, next(serial), (lane.id,), along(lane, pose)) for lane, cost in starts
    ]
    heapq.heapify(queue)
    least, best, entered = math.inf, None, set[int]()
    while queue and queue[0][0] < least:
        cost, _, path, begin = heapq.heappop(queue)
        points, distances, fits = _samples(corridors, path[-1])
        ahead = distances >= begin
        if ahead.any():
            passing, staying = prices(points[ahead])
            reached = cost + distances[ahead] - begin + passing.cumsum()
            totals = np.where(fits[ahead], reached + staying, np.inf)
            if totals.min() < least:
                x, y = points[ahead][totals.argmin()].tolist()
                least, best = totals.min(), Itinerary(path, loop=False, goal=(x, y))
            cost = reached[-1]
        for number in lanelets[path[-1]].successors if cost < least else ():
            shut = number in closed or number in corridors.road.not_for_cars
            if not (shut or number in entered or lanelets[number].twin in path):
                entered.add(number)
                heapq.heappush(queue, (cost, next(serial), (*path, number), 0.0))
    return best and with_run_out(best, corridors, closed)


@cached_in_first_argument(maxsize=None)
def _samples(corridors: Corridors, number: int) -> tuple[Array, Array, NDArray[np.bool_]]:
    """Points along a lanelet, how far along it each is, and whether a trip can end there."""
    lanelet, length = corridors.road.lanelets[number], corridors.automaton.profile.length
    size = 2 + int(POINTS_PER_LENGTH * lanelet.length / length)
    distances = np.linspace(0, lanelet.length, size)
    fits = (distances < lanelet.length - NOSE * length) | bool(lanelet.successors)
    return resampled(lanelet.centre + corridors.to_own_side(lanelet), size), distances, fits
