"""Reads CommonRoad XML, versions 2018b and 2020a, and a map of the 2024 format."""

import math
from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from pdmpc_core.errors import InputError
from pdmpc_core.geometry import Array
from pdmpc_core.maps import bounds
from pdmpc_core.maps import commonroad_objects as objects
from pdmpc_core.maps.commonroad_parts import XML_VERSION
from pdmpc_core.maps.commonroad_rules import CommonRoadRules
from pdmpc_core.maps.links import linked_by_position
from pdmpc_core.maps.markings import COMMONROAD_MARKINGS, is_solid
from pdmpc_core.maps.markup import Element
from pdmpc_core.maps.omissions import NOT_ROADS, Omissions
from pdmpc_core.maps.signs import Signs
from pdmpc_core.road.lanelets import Lanelet, Road
from pdmpc_core.road.problems import (
    Benchmark,
    Footprint,
    Occupancy,
    PlanningProblem,
    RecordedVehicle,
    Shape,
)

VERSIONS = ("2018b", "2020a")
USUAL_TIME_STEP = 0.1  # s
SHORTEST_TIME_STEP = 0.001  # s; problems are judged at each one, so less would stall a run

_STANDING = ("staticObstacle", "environmentObstacle")
_PATHS = {"sidewalk", "crosswalk", "bicycleLane"}  # unless they admit vehicles
_BARRED = {"border", "restricted_area"}
_RESERVED = {"busLane", "busStop", "restricted"}  # for other vehicles than cars
_SHOULDERS = {"shoulder", "parking"}
_CARS = {"vehicle", "car"}
_MOTORWAYS = {"highway", "interstate"}  # as types of lanelets and as tags of scenarios
_OTHER_ROADS = {"urban", "country", "rural"}


def read_commonroad(root: Element, elements: Iterable[Element]) -> Road:
    reader = _ScenarioReader(root)
    for element in elements:
        if element.tag == "lanelet":
            reader.add_lanelet(element)
            reader.keep_if_left_out(element)
        elif element.tag in ("obstacle", "dynamicObstacle", "phantomObstacle", *_STANDING):
            reader.add_obstacle(element)
        elif element.tag == "planningProblem":
            reader.add_problem(element)
        elif element.tag == "trafficSign":
            reader.signs.add_commonroad(element)
        elif element.tag == "scenarioTags":
            reader.tags |= {tag.tag for tag in element.children}
        reader.rules.add(element)
    return reader.road()


class _ScenarioReader:
    def __init__(self, root: Element) -> None:
        self._problems: list[PlanningProblem] = []
        self._root = root
        self.signs = Signs()
        self.rules = CommonRoadRules(self._step_time)
        self.omissions = Omissions()
        self.tags = set(root.attributes.get("tags", "").split())
        self._kinds: dict[int, set[str]] = {}
        self._sign_ids: dict[int, list[int]] = {}
        self._seen: set[int] = set()
        self._lanelets: dict[int, Lanelet] = {}
        self._predecessors: dict[int, list[int]] = {}
        self._two_way: set[int] = set()
        self._closed: list[int] = []
        self._obstacles: list[Array] = []
        self._traffic: list[RecordedVehicle] = []
        self._occupancies: list[Occupancy] = []
        self._footprints: list[Footprint] = []
        self._goal_areas: dict[int, tuple[Shape, ...]] = {}
        self._warnings: list[str] = []
        if root.attributes.get("commonRoadVersion") not in (*VERSIONS, XML_VERSION):
            self._warnings.append(f"commonRoadVersion is not {' or '.join(VERSIONS)}; read as such")

    def add_lanelet(self, element: Element) -> None:
        number = element.identifier("id")
        if number in self._seen:
            raise element.error(f"the id {number} is used twice")
        self._seen.add(number)
        if len(self._seen) > bounds.MAX_LANELETS:
            raise element.error(f"more than {bounds.MAX_LANELETS} lanelets")
        kinds, both_ways = _words(element, "laneletType"), _words(element, "userBidirectional")
        users = both_ways | _words(element, "userOneWay")
        if no_road := kinds & (_BARRED if users & _CARS else _BARRED | _PATHS):
            self.omissions.add(NOT_ROADS, min(no_road))
            return
        left, right, markings = self._bounds(element, number)
        lanelet = bounds.make_lanelet(number, left, right)
        if lanelet is None:
            self._warnings.append(f"lanelet {number} has no length and is left out")
            return
        for marking in sorted((markings[0] | markings[1]) - COMMONROAD_MARKINGS):
            self.omissions.add("markings of unknown kinds may be crossed", marking)
        limit = element.find("speedLimit")
        self._kinds[number] = kinds
        self._sign_ids[number] = [sign.identifier("ref") for sign in element.all("trafficSignRef")]
        self._lanelets[number] = replace(
            lanelet,
            speed_limit=self.signs.in_metres_per_second(limit) if limit else None,
            shoulder=bool(kinds & _SHOULDERS),
            successors=tuple(link.identifier("ref") for link in element.all("successor")),
            left_neighbour=_neighbour(element.find("adjacentLeft")),
            right_neighbour=_neighbour(element.find("adjacentRight")),
            left_solid=any(is_solid(marking, from_left=False) for marking in markings[0]),
            right_solid=any(is_solid(marking, from_left=True) for marking in markings[1]),
        )
        self._predecessors[number] = [link.identifier("ref") for link in element.all("predecessor")]
        if both_ways & _CARS:
            self._two_way.add(number)
        # A bus is a `vehicle` too, so only `car` opens a lane that is reserved.
        if (users and not users & _CARS) or (kinds & _RESERVED and "car" not in users):
            self._closed.append(number)

    def _bounds(self, element: Element, number: int) -> tuple[Array, Array, list[set[str]]]:
        """The left and the right one, and their markings."""
        sides = [element.require(tag) for tag in ("leftBound", "rightBound")]
        left, right = map(_bound, sides)
        if bounds.are_opposed(left, right):
            self._warnings.append(f"lanelet {number}: its bounds ran in opposite directions")
            left, right = bounds.aligned(left, right)
        elif bounds.are_swapped(left, right):
            self._warnings.append(f"lanelet {number}: its left and right bounds were swapped")
            left, right, sides = right, left, sides[::-1]
        if len(left) != len(right):
            left, right = bounds.paired(left, right)
        return left, right, [_words(side, "lineMarking") for side in sides]

    def add_obstacle(self, element: Element) -> None:
        if element.tag in _STANDING or "static" in _words(element, "role"):
            outlines, footprints = objects.static_obstacle(element)
            self._obstacles += outlines
        elif element.find("trajectory"):
            vehicle, footprints = objects.recorded_vehicle(element, self._step_time(needed=True))
            self._traffic.append(vehicle)
        else:
            occupancies, footprints = objects.occupancy_set(element, self._step_time())
            self._occupancies += occupancies
            if not (occupancies and element.find("occupancySet")):
                fate = "is there for one time step" if occupancies else "is left out"
                number = element.identifier("id")
                self._warnings.append(f"obstacle {number} has no trajectory and {fate}")
        self._footprints += footprints

    def keep_if_left_out(self, lanelet: Element) -> None:
        if (number := lanelet.identifier("id")) not in self._lanelets:
            self._goal_areas[number] = objects.lanelet_area(lanelet)

    def add_problem(self, element: Element) -> None:
        problem = objects.planning_problem(element, self._step_time(), self._goal_areas)
        self._problems.append(problem)

    def _step_time(self, needed: bool = False) -> float:
        try:
            step_time = self._root.number("timeStepSize")
            if step_time <= 0 or (step_time < SHORTEST_TIME_STEP and not needed):
                raise self._root.error("timeStepSize: must be positive")
        except InputError:
            if needed:
                raise
            warning = f"timeStepSize is missing or wrong; {USUAL_TIME_STEP} s is assumed"
            self._warnings += [warning] * (warning not in self._warnings)
            return USUAL_TIME_STEP
        return step_time

    def _benchmark(self) -> Benchmark:
        attributes = self._root.attributes
        name = attributes.get("benchmarkID") or self._root.file.stem
        version = attributes.get("commonRoadVersion") or VERSIONS[-1]
        return Benchmark(name, version, tuple(self._footprints))

    def road(self) -> Road:
        lanelets = self._with_other_directions(self._linked())
        lights, stop_lines = self.rules.on(lanelets)
        self._warnings += self.rules.warnings
        return Road(
            self._root.file.name,
            lanelets,
            tuple(self._obstacles),
            tuple(self._traffic),
            tuple(self._problems),
            closed=tuple(self._closed),
            warnings=(*self.signs.warnings(), *self._warnings, *self.omissions.warnings()),
            occupancies=tuple(self._occupancies),
            time_step=self._step_time() if self._problems or self._occupancies else None,
            benchmark=self._benchmark() if self._problems or self._occupancies else None,
            lights=lights,
            stop_lines=stop_lines,
        )

    def _linked(self) -> dict[int, Lanelet]:
        """The lanelets with every sound link. It is enough that one of the two ends states it."""
        following = {number: set(own.successors) for number, own in self._lanelets.items()}
        for number, predecessors in self._predecessors.items():
            for other in predecessors:
                if self._known(number, "predecessor", other) is not None:
                    following[other].add(number)
        return {
            number: replace(
                own,
                successors=tuple(s for s in sorted(following[number]) if self._joins(own, s)),
                left_neighbour=self._known(number, "left neighbour", own.left_neighbour),
                right_neighbour=self._known(number, "right neighbour", own.right_neighbour),
                speed_limit=self.signs.lowest(self._sign_ids[number], own.speed_limit),
                motorway=self._is_motorway(number),
            )
            for number, own in self._lanelets.items()
        }

    def _is_motorway(self, number: int) -> bool:
        """The scenario's tags decide where the lanelet's types do not."""
        if told := self._kinds[number] & (_MOTORWAYS | _OTHER_ROADS):
            return bool(told & _MOTORWAYS)
        return bool(self.tags & _MOTORWAYS)

    def _known(self, number: int, role: str, other: int | None) -> int | None:
        if other is not None and other not in self._seen:
            self._warnings.append(f"lanelet {number}: its {role} {other} does not exist")
        return other if other in self._lanelets else None

    def _joins(self, lanelet: Lanelet, successor: int) -> bool:
        if self._known(lanelet.id, "successor", successor) is None:
            return False
        gap = math.dist(lanelet.centre[-1], self._lanelets[successor].centre[0])
        joins = gap <= lanelet.width / 2
        if not joins and not {lanelet.id, successor} & self._two_way:
            self._warnings.append(
                f"lanelet {lanelet.id}: its successor {successor} begins {gap:.3g} m from its end, "
                "so the link is ignored"
            )
        return joins

    def _with_other_directions(self, lanelets: dict[int, Lanelet]) -> dict[int, Lanelet]:
        """The file has no links for a two-way lane driven backwards, so geometry gives them."""
        if not self._two_way:
            return lanelets
        both = bounds.with_twins(lanelets, self._two_way)
        for number, found in linked_by_position(both.values()).items():
            more = tuple(other for other in found.successors if both[other].is_reverse)
            stated = replace(both[number], successors=both[number].successors + more)
            both[number] = found if found.is_reverse else stated
        return both


def _bound(element: Element) -> Array:
    places = objects.points(element, 2)
    heights = [z.number() if (z := point.find("z")) else 0.0 for point in element.all("point")]
    return np.column_stack([places, heights])


def _words(element: Element, tag: str) -> set[str]:
    return {child.text.strip() for child in element.all(tag)}


def _neighbour(link: Element | None) -> int | None:
    same_way = link is not None and link.attributes.get("drivingDir") == "same"
    return link.identifier("ref") if link and same_way else None
