"""Convex polygons that hold an outline all the way through each maneuver."""

import math

import numpy as np
import shapely

from pdmpc_core.geometry import Array
from pdmpc_core.geometry.convex import SLICES_OF_A_STEP, Polygons
from pdmpc_core.geometry.shapes import enclosing, hull, moved, rectangle
from pdmpc_core.vehicle.profile import Profile

POSES = 6  # along each maneuver of the kind `road`
CHUNK = 512  # maneuvers, whose points fit into the processor's cache
_CORNER = 1 / math.cos(math.pi / 8)  # of an octagon around a unit disc


def padded(profile: Profile, room: float) -> Array:
    """The body with so much room around it, and the corners cut."""
    corners = rectangle(profile.length, profile.width)
    angles = (np.arange(8) - 3.5) * math.pi / 4
    octagon = np.column_stack([np.cos(angles), np.sin(angles)]) / math.cos(math.pi / 8)
    return np.asarray(np.repeat(corners[[3, 0, 1, 2]], 2, axis=0) + room * octagon)


def swept(profile: Profile, paths: Array, outline: Array) -> Polygons:
    """The paths are [maneuver, sample, (x, y, yaw, speed)]."""
    if profile.kind != "road":
        strays = zip(paths, _stray(paths, outline).tolist(), strict=True)
        return Polygons(_thinned(profile, path, outline, stray) for path, stray in strays)
    return _quickly_swept(paths, outline, POSES)


def _quickly_swept(paths: Array, outline: Array, poses: int) -> Polygons:
    """The hull of so many poses, grown by what lies between them."""
    polygons = Polygons()
    for begin in range(0, len(paths), CHUNK):
        polygons.add_hulls(_clouds(paths[begin : begin + CHUNK], outline, poses))
    return polygons


def slices(paths: Array, outline: Array) -> Polygons:
    """The same for each fifth of each maneuver, one after the other."""
    samples = paths.shape[1] - 1
    length = math.ceil(samples / SLICES_OF_A_STEP) + bool(samples % SLICES_OF_A_STEP)
    begins = np.arange(SLICES_OF_A_STEP) * samples // SLICES_OF_A_STEP
    parts = paths[:, np.minimum(begins[:, None] + np.arange(length + 1), samples)]
    return _quickly_swept(parts.reshape(-1, length + 1, 4), outline, 2)


def overhang(profile: Profile, occupancies: Polygons, bodies: Polygons) -> float:
    if profile.kind == "road":  # both are swept alike, and differ only in their growth
        return _CORNER * profile.margin + profile.width / 50
    return max(
        float(shapely.distance(shapely.points(occupancy), shapely.polygons(body)).max())
        for occupancy, body in zip(occupancies.outlines(), bodies.outlines(), strict=True)
    )


def _thinned(profile: Profile, path: Array, outline: Array, stray: float) -> Array:
    """With few vertices, for a quick search."""
    if not path[:, 2:].any():
        return outline
    return enclosing(hull(moved(outline, path)), profile.width / 100, stray)


def _clouds(paths: Array, outline: Array, count: int) -> Array:
    """The corners at a few poses of each maneuver. The kind `road` has too many for shapely."""
    samples = paths.shape[1] - 1
    stride = math.ceil(samples / (count - 1))
    finer = max(1, stride // 2)
    stray = _stray(paths[:, ::finer], outline) * (stride / finer) ** 2
    grown = outline[..., None] + np.sign(outline)[..., None] * stray
    corners = _corners(paths[:, [*range(0, samples, stride), samples]], grown)
    return np.array(corners).transpose(3, 1, 2, 0).reshape(len(paths), -1, 2)


def _corners(paths: Array, outlines: Array) -> tuple[Array, Array]:
    """Their x and y as [sample, corner, maneuver], from outlines as [corner, (x, y), maneuver].

    numpy is several times quicker where the long axis comes last.
    """
    x, y, yaw = paths.T[:3, :, None].copy()
    c, s, along, across = np.cos(yaw), np.sin(yaw), outlines[:, 0], outlines[:, 1]
    return x + c * along - s * across, y + s * along + c * across


def _stray(paths: Array, outline: Array) -> Array:
    """For each maneuver, how far any corner leaves the chord between two samples.

    That is an eighth of the second difference. Twice that allows for its change along the way.
    """
    order = min(2, paths.shape[1] - 1)
    x, y = (np.diff(part, order, axis=0) for part in _corners(paths, outline[..., None]))
    return np.asarray(np.sqrt((x * x + y * y).max(axis=(0, 1))) / 4)
