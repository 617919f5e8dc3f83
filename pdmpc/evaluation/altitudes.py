"""How high each body is, told from the map and its motion alone. It knows no route or plan."""

import math
from collections.abc import Iterable, Mapping

import numpy as np
import shapely

from pdmpc_core.geometry import Array
from pdmpc_core.road.lanelets import Road

ALIGNED = 0.85  # the cosine of a body's angle to a lane that it drives along


class Altitudes:
    """A body stays on the surface that it was on. NaN stands for a height that cannot be told."""

    def __init__(self, road: Road, starts: Mapping[int, float]) -> None:
        self._headroom = road.headroom
        self._latest = dict(starts)
        tiles, heights = [], []
        for lane in road.lanelets.values():
            tiles.append(
                np.stack([lane.left[:-1], lane.left[1:], lane.right[1:], lane.right[:-1]], 1)
            )
            ends = np.full(len(lane.left), np.nan) if lane.heights is None else lane.heights
            heights.append((ends[:-1] + ends[1:]) / 2)
        corners = np.concatenate(tiles)
        steps = (corners[:, 1:3].sum(axis=1) - corners[:, 0] - corners[:, 3]).T
        self._tree = shapely.STRtree(shapely.polygons(corners))
        self._heights = np.concatenate(heights)
        self._yaws = np.arctan2(steps[1], steps[0])

    def follow(self, ids: list[int], poses: Array) -> Array:
        """[(x, y, yaw), body, sample] gives [body, sample]."""
        x, y, yaws = poses.reshape(3, -1)
        found, tiles = self._tree.query(shapely.points(x, y), "dwithin", self._headroom / 10)
        cuts = np.searchsorted(found, np.arange(len(x) + 1)).tolist()
        aligned = (np.cos(self._yaws[tiles] - yaws[found]) > ALIGNED).tolist()
        under, samples = self._heights[tiles].tolist(), poses.shape[2]
        result = np.empty((len(ids), samples))
        for row, body in enumerate(ids):
            height = self._latest.get(body, math.nan)
            for sample in range(samples):
                index = row * samples + sample
                there = slice(cuts[index], cuts[index + 1])
                result[row, sample] = height = self._next(height, under[there], aligned[there])
            self._latest[body] = height
        return result

    def forget(self, ids: Iterable[int]) -> None:
        for body in ids:
            self._latest.pop(body, None)

    def _next(self, last: float, under: list[float], aligned: list[bool]) -> float:
        if close := [height for height in under if abs(height - last) < self._headroom / 2]:
            return min(close, key=lambda height: abs(height - last))
        if not math.isnan(last):
            return math.nan  # it has left its road, or the map has no heights there
        likely = [height for height, fits in zip(under, aligned, strict=True) if fits] or under
        return likely[0] if likely and np.ptp(likely) < self._headroom / 2 else math.nan
