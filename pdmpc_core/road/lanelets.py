"""A road network as lanelets, with whatever else a map file puts on it."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from pdmpc_core.geometry import Array
from pdmpc_core.road.problems import Benchmark, Occupancy, PlanningProblem, RecordedVehicle
from pdmpc_core.road.rules import Flow, Light, StopLine

LANE_WIDTHS = (0.02, 50.0)  # m; beyond these, a map's unit is not the metre
MODEL_LANE_WIDTH = 1.0  # m; narrower lanes are taken for a model road
HEADROOM = 2.5  # m by which a road must pass over another for their vehicles not to meet
LEVEL = 0.25  # of the headroom; surfaces that differ by less are one


def headroom_for(lane_width: float) -> float:
    """Less on a map for model cars."""
    return min(HEADROOM, 0.8 * lane_width)


@dataclass(frozen=True, eq=False)
class Lanelet:
    """A one-way stretch of one lane.

    Both bounds are (n, 2) arrays that run in the direction of travel. Their points pair up,
    and no pair repeats the one before it. Neighbours share the direction of travel.
    """

    id: int
    left: Array
    right: Array
    successors: tuple[int, ...] = ()
    left_neighbour: int | None = None
    right_neighbour: int | None = None
    twin: int | None = None  # the same stretch driven the other way, on a two-way lane
    is_reverse: bool = False  # of two twins, the one that the map file does not list
    speed_limit: float | None = None  # m/s
    motorway: bool = False
    shoulder: bool = False  # to start and to stop on, but not to drive through
    heights: Array | None = None  # m, of each point of the centre line
    own_centre: Array | None = None  # where the map draws one; it pairs up with the bounds
    left_solid: bool = False  # the marking may not be crossed from this lane
    right_solid: bool = False

    @property
    def middle(self) -> Array:
        return (self.left + self.right) / 2

    @cached_property
    def centre(self) -> Array:
        """The line to drive along."""
        return self.middle if self.own_centre is None else self.own_centre

    @cached_property
    def length(self) -> float:
        return float(np.hypot(*np.diff(self.centre, axis=0).T).sum())

    @cached_property
    def directions(self) -> Array:
        """The unit vector of each segment of the centre line."""
        steps = np.diff(self.centre, axis=0)
        return np.asarray(steps / np.maximum(np.hypot(*steps.T), 1e-12)[:, None])

    @cached_property
    def width(self) -> float:
        return float(np.sort(np.hypot(*(self.left - self.right).T))[len(self.left) // 2])

    @property
    def neighbours(self) -> tuple[int, ...]:
        return tuple(n for n in (self.left_neighbour, self.right_neighbour) if n is not None)

    def is_solid_towards(self, other: int) -> bool:
        """Whether that is a neighbour beyond a marking which may not be crossed."""
        left = self.left_solid and other == self.left_neighbour
        return left or (self.right_solid and other == self.right_neighbour)

    @property
    def outline(self) -> Array:
        return np.vstack([self.right, self.left[::-1]])

    def at(self, places: Array) -> "Lanelet":
        """With its points at these indices, which may lie between two."""

        def there(values: Array) -> Array:
            return np.apply_along_axis(lambda x: np.interp(places, range(len(x)), x), 0, values)

        return replace(
            self,
            left=there(self.left),
            right=there(self.right),
            heights=None if self.heights is None else there(self.heights),
            own_centre=None if self.own_centre is None else there(self.own_centre),
        )


def predecessors(lanelets: Mapping[int, Lanelet]) -> dict[int, list[int]]:
    before: dict[int, list[int]] = {number: [] for number in lanelets}
    for number, lanelet in lanelets.items():
        for successor in lanelet.successors:
            before[successor].append(number)
    return before


@dataclass(frozen=True, eq=False)
class Road:
    """Everything that was read from one map."""

    name: str
    lanelets: Mapping[int, Lanelet]
    obstacles: tuple[Array, ...] = ()  # convex polygons
    traffic: tuple[RecordedVehicle, ...] = ()
    problems: tuple[PlanningProblem, ...] = ()
    loops: tuple[tuple[int, ...], ...] = ()  # routes that come with the map, as lanelet ids
    starts: tuple[tuple[int, int], ...] = ()  # customary places: index into `loops`, lanelet id
    closed: tuple[int, ...] = ()  # lanelets that are roads, but not for cars
    open_ground: bool = False  # lanelets only mark the paths, and vehicles may leave them
    warnings: tuple[str, ...] = ()
    occupancies: tuple[Occupancy, ...] = ()
    time_step: float | None = None  # s; the goals of its problems count at multiples of it
    benchmark: Benchmark | None = None  # of a CommonRoad file with problems or occupancy sets
    headroom: float = 0.0  # m, if one road passes over another; only then do lanelets have heights
    lights: tuple[Light, ...] = ()
    stop_lines: tuple[StopLine, ...] = ()
    demand: tuple[Flow, ...] = ()  # that comes with the map
    names: Mapping[str, tuple[int, ...]] = field(default_factory=dict)  # of roads, with their lanes
    # For a lanelet that is a shifted copy of another, with all that lies near it, that one's id.
    originals: Mapping[int, int] = field(default_factory=dict)
    places: Mapping[str, tuple[float, float]] = field(default_factory=dict)  # points with names

    @cached_property
    def lane_width(self) -> float:
        lanes = [lanelet for lanelet in self.lanelets.values() if not lanelet.shoulder]
        return float(np.median([lanelet.width for lanelet in lanes or self.lanelets.values()]))

    @cached_property
    def not_for_cars(self) -> frozenset[int]:
        return frozenset(self.both_ways(self.closed))

    def both_ways(self, numbers: Iterable[int]) -> set[int]:
        """These lanelets, and the other direction of those that have one."""
        return {n for own in numbers for n in (own, self.lanelets[own].twin) if n is not None}

    def lanes_beside(self, lanelet: Lanelet) -> list[int]:
        """Its neighbours that are no shoulders, and are open to cars."""
        beside = (number for number in lanelet.neighbours if number not in self.not_for_cars)
        return [number for number in beside if not self.lanelets[number].shoulder]

    @cached_property
    def bounds(self) -> tuple[float, float, float, float]:
        """Least x, least y, greatest x, greatest y."""
        points = np.vstack([lanelet.outline for lanelet in self.lanelets.values()])
        (x0, y0), (x1, y1) = points.min(axis=0), points.max(axis=0)
        return float(x0), float(y0), float(x1), float(y1)
