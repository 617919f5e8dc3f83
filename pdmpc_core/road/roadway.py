"""The whole road surface around a route, oncoming lanes included, for passing what is parked."""

from itertools import pairwise

import numpy as np
import shapely

from pdmpc_core.geometry.convex import Polygons
from pdmpc_core.road.corridor import Corridors
from pdmpc_core.road.route import Route

WIDTH = 2.5  # lanes to either side of the route


def roadway_walls(route: Route, corridors: Corridors) -> Polygons:
    line = shapely.linestrings(route.points)
    reach = WIDTH * corridors.road.lane_width
    lanes = shapely.make_valid([shapely.polygons(x.outline) for x in corridors.near(line, reach)])
    surface = corridors.joined([*lanes, route.surface], line)
    # The road itself is the limit, so thin the outline inwards; the corridor must stay inside.
    slack = corridors.gap / 4
    thinned = shapely.simplify(shapely.buffer(surface, -slack, join_style="mitre"), slack)
    rings = shapely.get_rings(shapely.get_parts(shapely.union(thinned, route.surface)))
    return Polygons(
        np.array(wall) for ring in rings for wall in pairwise(shapely.get_coordinates(ring))
    )
