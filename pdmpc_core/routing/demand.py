"""Routes for the flows of a demand, and how many planners they need."""

import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from functools import cache, partial
from itertools import pairwise

from pdmpc_core.errors import InputError
from pdmpc_core.messages import Itinerary
from pdmpc_core.process import progress
from pdmpc_core.road.mission import Stream, Transit
from pdmpc_core.road.route import Route, Routes
from pdmpc_core.road.rules import Flow
from pdmpc_core.routing.graph import Link, Path, drivable, links_from, paths_to
from pdmpc_core.routing.network import Network
from pdmpc_core.routing.places import pose_on
from pdmpc_core.routing.refusals import refusal
from pdmpc_core.settings.types import DEFAULT, blaming
from pdmpc_core.text import quoted
from pdmpc_core.vehicle.stopping import stride_of

STRAIGHT_ON = 0.7  # the cosine of the sharpest turn that a route takes beyond its destination
CROWDED = 10  # times as many vehicles as at top speed are on the map when it is jammed
QUEUE_PITCH = 1.2  # vehicle lengths


def make_streams(
    networks: Mapping[str, Network], shares: Mapping[str, float], indices: dict[Itinerary, int]
) -> tuple[tuple[Transit, ...], tuple[Stream, ...]]:
    """Both mappings are by type. Adds the itineraries to the `indices`.

    A type has its share of all flows that name none, but only on those that it can drive.
    """
    flows, transits = next(iter(networks.values())).road.demand, dict[Transit, int]()

    @cache
    def transits_of(name: str, origin: Path, via: tuple[Path, ...], end: Path) -> tuple[int, ...]:
        progress.note(f"finding route {len(transits) + 1} of the demand")
        kind = list(networks).index(name)
        found = [
            Transit(indices.setdefault(route.itinerary, len(indices)), last, kind)
            for route, last in _routes(networks[name], Flow(origin, end, via=via))
        ]
        return tuple([transits.setdefault(each, len(transits)) for each in found])

    drawn, streams = [0.0] * len(flows), list[Stream]()
    sizes = {k: len(x.times) or x.rate for k, x in enumerate(flows) if x.type == DEFAULT}
    for name, share in shares.items() if sizes else ():
        ways, why = {}, "there is none"
        for k in sizes:
            try:
                ways[k] = transits_of(name, flows[k].origin, flows[k].via, flows[k].destination)
            except InputError as error:
                why = str(error)
        left, whole = sum(sizes[k] * (1 - drawn[k]) for k in ways), sum(sizes.values())
        if share * whole > left + 1e-9:
            raise InputError(
                f"types: {quoted(name)} can have a share of {math.floor(100 * left / whole) / 100}"
                f" at most, since it cannot drive every flow; {why}"
            )
        for k, way in ways.items():
            first, drawn[k] = drawn[k], drawn[k] + (1 - drawn[k]) * share * whole / left
            streams.append(Stream(flows[k], way, k, (first, drawn[k])))
    for k, flow in enumerate(flows):
        if drawn[k] < 1 - 1e-9:
            with blaming(flow.type):
                way = transits_of(flow.type, flow.origin, flow.via, flow.destination)
            streams.append(Stream(flow, way, k, (drawn[k], 1.0)))
    return tuple(transits), tuple(streams)


def _routes(network: Network, flow: Flow) -> list[tuple[Route, int]]:
    """From each lane of the origin that needs the fewest lane changes, with the last lanelet."""
    lanelets, found = network.road.lanelets, []
    for first in flow.origin:
        struck = set[Link]()
        propose = partial(_itinerary, network, first, flow, struck)
        if not network.objection(first) and (
            route := drivable(network.routes, propose, None, struck)
        ):
            path = _path(network, first, flow, struck)
            found.append((sum(b in lanelets[a].neighbours for a, b in pairwise(path)), route, path))
    if not found:
        first = flow.origin[0]
        why = network.objection(first) and f"lanelet {first} {network.objection(first)}"
        pose = pose_on(lanelets[first], 0.0)
        why = why or refusal(network, first, pose, flow.destination, lambda _: ())
        ends = (_named(network, place) for place in (flow.origin, flow.destination))
        raise InputError("demand: no route leads from {} to {}: {}".format(*ends, why))
    fewest = min(changes for changes, _, _ in found)
    return [(route, path[-1]) for changes, route, path in found if changes == fewest]


def _named(network: Network, lanes: Path) -> str:
    names = network.road.names
    return next((name for name in names if names[name] == lanes), f"lanelet {lanes[0]}")


def _path(network: Network, first: int, flow: Flow, struck: set[Link]) -> Path:
    road, length = network.road, network.routes.corridors.automaton.profile.length

    def links(lanelet: int) -> Iterator[tuple[int, float]]:
        for other, cost in links_from(road, lanelet, length):
            closed = road.lanelets[other].shoulder or network.objection(other, passing=True)
            if not closed and (lanelet, other) not in struck:
                yield other, cost

    path: Path = (first,)
    for ends in (*flow.via, flow.destination):
        if (leg := next(paths_to(road, path[-1], ends, links), None)) is None:
            return ()
        path += leg[1:]
    return path


def _itinerary(network: Network, first: int, flow: Flow, struck: set[Link]) -> Itinerary | None:
    """It goes on for as far as a vehicle looks: along the road, and then off the map."""
    if not (path := _path(network, first, flow, struck)):
        return None
    lanelets, automaton = network.road.lanelets, network.routes.corridors.automaton
    left = stride_of(automaton, automaton.top_speed) + 3 * automaton.profile.length
    while left > 0:
        last = lanelets[path[-1]]
        onward = [
            (float(lanelets[number].directions[-1] @ last.directions[-1]), number)
            for number in last.successors
            if not (number in path or (last.id, number) in struck or network.objection(number))
        ]
        cosine, number = max(onward, default=(0.0, 0))
        if cosine < STRAIGHT_ON:
            break
        path, left = (*path, number), left - lanelets[number].length
    return Itinerary(path, loop=False, beyond=max(left, 0.0))


def vehicles_in_free_flow(routes: list[Route], streams: Iterable[Stream], speed: float) -> float:
    """How many are on the map on average. There is a route for each transit."""
    total = 0.0
    for stream in streams:
        flow, route = stream.flow, routes[stream.transits[0]]
        seconds = (route.length - route.itinerary.beyond) / speed
        span = max(flow.times[-1] - flow.times[0], seconds) if flow.times else 3600
        total += stream.share * (len(flow.times) or flow.rate) * seconds / span
    return total


def planners_needed(known: Routes, routes: list[Route], streams: Sequence[Stream]) -> int:
    """For the streams of one type: as many as the lanes hold, or as a jam could bring onto them."""
    automaton = known.corridors.automaton
    room = _lanes_length(known, routes, streams) / (QUEUE_PITCH * automaton.profile.length)
    usual = vehicles_in_free_flow(routes, streams, automaton.top_speed)
    listed = sum(len(stream.flow.times) or math.inf for stream in streams)
    return math.ceil(min(room, CROWDED * (usual + 2), listed))


def drivers_needed(known: Routes, routes: list[Route], streams: Sequence[Stream]) -> int:
    """The same of ids for hand-driven ones."""
    profile = known.corridors.automaton.profile
    room = math.ceil(_lanes_length(known, routes, streams) / profile.length) + profile.horizon
    return room * any(stream.flow.hand_driven for stream in streams)


def _lanes_length(known: Routes, routes: list[Route], streams: Sequence[Stream]) -> float:
    used = {n for each in streams for k in each.transits for n in routes[k].itinerary.lanelets}
    return sum(known.corridors.road.lanelets[number].length for number in used)
