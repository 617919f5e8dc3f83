"""What a map file may put on its road: planning problems, and traffic whose future is known."""

from dataclasses import dataclass

from pdmpc_core.geometry import Array, Pose

Interval = tuple[float, float]  # both ends included

ALWAYS: Interval = (-1e18, 1e18)  # s; JSON has no infinity


def traffic_id(number: int) -> int:
    """Under which the plant reports the map's obstacle `number`. Vehicles have the positive ids."""
    return -abs(number) or -1


@dataclass(frozen=True, eq=False)
class Shape:
    """Exactly as the file has it: a polygon, which may be concave, or a circle."""

    points: Array  # the corners, or the centre alone
    radius: float = 0.0


@dataclass(frozen=True, eq=False)
class Footprint:
    """Where an obstacle is by the file's rules. Of several for one time step, the first counts."""

    id: int  # of the obstacle
    shapes: tuple[Shape, ...]  # in the frame of each place
    places: Array  # rows of first time, last time, x, y, yaw


@dataclass(frozen=True, eq=False)
class Benchmark:
    """What judging a CommonRoad file's problems takes. No planner reads it."""

    id: str
    version: str  # of the format
    footprints: tuple[Footprint, ...]  # of all its obstacles, whatever the settings leave out


@dataclass(frozen=True, eq=False)
class RecordedVehicle:
    """Traffic that replays a recording and leaves the road when the recording ends."""

    id: int
    length: float
    width: float
    states: Array  # rows of time, x, y, yaw, speed


@dataclass(frozen=True, eq=False)
class Occupancy:
    """Ground that an obstacle may cover for a time: one entry of an occupancy set."""

    id: int  # of the obstacle
    times: Interval  # s
    outlines: tuple[Array, ...]  # convex polygons


@dataclass(frozen=True, eq=False)
class GoalState:
    """All of it must hold at one time step. With neither lanelets nor areas, any place will do."""

    lanelets: tuple[int, ...] = ()
    areas: tuple[Array, ...] = ()  # convex polygons
    times: Interval | None = None  # s
    speeds: Interval | None = None  # m/s
    headings: Interval | None = None  # rad, counter-clockwise from the first to the second
    shapes: tuple[Shape, ...] = ()  # what `areas` lie within, and lanelets that the road lacks

    @property
    def has_place(self) -> bool:
        return bool(self.lanelets or self.areas or self.shapes)


@dataclass(frozen=True, eq=False)
class PlanningProblem:
    """A start, and goal states of which the vehicle's centre has to meet one.

    The trips of a built-in map have no goal states, but a place at which to come to rest.
    """

    id: int
    start: Pose
    goal_lanelets: tuple[int, ...] = ()
    goal_point: tuple[float, float] | None = None
    goals: tuple[GoalState, ...] = ()
    speed: float = 0.0  # m/s at the start
    time: float = 0.0  # s, of the start
