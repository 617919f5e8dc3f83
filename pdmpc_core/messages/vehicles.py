"""What messages say of a single vehicle."""

import math
from enum import IntEnum
from typing import NamedTuple

from pdmpc_core.geometry import Array, Pose
from pdmpc_core.geometry.shapes import box
from pdmpc_core.records import record

FIRST_ADDED = -(2**40)  # the ids of obstacles that commands add count down from this
OFF_ROUTE = (0.0,)  # the detour of a vehicle that follows no route; a true one is longer


@record
class Itinerary(NamedTuple):
    """Lanelets in driving order. Each is a successor or a neighbour of the one before."""

    lanelets: tuple[int, ...]
    loop: bool
    goal: tuple[float, ...] = ()  # x and y at which a trip ends, if before its last lanelet does
    start: tuple[float, ...] = ()  # a lane change on the first lanelet comes after this point
    beyond: float = 0.0  # m by which it goes straight on past its last lanelet, off the map


@record
class Task(NamedTuple):
    """Where a vehicle is to drive, and how fast."""

    route: int  # the number of an itinerary
    speed: float = math.inf  # m/s that it aims for, up to its top speed
    pinned: bool = False  # the user chose the route, so a real car may not be given another
    reroutes: bool = True  # around a blocked road
    sent: bool = False  # to a goal, by a command; the itinerary then begins with the goal's lanelet
    found: tuple[Itinerary, ...] = ()  # as in a plan
    priority: int = 0  # the higher goes first
    yaw: tuple[float, ...] = ()  # none, or that to which a robot turns at its goal

    def has_errand_of(self, other: "Task") -> bool:
        """Whether they differ in the speed at most."""
        return self._replace(speed=other.speed) == other


@record
class Plan(NamedTuple):
    """A reservation: `horizon` maneuvers that end at rest. The last place is held for good."""

    vehicle: int
    step: int  # at which the first maneuver begins
    x: float
    y: float
    yaw: float
    trims: tuple[int, ...]  # horizon + 1 indices into the automaton, the start first
    route: int  # the number of its itinerary
    station: float  # m along the route, roughly
    reverse: bool = False  # the gear in which the next plan will be searched
    stalled: bool = False  # queued behind something that will not move
    detour_begin: float = 0.0  # m along the route
    detour: tuple[float, ...] = ()  # m to the left of each station from there on
    found: tuple[Itinerary, ...] = ()  # none, or that of a route which the scenario lacks
    halt: float = math.inf  # the station at which its way ends, before a light or a stop sign

    @property
    def pose(self) -> Pose:
        return self.x, self.y, self.yaw

    @property
    def off_route(self) -> bool:
        return self.detour == OFF_ROUTE

    def has_route_of(self, other: "Plan | Task") -> bool:
        return self.route == other.route and self.found == other.found

    def continues(self, current: "Plan") -> bool:
        """Whether it starts in the state in which the current plan does."""
        return (
            self.vehicle == current.vehicle
            and self.step == current.step
            and (self.x, self.y, self.yaw) == (current.x, current.y, current.yaw)
            and self.trims[:1] == current.trims[:1]
        )


@record
class Shunt(NamedTuple):
    """Moves to and fro by which a vehicle means to get going, or to make room for one that does.

    Others keep off the ground of the moves. Of two shunts, the one of the lower `rank` goes first.
    """

    since: int  # the step at which the leader began
    leader: int
    depth: int  # 0 for the leader, 1 for those who make room for it, and so on
    beyond: float  # the least station at which it may rejoin its route
    moved: int  # the step at which it last found these moves or made one
    moves: tuple[Plan, ...]  # each from rest to rest; none if it is boxed in

    @property
    def rank(self) -> tuple[int, int, int]:
        return self.since, self.leader, self.depth


@record
class Claim(NamedTuple):
    """What a robot that turns on the spot claims of a passage too narrow for two."""

    priority: int  # the higher goes first, and then the older
    since: int  # the step at which the errand of the first in the chain began
    chain: tuple[int, ...]  # each makes way for the one before; the last is the robot itself
    line: tuple[float, ...] = ()  # x and y of each point along the ground that it claims
    asks: int = 0  # the first robot that stands on that line
    moved: int = 0  # the last step at which it got on, or one that it waits for did


class Status(IntEnum):
    DRIVING = 0
    SILENT = 1  # its planner is not heard, so it stops on its last plan
    ADRIFT = 2  # not where its plan says, so the others treat it as an obstacle
    PARKED = 3  # at its goal or told to stand, and still on the road
    GONE = 4  # off the road: it has arrived, or left the fleet


@record
class VehicleState(NamedTuple):
    """A car, with the plan that it drives."""

    plan: Plan
    status: int = Status.DRIVING
    waited: float = 0.0  # s since it last gained ground on its route


@record
class Sighting(NamedTuple):
    """Where a car of the fleet is."""

    vehicle: int
    step: int  # at which the pose holds
    x: float  # within the margin, a car counts as being where its plan has it
    y: float
    yaw: float
    status: int
    planning: bool  # its planner is asked for a plan
    stuck: bool = False  # it is deadlocked
    speed: float = math.inf  # that it aims for
    way: tuple[float, ...] = ()  # least and greatest x and y of its remaining way, if it has one
    entered: int = 0  # the step at which it came onto the map in motion; its id is used again

    @property
    def pose(self) -> Pose:
        return self.x, self.y, self.yaw


@record
class Hazard(NamedTuple):
    """The poses that a car which is adrift may take."""

    vehicle: int
    times: tuple[int, ...]  # ns on the lab's clock: the earliest at which it can be at each pose
    poses: Array  # flat [pose, (x, y, yaw)]
    lingers_from: int  # it passes the poses before this time, and may stay at the later ones


@record
class Obstacle(NamedTuple):
    """A measured vehicle that follows no plan: recorded, driven by hand, or adrift."""

    id: int  # the vehicle id if it has one, else negative
    x: float
    y: float
    yaw: float
    speed: float
    length: float
    width: float
    age: float = 0.0  # s from the measurement to the start of the plans that come with it
    route: int = -1  # of a driver who keeps to the rules, and shows where it turns; else -1
    station: float = 0.0  # m along that
    stood: float = 0.0  # s for which such a driver has

    @property
    def is_added(self) -> bool:
        return self.id <= FIRST_ADDED

    @property
    def outline(self) -> Array:
        return box(self.pose, self.length, self.width)

    @property
    def pose(self) -> Pose:
        return self.x, self.y, self.yaw
