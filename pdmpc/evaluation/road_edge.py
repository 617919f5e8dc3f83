"""Whether bare bodies are on the road. It knows the map's lanelets, and no route or corridor."""

import numpy as np
import shapely
from numpy.typing import NDArray

from pdmpc_core.geometry import Array
from pdmpc_core.road.lanelets import Road

CRACKS = 0.02  # vehicle widths by which the road is grown, since maps leave slits between lanelets


class RoadEdge:
    def __init__(self, road: Road, vehicle_width: float) -> None:
        outlines = [lanelet.outline for lanelet in road.lanelets.values()]
        owners = np.repeat(np.arange(len(outlines)), list(map(len, outlines)))
        lanes = shapely.polygons(shapely.linearrings(np.vstack(outlines), indices=owners))
        # Points within straight bounds only slow the union down.
        lanes = shapely.simplify(shapely.make_valid(lanes), 1e-9, preserve_topology=False)
        self._surface = shapely.union_all(lanes).buffer(CRACKS * vehicle_width, quad_segs=2)

    def crossed(self, corners: Array) -> NDArray[np.bool_]:
        """[(x, y), corner, sweep, sample] gives [sweep, sample]: whether a body juts out."""
        shapely.prepare(self._surface)
        crossed = np.zeros(corners.shape[2:], dtype=bool)
        doubtful = ~shapely.contains_properly(self._surface, shapely.polygons(_boxes(corners)))
        bodies = shapely.polygons(corners[:, :, doubtful].transpose(2, 3, 1, 0))
        crossed[doubtful] = ~shapely.covers(self._surface, bodies)
        return crossed


def _boxes(corners: Array) -> Array:
    """[sweep, corner, (x, y)] of a box around each sweep, aligned with its middle body."""
    points = corners[0] + 1j * corners[1]
    middle = points[..., points.shape[2] // 2]
    along = (middle[1] - middle[2]) / np.abs(middle[1] - middle[2])
    turned = points / along[:, None]
    (back, right), (front, left) = (
        [extreme(part, axis=(0, 2)) for part in (turned.real, turned.imag)]
        for extreme in (np.min, np.max)
    )
    box = along * np.array(
        [front + 1j * right, front + 1j * left, back + 1j * left, back + 1j * right]
    )
    return np.dstack([box.real.T, box.imag.T])
