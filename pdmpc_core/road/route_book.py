"""How plans and tasks name their routes.

The routes with which a run starts count from 0. One that is found later is numbered by a checksum,
and whatever names it holds its itinerary. So a node has no routes to learn, and can miss none.
"""

import math
import zlib
from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple, Protocol

from pdmpc_core.caching import cached_in_first_argument
from pdmpc_core.messages import Itinerary
from pdmpc_core.road.route import Route, Routes

FOUND = 2**30  # the least number of a route that was found while driving
SPARE_ROUTES = 200  # beyond so many, their geometry is dropped and built again on demand


class Routed(Protocol):
    """A plan, a task or a mission."""

    @property
    def route(self) -> int: ...

    @property
    def found(self) -> tuple[Itinerary, ...]: ...


class RouteName(NamedTuple):
    route: int
    found: tuple[Itinerary, ...] = ()


class RouteBook:
    """Its answers depend on the scenario alone, and not on what it was asked before."""

    def __init__(
        self, routes: Routes, itineraries: Sequence[Itinerary], loops: Sequence[int]
    ) -> None:
        """`loops` are the numbers of those that a vehicle of this type may change to."""
        self.routes = routes
        self.loops = {number: itineraries[number] for number in loops}
        routes.stop_copying()
        self.itineraries = tuple(itineraries)
        self._first = {itinerary: number for number, itinerary in enumerate(itineraries)}
        self._beyond = {0.0, *(itinerary.beyond for itinerary in itineraries)}
        self._built: dict[object, Route] = {}  # by number if that will do, which is quicker to hash

    def __getitem__(self, named: Routed) -> Route:
        key = named.found or named.route
        if key not in self._built:
            if len(self.routes) > len(self._first) + SPARE_ROUTES:
                self._built.clear()
                for spare in [known for known in self.routes if known not in self._first]:
                    del self.routes[spare]
            self._built[key] = self.routes[self.itinerary(named)]
        return self._built[key]

    def itinerary(self, named: Routed) -> Itinerary:
        return named.found[0] if named.found else self.itineraries[named.route]

    @cached_in_first_argument(maxsize=SPARE_ROUTES)
    def name(self, itinerary: Itinerary) -> RouteName | None:
        """None if it is not on the map."""
        if itinerary in self._first:
            return RouteName(self._first[itinerary])
        if not self._is_on_the_map(itinerary):
            return None
        numbers = *itinerary.lanelets, bool(itinerary.loop), *map(float, itinerary.goal)
        beyond = [float(itinerary.beyond)] * bool(itinerary.beyond)
        content = repr((numbers, *map(float, itinerary.start), *beyond)).encode()
        return RouteName(FOUND + zlib.crc32(content) % FOUND, (itinerary,))

    def same_goal(self, one: Itinerary, other: Itinerary) -> bool:
        """The point alone tells only on a flat map, and for a robot that may come from any side."""
        corridors = self.routes.corridors
        any_side = corridors.automaton.profile.spins and not corridors.road.headroom
        same_lane = any_side or not one.goal or one.lanelets[-1] == other.lanelets[-1]
        return one.goal == other.goal and same_lane

    def is_sound(self, named: Routed) -> bool:
        """Whether what came over the network names a route, and by its right number."""
        if named.found:
            return self.name(named.found[0]) == (named.route, named.found)
        return 0 <= named.route < len(self.itineraries)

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
            and itinerary.beyond in self._beyond
        )
