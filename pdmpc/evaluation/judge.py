"""Finds, at every sample, each touch of bare bodies, who is off the road and the least distance.

It shares no geometry with the planner. A *sweep* is one body during one step. The sweeps of many
steps are judged in one go: each step's bounding boxes are shifted into a strip of their own, so
that one tree finds the close pairs of them all. Only those pairs are measured.
Bodies of which one passes over the other have no distance.
"""

import math
from collections.abc import Sequence
from typing import Literal, NamedTuple

import numpy as np
import shapely
from numpy.typing import NDArray

from pdmpc.evaluation.altitudes import Altitudes
from pdmpc.evaluation.facts import Facts
from pdmpc.evaluation.motion import Motion
from pdmpc.evaluation.road_edge import RoadEdge
from pdmpc_core.geometry import Array
from pdmpc_core.messages import FIRST_ADDED, Obstacle
from pdmpc_core.road.lanelets import Road

BATCH = 1000  # sweeps; enough to hide the cost of calling numpy, few enough to stay in the cache

Indices = NDArray[np.int64]
Kind = Literal["fleet", "traffic", "obstacle", "road", "drivers"]

_ALONG = np.array([[1.0], [1.0], [-1.0], [-1.0]])
_ACROSS = np.array([[-1.0], [1.0], [1.0], [-1.0]])


class Touch(NamedTuple):
    """The beginning of an unbroken contact of a fleet vehicle, or of two hand-driven cars."""

    sample: int
    vehicle: int
    kind: Kind
    other: int  # a vehicle's id, or the number of a static obstacle from 1, or 0


class Findings(NamedTuple):
    touches: list[Touch]
    distances: dict[int, float]  # the smallest within the fleet, by each step's last sample


class _Sweeps(NamedTuple):
    ids: Indices
    last: Indices  # the number of each sweep's last sample
    in_fleet: NDArray[np.bool_]
    bodies: Array  # [(x, y, yaw, half length, half width), sweep, sample]
    heights: Array  # [sweep, sample]; NaN if unknown


class Judge:
    def __init__(self, facts: Facts, road: Road | None = None) -> None:
        self.fleet = set(facts.fleet)  # others may join
        self.departed: set[int] = set()  # cars that have left it, and are traffic if they are seen
        self._facts = facts
        self._hand_driven = frozenset(facts.hand_driven)
        self._edge = RoadEdge(road, facts.width) if road and not road.open_ground else None
        self._headroom = road.headroom if road else 0.0
        self._altitudes = (
            Altitudes(road, dict(facts.start_heights)) if road and road.headroom else None
        )
        self._obstacles = shapely.STRtree([shapely.Polygon(o) for o in facts.obstacles])
        self._waiting: list[_Sweeps] = []
        self._count = 0
        self._traffic: dict[int, Obstacle] = {}
        self._touching: dict[tuple[int, Kind, int], int] = {}  # with the latest sample
        self._verdict = Findings([], {})

    def add(self, motion: Motion, traffic: Sequence[Obstacle]) -> None:
        """Take one step. Traffic is known at its end, and moves evenly from the one before."""
        samples = motion.samples.shape[1]
        if self._waiting and self._waiting[0].bodies.shape[2] != samples:
            self._judge()
        driven = set(motion.vehicles) if traffic else set()
        others = {other.id: other for other in traffic if other.id not in driven}
        ids = np.array([*motion.vehicles, *others], dtype=np.int64)
        bodies = np.empty((5, len(ids), samples))
        own = bodies[:, : len(motion.vehicles)]
        own[:3] = motion.samples[..., :3].transpose(2, 0, 1)
        own[3:] = self._facts.halves(motion.vehicles)[..., None]
        if others:
            before = [self._traffic.get(key, other) for key, other in others.items()]
            bodies[:, len(motion.vehicles) :] = _between(before, list(others.values()), samples)
        # A command puts an added obstacle in its new place at once.
        self._traffic = {key: other for key, other in others.items() if key > FIRST_ADDED}
        own_ids = self.fleet - self.departed.intersection(others) if others else self.fleet
        in_fleet = np.array([vehicle in own_ids for vehicle in ids.tolist()], dtype=bool)
        heights = np.full(bodies.shape[1:], np.nan)
        if self._altitudes:
            heights = self._altitudes.follow(ids.tolist(), bodies[:3])
        last = np.full(len(ids), motion.last)
        self._waiting.append(_Sweeps(ids, last, in_fleet, bodies, heights))
        self._count += len(ids) + 1
        if self._count >= BATCH:
            self._judge()

    def verdict(self) -> Findings:
        """All that was found since the last call. How often it is called changes nothing."""
        self._judge()
        verdict, self._verdict = self._verdict, Findings([], {})
        return verdict

    def _judge(self) -> None:
        if not self._waiting:
            return
        *columns, bodies, heights = zip(*self._waiting, strict=True)
        self._waiting, self._count = [], 0
        sweeps = _Sweeps._make(
            [*map(np.concatenate, columns), np.concatenate(bodies, axis=1), np.concatenate(heights)]
        )
        sweeps = _select(sweeps, np.isfinite(sweeps.bodies.sum(axis=(0, 2))))
        if not len(sweeps.ids):
            return
        in_fleet = sweeps.in_fleet
        found = self._among_vehicles(sweeps)
        if self._facts.obstacles:
            found += self._with_obstacles(_select(sweeps, in_fleet))
        if self._edge is not None:
            found += _off_road(self._edge, _select(sweeps, in_fleet))
        for touch in sorted(found):
            key = touch.vehicle, touch.kind, touch.other
            # A trip may begin with its tail off the map, which is not leaving the road.
            begins = touch.sample or touch.kind != "road"
            if begins and self._touching.get(key) != touch.sample - 1:
                self._verdict.touches.append(touch)
            self._touching[key] = touch.sample
        end = sweeps.last[-1]
        self._touching = {key: sample for key, sample in self._touching.items() if sample == end}

    def _among_vehicles(self, sweeps: _Sweeps) -> list[Touch]:
        reach, in_fleet = self._facts.width, sweeps.in_fleet
        a, b, gaps = _close_pairs(sweeps, reach, self._headroom)
        touches = []
        for pair, sample in np.argwhere(gaps == 0).tolist():
            i, j = sorted((a[pair], b[pair]), key=lambda k: (not in_fleet[k], sweeps.ids[k]))
            if in_fleet[i] or self._hand_driven.issuperset(sweeps.ids[[i, j]].tolist()):
                kind: Kind = "fleet" if in_fleet[j] else "traffic" if in_fleet[i] else "drivers"
                number = int(sweeps.last[i]) + sample + 1 - gaps.shape[1]
                touches.append(Touch(number, int(sweeps.ids[i]), kind, int(sweeps.ids[j])))

        # A step's smallest distance is certain once it is within reach. If not, look further.
        while True:
            steps, step_of = np.unique(sweeps.last, return_inverse=True)
            smallest = np.full(len(steps), math.inf)
            both = in_fleet[a] & in_fleet[b]
            np.minimum.at(smallest, step_of[a[both]], gaps[both].min(axis=1))
            known = smallest <= reach
            self._verdict.distances.update(
                zip(steps[known].tolist(), smallest[known].tolist(), strict=True)
            )
            unknown = ~known & (np.bincount(step_of, in_fleet) > 1)
            if not unknown.any() or reach > 2 * np.ptp(sweeps.bodies[:2], axis=(1, 2)).sum():
                return touches
            sweeps = _select(sweeps, unknown[step_of] & in_fleet)
            in_fleet = sweeps.in_fleet
            reach *= 4
            a, b, gaps = _close_pairs(sweeps, reach, self._headroom)

    def _with_obstacles(self, sweeps: _Sweeps) -> list[Touch]:
        near = np.unique(self._obstacles.query(shapely.box(*_bounds(sweeps.bodies)))[0])
        samples = sweeps.bodies.shape[2]
        outlines = shapely.polygons(corners(sweeps.bodies[:, near].reshape(5, -1)).T)
        body, obstacle = self._obstacles.query(outlines, predicate="intersects")
        sweep = near[body // samples]
        numbers = sweeps.last[sweep] + body % samples + 1 - samples
        rows = np.column_stack([numbers, sweeps.ids[sweep], obstacle + 1]).tolist()
        return [Touch(number, vehicle, "obstacle", other) for number, vehicle, other in rows]


def _off_road(edge: RoadEdge, sweeps: _Sweeps) -> list[Touch]:
    _, count, samples = sweeps.bodies.shape
    outlines = corners(sweeps.bodies.reshape(5, -1)).reshape(2, 4, count, samples)
    sweep, sample = np.nonzero(edge.crossed(outlines))
    rows = np.column_stack([sweeps.last[sweep] + sample + 1 - samples, sweeps.ids[sweep]]).tolist()
    return [Touch(number, vehicle, "road", 0) for number, vehicle in rows]


def corners(bodies: Array) -> Array:
    """[(x, y, yaw, half length, half width), body] gives [(x, y), corner, body]."""
    x, y, yaw, along, across = bodies
    c, s = np.cos(yaw), np.sin(yaw)
    return np.array(
        [
            x + _ALONG * (along * c) - _ACROSS * (across * s),
            y + _ALONG * (along * s) + _ACROSS * (across * c),
        ]
    )


def _select(sweeps: _Sweeps, chosen: NDArray[np.bool_]) -> _Sweeps:
    return _Sweeps(
        sweeps.ids[chosen],
        sweeps.last[chosen],
        sweeps.in_fleet[chosen],
        sweeps.bodies[:, chosen],
        sweeps.heights[chosen],
    )


def _between(before: Sequence[Obstacle], after: Sequence[Obstacle], samples: int) -> Array:
    start, end = (
        np.array([(o.x, o.y, o.yaw, o.length / 2, o.width / 2) for o in side]).T[..., None]
        for side in (before, after)
    )
    change = end - start
    change[2] = (change[2] + np.pi) % (2 * np.pi) - np.pi
    return np.asarray(start + change * np.arange(1, samples + 1) / samples)


def _bounds(bodies: Array) -> Array:
    """Least x, least y, greatest x and greatest y of each sweep."""
    c, s = np.abs(np.cos(bodies[2])), np.abs(np.sin(bodies[2]))
    extent = np.array([bodies[3] * c + bodies[4] * s, bodies[3] * s + bodies[4] * c])
    return np.concatenate([(bodies[:2] - extent).min(axis=2), (bodies[:2] + extent).max(axis=2)])


def _close_pairs(sweeps: _Sweeps, reach: float, headroom: float) -> tuple[Indices, Indices, Array]:
    """All pairs of one step that come within reach, and others, with their gap at each sample."""
    bounds = _bounds(sweeps.bodies)
    bounds[2:] += reach
    strip = 2 * (bounds[3].max() - bounds[1].min())
    bounds[1::2] += strip * np.unique(sweeps.last, return_inverse=True)[1]
    boxes = shapely.box(*bounds)
    pairs = shapely.STRtree(boxes).query(boxes)
    a, b = pairs[:, pairs[0] < pairs[1]]
    first, second = sweeps.bodies[:, a].reshape(5, -1), sweeps.bodies[:, b].reshape(5, -1)
    (gap, apart), (other_gap, other_apart) = _seen_from(first, second), _seen_from(second, first)
    gaps = np.where(apart | other_apart, np.minimum(gap, other_gap), 0.0)
    gaps = gaps.reshape(len(a), sweeps.bodies.shape[2])
    if headroom:
        gaps[np.abs(sweeps.heights[a] - sweeps.heights[b]) >= headroom] = math.inf
    return a, b, gaps


def _seen_from(own: Array, other: Array) -> tuple[Array, NDArray[np.bool_]]:
    """The distance to the other's nearest corner, and whether an own side separates the two."""
    (dx, dy, turn), c, s = other[:3] - own[:3], np.cos(own[2]), np.sin(own[2])
    points = corners(np.array([c * dx + s * dy, c * dy - s * dx, turn, other[3], other[4]]))
    half = own[3:]
    apart = ((points.min(axis=1) > half) | (points.max(axis=1) < -half)).any(axis=0)
    outside = np.maximum(np.abs(points) - half[:, None], 0)
    return np.sqrt((outside**2).sum(axis=0).min(axis=0)), apart
