"""The messages that start, keep together, end and record a run."""

from enum import IntEnum
from typing import NamedTuple

from pdmpc_core.geometry import Array
from pdmpc_core.messages.traffic import Signal, Trip
from pdmpc_core.messages.vehicles import Hazard, Obstacle, Sighting, VehicleState
from pdmpc_core.records import record

SAMPLE_TIME = 0.02  # s between samples of driven motion


@record
class Event(NamedTuple):
    """Something that a user should hear of. The summary counts events by kind."""

    kind: str  # snake_case
    vehicle: int  # 0 where it concerns no single vehicle
    text: str
    fault: bool = True
    other: int = 0  # the vehicle or other traffic that it has touched


class Role(IntEnum):
    PLANNER = 0
    COORDINATOR = 1
    MONITOR = 2


@record
class Heartbeat(NamedTuple):
    """Any other node to the plants."""

    run: int  # 0 until the node has joined one
    role: int
    vehicle: int  # 0 unless a planner
    instance: int
    fingerprint: str  # JSON of all that the nodes must agree on; empty once it takes part
    events: tuple[Event, ...]


@record
class Admission(NamedTuple):
    """Plant to a node that has joined no run: this is the live one."""

    run: int
    instance: int  # 0 for all that have joined it
    epoch: float  # s on ROS's simulated clock at step 0; 0 where the plant follows no such clock


@record
class Notice(NamedTuple):
    """Plant to nodes: leave. The run is over, or this node cannot take part."""

    run: int
    instance: int  # 0 for all
    exit_status: int
    text: str


class Phase(IntEnum):
    DRIVING = 0
    PAUSED = 1
    EMERGENCY_STOP = 2
    FINISHED = 3


class Stage(IntEnum):
    """How near a plant is to the start."""

    LINKING = 0  # a planner has yet to answer a rehearsal
    MEASURING = 1  # it waits for the lab, or for a car to stand
    ANCHORING = 2
    READY = 3


@record
class Survey(NamedTuple):
    """Plant to plants, where each car has its own: what a lab's cameras and clock tell all."""

    run: int  # 0 until it has heard the leading plant
    instance: int
    fingerprint: str  # as in a heartbeat; empty once started
    sent: float  # s on the wall clock
    epoch: float  # the same for step 0; 0 before the start
    rehearsals: int  # rounds before step 0, so far
    stage: int
    lead: int  # steps by which its cars run behind their plans; known once it is ready
    span: int  # steps that it wants a round to last
    orders: int  # how often the phase has changed; the phase with the most holds
    phase: int
    sightings: tuple[Sighting, ...]  # of its own cars
    obstacles: tuple[Obstacle, ...]  # for planners: the ground of those that are adrift
    hazards: tuple[Hazard, ...]  # for plants: the same with times
    heard: int = 0  # it has heard every other plant at this step or later
    commanded: bool = False  # it has been given a command, or has timed ones to come
    closed: tuple[int, ...] = ()  # lanelets; only the leading plant's count
    added: tuple[Obstacle, ...] = ()  # by commands; the same
    touched: tuple[int, ...] = ()  # the ids of those that its cars have yet to get clear of
    held: tuple[Signal, ...] = ()  # the lights that commands hold; only the leading plant's count


@record
class FleetState(NamedTuple):
    """Once a step from step 0 on: all that happened since the last one."""

    run: int
    round: int  # whose proposals were accepted at this step; 0 if none closed
    step: int
    time: float  # s of driving
    wall_seconds: float  # since step 0
    phase: int
    vehicles: tuple[VehicleState, ...]  # at this step, by rising id
    moved: tuple[int, ...]  # the vehicles that `motion` describes
    motion: Array  # flat [vehicle, sample, (x, y, yaw, speed)]; the last sample is at `time`
    obstacles: tuple[Obstacle, ...]  # other traffic and added obstacles at `time`
    deadlocked: tuple[int, ...]
    step_seconds: float  # from the observations to the last plan; negative if no plan came
    missed: bool  # a proposal that was asked for was not there within one step
    tracking_error: float  # m, the largest since the last state
    events: tuple[Event, ...]
    priced: tuple[int, ...] = ()  # those that drive a plan from here on; none at the start and end
    costs: tuple[float, ...] = ()  # m², of each one's plan
    signals: tuple[Signal, ...] = ()  # of all lights that are on, at `time`
    trips: tuple[Trip, ...] = ()  # that have ended
    queued: int = 0  # vehicles that wait outside the map for room
    tracking_errors: tuple[float, ...] = ()  # m, of each of `moved`; none for ideal cars


@record
class PartialState(NamedTuple):
    """Plant to monitor, where each car has its own plant. The monitor joins them."""

    state: FleetState  # of that plant's cars


@record
class RunInfo(NamedTuple):
    """What makes a recording stand alone. Latched."""

    format_version: int
    run: int
    settings: str  # JSON
    road: str  # JSON
    resolved: str  # JSON: what followed from the settings, such as the profile and the routes
