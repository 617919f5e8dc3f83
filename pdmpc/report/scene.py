"""What does not change during a run, in the form in which it is drawn."""

import numpy as np
import shapely

from pdmpc_core.geometry import Array
from pdmpc_core.road.lanelets import Road


def surface(road: Road) -> list[Array]:
    """The rings of the paved area. Holes run the other way round."""
    crack = road.lane_width / 50
    lanes = shapely.make_valid([shapely.polygons(lane.outline) for lane in road.lanelets.values()])
    whole = shapely.union_all(shapely.buffer(lanes, crack, join_style="bevel"))
    whole = shapely.simplify(shapely.buffer(whole, -crack, join_style="mitre"), crack / 4)
    rings = shapely.get_rings(shapely.get_parts(shapely.normalize(whole)))
    return [np.asarray(shapely.get_coordinates(ring)) for ring in rings]


def lane_lines(road: Road) -> list[Array]:
    lines = [
        shapely.linestrings(side)
        for lane in road.lanelets.values()
        for side in (lane.left, lane.right)
    ]
    thinned = shapely.simplify(lines, road.lane_width / 200)
    return [np.asarray(shapely.get_coordinates(line)) for line in thinned]
