"""The numbers by which plans name their routes.

The routes with which a run starts count from 0. One that a planner finds later is numbered by a
checksum, and its itinerary travels beside each plan that names it.
"""

import math
import zlib
from collections.abc import Iterable, Sequence
from itertools import pairwise

from pdmpc_core.messages import Itinerary, Plan, Task
from pdmpc_core.road.route import Route, Routes

FOUND = 2**30  # the least number of a route that was found while driving
SPARE_ROUTES = 200  # beyond so many, their geometry is dropped and built again on demand


class RouteBook:
    def __init__(self, routes: Routes, itineraries: Sequence[Itinerary]) -> None:
        self.routes = routes
        routes.stop_copying()
        self.itineraries = dict(enumerate(itineraries))
        self._first = {itinerary: number for number, itinerary in self.itineraries.items()}
        self._built: dict[int, Route] = {}  # an itinerary is slow to hash

    def __getitem__(self, number: int) -> Route:
        if number not in self._built:
            if len(self.routes) > len(self._first) + SPARE_ROUTES:
                self._built = {n: route for n, route in self._built.items() if n < FOUND}
                for spare in [known for known in self.routes if known not in self._first]:
                    del self.routes[spare]
            self._built[number] = self.routes[self.itineraries[number]]
        return self._built[number]

    def enter(self, itinerary: Itinerary) -> int | None:
        """Its number; or None if it is not on the map, or another has that number."""
        if itinerary in self._first:
            return self._first[itinerary]
        numbers = *itinerary.lanelets, bool(itinerary.loop), *map(float, itinerary.goal)
        content = repr((numbers, *map(float, itinerary.start))).encode()
        number = FOUND + zlib.crc32(content) % FOUND
        if number not in self.itineraries and self._is_on_the_map(itinerary):
            self.itineraries[number] = itinerary
        return number if self.itineraries.get(number) == itinerary else None

    def learn(self, itineraries: Iterable[Itinerary]) -> bool:
        """Returns whether all are sound."""
        return all(self.enter(itinerary) is not None for itinerary in itineraries)

    def beside(self, *plans: Plan | Task) -> tuple[Itinerary, ...]:
        """What must travel with these plans or tasks."""
        if len(self.itineraries) == len(self._first):
            return ()
        return tuple([self.itineraries[n] for n in sorted({p.route for p in plans}) if n >= FOUND])

    def _is_on_the_map(self, itinerary: Itinerary) -> bool:
        lanelets, path = self.routes.corridors.road.lanelets, itinerary.lanelets
        return (
            len(path) > 0
            and all(number in lanelets and abs(number) < 2**63 for number in path)  # as an int64
            and all(
                after in lanelets[before].successors + lanelets[before].neighbours
                for before, after in pairwise(path + path[: itinerary.loop])
            )
            and all(len(point) in (0, 2) for point in (itinerary.goal, itinerary.start))
            and math.isfinite(sum(itinerary.goal + itinerary.start))
        )
