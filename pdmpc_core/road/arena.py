"""The route of a planning problem. By the benchmark's rules the vehicle may use all of the road."""

from functools import cached_property

import numpy as np
import shapely

from pdmpc_core.geometry import Pose
from pdmpc_core.geometry.convex import Polygons
from pdmpc_core.geometry.shapes import box
from pdmpc_core.messages import Itinerary
from pdmpc_core.road.corridor import Corridors
from pdmpc_core.road.route import Route, walls_of

LANES = 3  # to either side


class Arena(Route):
    """Its corridor also has room for the start, and for braking beyond the edge of the map.

    Recordings often end where their map does. The vehicle leaves at its goal, so it never gets to
    drive that last part of its plan.
    """

    def __init__(self, itinerary: Itinerary, corridors: Corridors, start: Pose) -> None:
        super().__init__(itinerary, corridors)
        profile, lane = corridors.automaton.profile, corridors.road.lane_width
        self.kerbs = walls_of(self.surface)  # of the usual corridor
        line = shapely.linestrings(self.points)
        lanes = [shapely.polygons(x.outline) for x in corridors.near(line, LANES * lane)]
        if corridors.road.headroom:
            lanes = [part for n in itinerary.lanelets for part in corridors.level_road(n, True)]
        aprons = [box(start, 1.2 * profile.length, 1.2 * profile.width)]
        if not corridors.road.lanelets[itinerary.lanelets[-1]].successors:
            reach = profile.max_speed * profile.step_time * profile.horizon
            x, y = self.points[-1] + (reach - lane) / 2 * self.table[-1, 2:4]
            aprons.append(box((x, y, self.headings[-1]), reach + lane, lane))
        parts = [self.surface, *shapely.make_valid(lanes), *shapely.polygons(np.array(aprons))]
        self.surface = self._tidied(parts, line)

    @cached_property
    def cells(self) -> Polygons:
        return Polygons([self.corridors.cell_around(self.surface)])
