"""The whole road surface around a place, oncoming lanes included, for leaving a corridor."""

import math
from functools import cached_property

import shapely

from pdmpc_core.geometry.convex import Polygons
from pdmpc_core.road.corridor import Corridors
from pdmpc_core.road.route import Route, walls_of

VERGE = 0.5  # vehicle widths beside the road, for a vehicle that has come to stand over its edge


class Roadway:
    def __init__(self, surface: shapely.Geometry, corridors: Corridors) -> None:
        self._surface = surface
        self._corridors = corridors
        self.edge = self._walls(0.0)

    @cached_property
    def verge(self) -> Polygons:
        return self._walls(VERGE * self._corridors.automaton.profile.width)

    def _walls(self, beyond: float) -> Polygons:
        slack = self._corridors.gap / 4
        grown = shapely.buffer(self._surface, beyond - slack, join_style="mitre", mitre_limit=2)
        return walls_of(shapely.simplify(grown, slack))


class Roadways:
    """One for each square of a grid, built when first asked for."""

    def __init__(self, corridors: Corridors, reach: float) -> None:
        """Each is complete as far as `reach` around its square."""
        self._corridors = corridors
        self._reach = reach
        self._shoulders = {x.id for x in corridors.road.lanelets.values() if x.shoulder}
        self._by_square: dict[tuple[int, int, bool], Roadway] = {}
        self._by_lanelets: dict[tuple[int, ...], Roadway] = {}

    def around(self, x: float, y: float, route: Route) -> Roadway:
        """Shoulders are part of it only for a route that begins or ends on one."""
        corridors, size = self._corridors, self._reach
        shoulders = not self._shoulders.isdisjoint(route.itinerary.lanelets)
        if corridors.road.headroom:
            return self._along(route.itinerary.lanelets, shoulders)
        column, row, _ = square = math.floor(x / size), math.floor(y / size), shoulders
        if square not in self._by_square:
            box = shapely.box(*(size * n for n in (column - 1, row - 1, column + 2, row + 2)))
            lanelets = [] if corridors.road.open_ground else corridors.near(box)
            lanelets = [lanelet for lanelet in lanelets if shoulders or not lanelet.shoulder]
            key = tuple(lanelet.id for lanelet in lanelets)
            if key not in self._by_lanelets:
                lanes = [shapely.make_valid(shapely.polygons(x.outline)) for x in lanelets]
                self._by_lanelets[key] = Roadway(corridors.joined(lanes, box), corridors)
            self._by_square[square] = self._by_lanelets[key]
        return self._by_square[square]

    def _along(self, numbers: tuple[int, ...], shoulders: bool) -> Roadway:
        """A square would join the roads of an overpass, so there each route has its own."""
        if numbers not in self._by_lanelets:
            corridors = self._corridors
            parts = [
                part for n in dict.fromkeys(numbers) for part in corridors.level_road(n, shoulders)
            ]
            surface = corridors.joined(parts, corridors.surface(numbers[0]))
            self._by_lanelets[numbers] = Roadway(surface, corridors)
        return self._by_lanelets[numbers]
