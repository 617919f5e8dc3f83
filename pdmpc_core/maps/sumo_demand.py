"""SUMO's route files: flows, trips and vehicles, between the roads that a map names."""

import random
import re
from collections import defaultdict
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import TypeVar

from pdmpc_core.maps.markup import Element, read_elements
from pdmpc_core.maps.omissions import Omissions
from pdmpc_core.maps.sumo_values import CAR, CARS, amount, seconds, text, words
from pdmpc_core.road.lanelets import Road
from pdmpc_core.road.rules import Flow
from pdmpc_core.settings.traffic import MAX_RATE
from pdmpc_core.text import quoted

DAY = 86400.0  # s, for which a flow without an end lasts
LATE = 600.0  # s; a file that begins later probably counts from midnight

_ROOTS = ("routes", "additional", "flows", "trips")
_RATES = ("vehsPerHour", "perHour", "period", "probability")
_DEFAULT_TYPES = {
    "DEFAULT_VEHTYPE": CAR,
    "DEFAULT_TAXITYPE": "taxi",
    "DEFAULT_BIKETYPE": "bicycle",
    "DEFAULT_PEDTYPE": "pedestrian",
    "DEFAULT_RAILTYPE": "rail",
}
_NO_CARS = "vehicles and flows that are no cars are left out"

_Choice = TypeVar("_Choice")
_Weighted = list[tuple[_Choice, float]]  # a distribution, or one thing with its `probability`


def with_route_file(road: Road, path: Path, seed: int) -> Road:
    """The seed draws a single vehicle's type and route, where the file leaves a choice."""
    elements = read_elements(path)
    if (root := next(elements)).tag not in _ROOTS:
        raise root.error("not a SUMO route file (<routes>)")
    demand = _Demand(road, random.Random(seed))
    for element in elements:
        demand.add(element)
    flows, warnings = demand.flows(), demand.omissions.warnings()
    first = min((flow.times[0] if flow.times else flow.begin for flow in flows), default=None)
    if first is None:
        warnings.append("the demand file sends no cars")
    elif first > LATE:
        warnings.append(f"the demand file sends its first car only after {first:g} s")
    return replace(road, demand=(*road.demand, *flows), warnings=(*road.warnings, *warnings))


class _Demand:
    def __init__(self, road: Road, chance: random.Random) -> None:
        self.omissions = Omissions()
        self._road, self._chance = road, chance
        self._types = {name: [(kind, 1.0)] for name, kind in _DEFAULT_TYPES.items()}
        self._routes: dict[str, _Weighted[Element]] = {}
        self._flows: list[Flow] = []
        self._times: dict[Flow, list[float]] = defaultdict(list)

    def flows(self) -> list[Flow]:
        singles = [replace(way, times=tuple(sorted(times))) for way, times in self._times.items()]
        return self._flows + singles

    def add(self, element: Element) -> None:
        if element.tag in ("vType", "vTypeDistribution"):
            self._type(element)
        elif element.tag in ("route", "routeDistribution"):
            self._route(element)
        elif element.tag in ("vehicle", "trip"):
            self._add_single(element)
        elif element.tag == "flow":
            self._add_flow(element)
        elif element.tag == "interval":
            span = {key: x for key, x in element.attributes.items() if key in ("begin", "end")}
            for child in element.children:
                self.add(replace(child, attributes=span | child.attributes))
        elif element.tag in ("person", "personFlow", "container", "containerFlow"):
            self.omissions.add(_NO_CARS, element.tag)
        elif element.tag == "include":
            raise element.error("other files are not opened; put what that one holds here")

    def _type(self, element: Element) -> _Weighted[str]:
        if element.tag == "vType":
            found = [(element.attributes.get("vClass", CAR), amount(element, "probability", 1.0))]
        else:
            found = _listed(element, "vTypes", self._types)
            found += [x for child in element.all("vType") for x in self._type(child)]
        self._types[text(element, "id")] = found
        return found

    def _route(self, element: Element) -> _Weighted[Element]:
        if element.tag == "routeDistribution":
            found = _listed(element, "routes", self._routes)
            found += [x for child in element.all("route") for x in self._route(child)]
        elif name := element.attributes.get("refId"):
            named = _shares(element, _named(element, "refId", name, self._routes))
            found = [(x, share * amount(element, "probability", 1.0)) for x, share in named]
        else:
            found = [(element, amount(element, "probability", 1.0))]
        if name := element.attributes.get("id"):
            self._routes[name] = found
        return found

    def _add_single(self, vehicle: Element) -> None:
        if (depart := text(vehicle, "depart")) in ("triggered", "containerTriggered", "split"):
            self.omissions.add("vehicles that wait for others to depart are left out", depart)
            return
        time = 0.0 if depart in ("begin", "now") else seconds(vehicle, "depart")
        if (kind := self._drawn(self._kinds(vehicle))) not in CARS:
            self.omissions.add(_NO_CARS, kind)
        elif way := self._way(self._drawn(self._routes_of(vehicle))):
            self._times[way].append(time)

    def _drawn(self, shares: _Weighted[_Choice]) -> _Choice:
        return self._chance.choices(shares, [share for _, share in shares])[0][0]

    def _add_flow(self, flow: Element) -> None:
        if flow.attributes.get("begin") == "triggered":
            self.omissions.add("vehicles that wait for others to depart are left out", "triggered")
            return
        rate, begin, end, even = _timing(flow)
        kinds = self._kinds(flow)
        others = {kind: share for kind, share in kinds if kind not in CARS}
        for kind in others:
            self.omissions.add(_NO_CARS, kind)
        cars = sum(share for kind, share in kinds if kind in CARS) if others else 1.0
        routes = self._routes_of(flow) if cars and rate and begin < end else []
        for route, share in routes:
            if way := self._way(route):
                steady = even and len(routes) == 1  # or the parts would all come at once
                timed = replace(way, rate=rate * cars * share, begin=begin, end=end, even=steady)
                self._flows.append(timed)

    def _kinds(self, vehicle: Element) -> _Weighted[str]:
        name = vehicle.attributes.get("type", "DEFAULT_VEHTYPE")
        if name not in self._types:
            self.omissions.add("types that the route file does not define count as cars", name)
        return _shares(vehicle, self._types.get(name, [(CAR, 1.0)]))

    def _routes_of(self, vehicle: Element) -> _Weighted[Element]:
        """The elements that name its edges. That may be the vehicle itself."""
        if vehicle.find("stop"):
            self.omissions.add("stops and repeats of routes are ignored", vehicle.tag)
        if own := vehicle.find("route") or vehicle.find("routeDistribution"):
            return _shares(own, self._route(own))
        if name := vehicle.attributes.get("route"):
            return _shares(vehicle, _named(vehicle, "route", name, self._routes))
        if not vehicle.attributes.keys() >= {"from", "to"}:
            raise vehicle.error(
                "needs a route, or the edges from and to; SUMO's duarouter makes routes of "
                "districts, junctions and positions"
            )
        return [(vehicle, 1.0)]

    def _way(self, route: Element) -> Flow | None:
        if route.tag == "route":
            edges = text(route, "edges").split()
            if route.find("stop") or amount(route, "repeat", 0.0):
                self.omissions.add("stops and repeats of routes are ignored", route.tag)
        else:
            edges = [text(route, "from"), *words(route, "via"), text(route, "to")]
        for edge in edges:
            if edge not in self._road.names:
                raise route.error(f"the map {self._road.name} has no edge {quoted(edge)} for cars")
            if self._road.not_for_cars.issuperset(self._road.names[edge]):
                self.omissions.add("routes over edges that are closed to cars are left out", edge)
                return None
        places = [self._road.names[edge] for edge in edges]
        return Flow(places[0], places[-1], via=tuple(places[1:-1]))


def _named(
    element: Element, key: str, name: str, known: Mapping[str, _Weighted[_Choice]]
) -> _Weighted[_Choice]:
    if name not in known:
        raise element.error(f"{key}: {quoted(name)} is not defined above")
    return known[name]


def _listed(
    distribution: Element, key: str, known: Mapping[str, _Weighted[_Choice]]
) -> _Weighted[_Choice]:
    """The members that it names, with its `probabilities` in the place of their own."""
    members = [_named(distribution, key, name, known) for name in words(distribution, key)]
    if not (given := words(distribution, "probabilities")):
        return [x for member in members for x in member]
    if len(given) != len(members):
        raise distribution.error(f"probabilities: expected one for each of the {key}")
    weights = [_amount_in(distribution, "probabilities", word) for word in given]
    return [
        (choice, share * weight)
        for member, weight in zip(members, weights, strict=True)
        for choice, share in _shares(distribution, member)
    ]


def _shares(element: Element, weighted: _Weighted[_Choice]) -> _Weighted[_Choice]:
    if len(weighted) == 1:
        return [(weighted[0][0], 1.0)]
    if not (total := sum(weight for _, weight in weighted)):
        raise element.error("its distribution has no member with a probability")
    return [(choice, weight / total) for choice, weight in weighted if weight]


def _amount_in(element: Element, key: str, part: str) -> float:
    return amount(replace(element, attributes={key: part}), key)


def _timing(flow: Element) -> tuple[float, float, float, bool]:
    """Vehicles an hour, from when and until when they come, and whether at equal intervals."""
    given = flow.attributes
    begin = 0.0 if given.get("begin") in ("begin", "now") else seconds(flow, "begin", 0.0)
    end = seconds(flow, "end", begin + DAY)
    keys = [key for key in _RATES if key in given]
    if end < begin:
        raise flow.error("ends before it begins")
    if len(keys) > 1 or not (keys or "number" in given):
        raise flow.error("needs one of vehsPerHour, period and probability, or a number")
    if keys and given.keys() >= {"end", "number"}:
        raise flow.error(f"with {keys[0]}, it takes an end or a number, but not both")
    if not keys:
        count = amount(flow, "number")
        end = max(end, begin + count * 3600 / MAX_RATE)  # so many may be due at one moment
        return count and 3600 * count / (end - begin), begin, end, True
    rate, even = _rate(flow, keys[0])
    if rate > MAX_RATE:
        raise flow.error(f"{keys[0]}: more than {MAX_RATE} vehicles an hour")
    if rate and "number" in given:
        end = begin + amount(flow, "number") * 3600 / rate
    return rate, begin, end, even


def _rate(flow: Element, key: str) -> tuple[float, bool]:
    if key == "probability":
        if (chance := amount(flow, key)) > 1:
            raise flow.error(f"probability: expected at most 1, not {chance:g}")
        return 3600 * chance, False
    if key != "period":
        return amount(flow, key), True
    if at_random := re.fullmatch(r"exp\((.*)\)", text(flow, key)):
        return 3600 * _amount_in(flow, key, at_random[1]), False
    return 3600 / max(seconds(flow, key), 1e-9), True
