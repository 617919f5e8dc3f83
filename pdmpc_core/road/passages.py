"""Two-way lanes too narrow for two, on which vehicles of the fleet may meet head-on."""

from collections.abc import Iterable
from functools import cached_property
from typing import NamedTuple

import shapely

from pdmpc_core.messages import Itinerary
from pdmpc_core.road.corridor import Corridors
from pdmpc_core.road.route import Route


class Passage(NamedTuple):
    """An unbroken stretch of such lanes on a route."""

    begin: float  # m from the vehicle; negative once it has entered
    lanelets: frozenset[int]


class Passages:
    def __init__(
        self, corridors: Corridors, itineraries: Iterable[Itinerary], reach: float
    ) -> None:
        """Vehicles within `reach` of one passage have to know of each other."""
        self._lanelets = lanelets = corridors.road.lanelets
        self._reach = reach
        self.narrow = {number for number, x in lanelets.items() if corridors.is_narrow(x)}
        driven = {number for itinerary in itineraries for number in itinerary.lanelets}
        self.surroundings = self._around(
            n for n in self.narrow & driven if lanelets[n].twin in driven
        )

    @cached_property
    def all_surroundings(self) -> list[shapely.Geometry]:
        """Once commands are given, vehicles may meet in any passage."""
        return self._around(self.narrow)

    def _around(self, numbers: Iterable[int]) -> list[shapely.Geometry]:
        lines = [shapely.linestrings(self._lanelets[number].centre) for number in sorted(numbers)]
        return list(shapely.get_parts(shapely.union_all(shapely.buffer(lines, self._reach))))

    def next_on(self, route: Route, station: float, behind: float) -> Passage | None:
        """The first that has not ended `behind` metres before the station."""
        lanelets, spans = route.itinerary.lanelets, route.spans - route.lap_station(station)
        begin, found = 0.0, set[int]()
        for lap in (-route.length, 0.0, route.length) if route.loop else (0.0,):
            for lanelet, (first, last) in zip(lanelets, (spans + lap).tolist(), strict=True):
                if lanelet in self.narrow and last > -behind:
                    begin = begin if found else first
                    found.add(lanelet)
                elif found:
                    return Passage(begin, frozenset(found))
        return Passage(begin, frozenset(found)) if found else None
