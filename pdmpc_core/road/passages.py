"""Two-way lanes too narrow for two, on which vehicles of the fleet may meet head-on."""

from collections.abc import Iterable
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
        lanelets = corridors.road.lanelets
        driven = {number for itinerary in itineraries for number in itinerary.lanelets}
        self._narrow = {
            n for n in driven if lanelets[n].twin in driven and corridors.is_narrow(lanelets[n])
        }
        lines = [shapely.linestrings(lanelets[number].centre) for number in sorted(self._narrow)]
        self.surroundings = list(shapely.get_parts(shapely.union_all(shapely.buffer(lines, reach))))

    def next_on(self, route: Route, station: float, behind: float) -> Passage | None:
        """The first that has not ended `behind` metres before the station."""
        lanelets, spans = route.itinerary.lanelets, route.spans - route.lap_station(station)
        begin, found = 0.0, set[int]()
        for lap in (-route.length, 0.0, route.length) if route.loop else (0.0,):
            for lanelet, (first, last) in zip(lanelets, (spans + lap).tolist(), strict=True):
                if lanelet in self._narrow and last > -behind:
                    begin = begin if found else first
                    found.add(lanelet)
                elif found:
                    return Passage(begin, frozenset(found))
        return Passage(begin, frozenset(found)) if found else None
