"""Helpers for outlines, which are (n, 2) arrays without a repeated end point."""

from collections.abc import Sequence

import numpy as np
import shapely
from numpy.typing import NDArray

from pdmpc_core.geometry import Array, Pose
from pdmpc_core.geometry.convex import MAX_GIVEN_VERTICES, Polygons


def rectangle(length: float, width: float) -> Array:
    return np.array([[length, -width], [length, width], [-length, width], [-length, -width]]) / 2


def moved(outline: Array, poses: Array) -> Array:
    """The outline at each pose: [..., (x, y, yaw)] gives [..., vertex, (x, y)]."""
    x, y, yaw = poses[..., 0:1], poses[..., 1:2], poses[..., 2:3]
    c, s = np.cos(yaw), np.sin(yaw)
    along, across = outline[:, 0], outline[:, 1]
    points = np.empty((*poses.shape[:-1], len(outline), 2))
    points[..., 0] = x + c * along - s * across
    points[..., 1] = y + s * along + c * across
    return points


def polygons(outlines: Sequence[Array]) -> NDArray[np.object_]:
    """Many in one go, whatever their sizes."""
    owners = np.repeat(np.arange(len(outlines)), [len(outline) for outline in outlines])
    rings = shapely.linearrings(np.vstack(outlines), indices=owners)
    return np.asarray(shapely.polygons(rings))


def shifted(shape: shapely.Geometry, shift: Array) -> shapely.Geometry:
    return shapely.transform(shape, lambda points: points + shift)


def box(pose: Pose, length: float, width: float) -> Array:
    """As `moved` does with a `rectangle`, but quicker for one pose."""
    (x, y, yaw), half, side = pose, length / 2, width / 2
    c, s = float(np.cos(yaw)), float(np.sin(yaw))
    corners = (half, -side), (half, side), (-half, side), (-half, -side)
    return np.array([(x + c * a - s * b, y + s * a + c * b) for a, b in corners])


def deviation(planned: Array, actual: Array, length: float, width: float) -> Array:
    """How far the body's worst corner is from its planned place. Poses are [..., 3 or more]."""
    shift = actual[..., 0] - planned[..., 0] + 1j * (actual[..., 1] - planned[..., 1])
    turn = np.exp(1j * actual[..., 2]) - np.exp(1j * planned[..., 2])
    corners = rectangle(length, width) @ np.array([1, 1j])
    return np.asarray(np.abs(shift[..., None] + turn[..., None] * corners).max(axis=-1))


def hull(points: Array) -> shapely.Geometry:
    return shapely.convex_hull(shapely.linestrings(points.reshape(-1, 2)))


def segments(lines: shapely.Geometry) -> Polygons:
    """Of a line, or of several."""
    found = Polygons()
    for line in shapely.get_parts(lines):
        found.add_segments(shapely.get_coordinates(line))
    return found


def outline_of(polygon: shapely.Geometry) -> Array:
    return np.asarray(shapely.get_coordinates(polygon)[:-1], dtype=float)


def enclosing(shape: shapely.Geometry, tolerance: float, growth: float = 0.0) -> Array:
    """A convex outline with few vertices that holds `shape` grown by `growth`.

    It lies about `tolerance` further out than that.
    """
    convex = shapely.convex_hull(shape)
    while True:
        coarse = shapely.simplify(convex, tolerance)
        lost = shapely.distance(shapely.points(shapely.get_coordinates(convex)), coarse).max()
        grown = shapely.buffer(coarse, lost + growth + 1e-6, join_style="mitre", mitre_limit=1.5)
        outline = outline_of(shapely.convex_hull(grown))
        if len(outline) <= MAX_GIVEN_VERTICES:
            return outline
        tolerance *= 2
