"""Which way a vehicle takes where lanelets fork or overlap, told from its motion alone."""

import math
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
import shapely
from numpy.typing import NDArray

from pdmpc_core.geometry import Array
from pdmpc_core.road.lanelets import Lanelet, Road
from pdmpc_core.road.rules import StopLine

# In lane widths:
DEPTH = 0.1  # by which a point lies within a lanelet's bounds, if it is on that one
REACH = 20  # for which a branch is followed
APART = 0.5  # by which a vehicle is nearer to the branch that it has taken
ASTRAY = 2  # from all branches, where it has taken none


class Fork(NamedTuple):
    """The centre lines of the ways that a stop line binds, and of the other ways across it."""

    bound: shapely.Geometry
    free: shapely.Geometry
    width: float

    def binds(self, position: Array) -> bool | None:
        """None while that is open."""
        bound, free = shapely.distance([self.bound, self.free], shapely.points(position))
        if abs(bound - free) > APART * self.width:
            return bool(bound < free)
        return False if bound > ASTRAY * self.width else None


class Branches:
    def __init__(self, road: Road) -> None:
        self._road = road
        self._lanelets = list(road.lanelets.values())
        self._tree = shapely.STRtree([shapely.polygons(x.outline) for x in self._lanelets])

    def is_level(self, lanelet: Lanelet, point: Array, height: float) -> bool:
        """Yes if either height is unknown."""
        if lanelet.heights is None:
            return True
        there = lanelet.heights[np.hypot(*(lanelet.centre - point).T).argmin()]
        return not abs(there - height) >= self._road.headroom / 2

    def others_at(self, own: Lanelet, point: Array, height: float) -> list[Lanelet]:
        """The lanelets on which the point lies too, and not only on their edge."""
        near = self._near(own, point, height, DEPTH * own.width)
        return [other for other in near if not _at_bounds(other, point).any()]

    def is_open(self, own: Lanelet, piece: Array, point: Array, height: float) -> bool:
        """Whether another lanelet leads over a point of a marking, right of which `own` lies."""
        dx, dy = (piece[1] - piece[0]) / math.dist(*piece)
        within = point + DEPTH * own.width * np.array([dy, -dx])
        return any(
            not (_at_bounds(other, point) & (other.left_solid, other.right_solid)).any()
            for other in self._near(own, within, height, 1e-9)
        )

    def _near(self, own: Lanelet, point: Array, height: float, reach: float) -> list[Lanelet]:
        near = (
            self._lanelets[k] for k in self._tree.query(shapely.points(point), "dwithin", reach)
        )
        return [
            x for x in near if x.id not in (own.id, own.twin) and self.is_level(x, point, height)
        ]

    def fork(self, lines: list[StopLine], rivals: list[Lanelet]) -> Fork | None:
        """For lines of one lanelet. None if they bind whoever passes there."""
        lanelets = self._road.lanelets
        own = lanelets[lines[0].lanelet]
        bound = {number for line in lines for number in line.onward or own.successors}
        free = set(own.successors) - bound
        if not (free or rivals):
            return None
        others = [own.centre] * bool(free) + self._ahead(own, [*free, *(x.id for x in rivals)])
        ways = [own.centre, *self._ahead(own, bound)]
        return Fork(shapely.MultiLineString(ways), shapely.MultiLineString(others), own.width)

    def _ahead(self, own: Lanelet, firsts: Iterable[int]) -> list[Array]:
        """Centre lines from these lanelets on, but not round a ring and through `own` again."""
        lanelets = self._road.lanelets
        left = dict.fromkeys(firsts, REACH * own.width)
        for number in (pending := list(left)):
            rest = left[number] - lanelets[number].length
            for other in lanelets[number].successors if rest > 0 else ():
                if other != own.id and rest > left.get(other, -math.inf):
                    left[other] = rest
                    pending.append(other)
        return [lanelets[number].centre for number in left]


def _at_bounds(lanelet: Lanelet, point: Array) -> NDArray[np.bool_]:
    """At the left one, and at the right one."""
    bounds = shapely.linestrings([lanelet.left, lanelet.right])
    return np.asarray(shapely.dwithin(bounds, shapely.points(point), DEPTH * lanelet.width))
