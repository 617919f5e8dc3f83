"""What the nodes say to each other. `pdmpc_msgs` has the same messages, field for field.

The plant opens a *round* with a `Tick` for each planner. Each answers with a `Report`. The
coordinator sends each an `Assignment` as soon as its sequential predecessors have planned. Each
answers with a `Proposal`, and the plant commits those that reach it before the round closes.

`run` names one start of the plant and `instance` one start of a node: random, 63 bits, never 0.
They are named tuples because a step makes hundreds of them.
"""

from enum import IntEnum
from typing import NamedTuple, Protocol

from pdmpc_core.geometry import Array

SAMPLE_TIME = 0.02  # s between samples of driven motion


class Plan(NamedTuple):
    """A reservation: `horizon` maneuvers that end at rest. The last place is held for good."""

    vehicle: int
    step: int  # the tick at which the first maneuver begins
    x: float
    y: float
    yaw: float
    trims: tuple[int, ...]  # horizon + 1 indices into the automaton, the start first
    route: int  # index into the scenario's routes
    station: float  # m along the route, roughly
    reverse: bool = False  # the gear in which the next plan will be searched
    stalled: bool = False  # queued behind something that will not move
    detour_begin: float = 0.0  # m along the route
    detour: tuple[float, ...] = ()  # m to the left of each station from there on


class Status(IntEnum):
    DRIVING = 0
    SILENT = 1  # its planner is not heard, so it stops on its last plan
    ADRIFT = 2  # not where its plan says, so the others treat it as an obstacle
    PARKED = 3  # at its goal and still on the road
    GONE = 4  # at its goal and off the road


class VehicleState(NamedTuple):
    """One entry of the plant's ledger."""

    plan: Plan
    status: int = Status.DRIVING
    waited: float = 0.0  # s since it last gained ground on its route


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


class Tick(NamedTuple):
    """Plant to one planner: plan for `step`, from the committed plans advanced to that step."""

    run: int
    round: int
    step: int
    vehicle: int
    instance: int  # of the planner that may answer
    coordinator: int  # the instance that may assign
    window: float  # s until the round closes; 0 where it waits for everyone
    expected: int  # how many planners were ticked
    time: float  # s of driving at which the pose below holds
    x: float
    y: float
    yaw: float
    own: VehicleState
    neighbours: tuple[VehicleState, ...]  # all that are near enough to matter
    obstacles: tuple[Obstacle, ...]


class Encounter(NamedTuple):
    """How a vehicle relates to one neighbour."""

    other: int
    coupled: bool  # their reachable sets overlap at some step
    crossing: bool  # the ways ahead of them share ground
    distance: float  # m between their centres
    own_time: float  # s that this vehicle needs, at least, to the point of conflict
    other_time: float  # s that the other needs
    own_gap: float  # m from the end of this plan to the other's, if that is on the way; else -1
    other_gap: float  # the same, seen from the other
    overlaps: int  # steps at which the two would meet if neither gave way


class Report(NamedTuple):
    """Planner to coordinator. The fields up to `expected` repeat the tick's."""

    run: int
    round: int
    step: int
    vehicle: int
    instance: int
    coordinator: int
    window: float
    expected: int
    waited: float
    blockers: tuple[int, ...]  # whom it waited for when it last planned
    encounters: tuple[Encounter, ...]


class Assignment(NamedTuple):
    """Coordinator to one planner: plan now. Any neighbour not named is a parallel predecessor."""

    run: int
    round: int
    vehicle: int
    coordinator: int
    level: int
    seconds: float  # that the search may take; 0 where only work is counted
    predecessors: tuple[Plan, ...]  # the new plans of its sequential predecessors
    settled: tuple[int, ...]  # neighbours that keep their plan in this round
    below: tuple[int, ...]  # neighbours of lower priority
    give_way: tuple[int, ...]  # neighbours on whose way the plan may not end
    back_up: bool  # make room, to open a cycle of waiting vehicles


class Outcome(IntEnum):
    OPTIMAL = 0
    BUDGET_SPENT = 1  # the best plan found in time
    KEPT = 2  # nothing beats the current plan
    FAILED = 3  # no plan meets the constraints; only the rules for comparison can fail


class Proposal(NamedTuple):
    """Planner to plant and coordinator: the plan for the round's step."""

    run: int
    round: int
    instance: int
    plan: Plan
    outcome: int
    relies_on: tuple[int, ...]  # void unless these vehicles' proposals are committed too
    blockers: tuple[int, ...]  # vehicles that keep it from going further; 0 is an obstacle
    cost: float  # m²
    work: int  # edges tested


class Edge(NamedTuple):
    """A coupling, directed from the higher priority to the lower."""

    above: int
    below: int
    weight: float
    sequential: bool


class Schedule(NamedTuple):
    """Coordinator to plant and monitor: the round's coupling graph."""

    run: int
    round: int
    step: int
    limit: int  # the level limit in force; 0 for none
    vehicles: tuple[int, ...]  # who may replan, highest priority first
    levels: tuple[int, ...]  # of those vehicles, from 1
    edges: tuple[Edge, ...]
    yielding: tuple[int, ...]  # yielding[i] gives way to yielded_to[i]
    yielded_to: tuple[int, ...]
    late: int  # reports that missed their round since the last schedule


class Event(NamedTuple):
    """Something that a user should hear of. The summary counts events by kind."""

    kind: str  # snake_case
    vehicle: int  # 0 where it concerns no single vehicle
    text: str
    fault: bool = True


class Role(IntEnum):
    PLANNER = 0
    COORDINATOR = 1
    MONITOR = 2


class Heartbeat(NamedTuple):
    """Any node to the plant."""

    run: int  # 0 until the node has joined one
    role: int
    vehicle: int  # 0 unless a planner
    instance: int
    fingerprint: str  # JSON of all that the nodes must agree on; empty once joined
    events: tuple[Event, ...]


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


class FleetState(NamedTuple):
    """Plant to monitor, once a step from step 0 on: all that happened since the last one."""

    run: int
    round: int  # whose proposals were committed at this step; 0 if none closed
    step: int
    time: float  # s of driving
    wall_seconds: float  # since step 0
    phase: int
    vehicles: tuple[VehicleState, ...]  # the ledger at this step, by rising id
    moved: tuple[int, ...]  # the vehicles that `motion` describes
    motion: Array  # flat [vehicle, sample, (x, y, yaw, speed)]; the last sample is at `time`
    obstacles: tuple[Obstacle, ...]  # recorded and hand-driven traffic at `time`
    deadlocked: tuple[int, ...]
    step_seconds: float  # from the tick to the last plan; negative if no plan came
    missed: bool  # a ticked planner's proposal was not there within one step
    tracking_error: float  # m, the largest since the last state
    events: tuple[Event, ...]


class RunInfo(NamedTuple):
    """What makes a recording stand alone. Latched."""

    format_version: int
    run: int
    settings: str  # JSON
    road: str  # JSON
    resolved: str  # JSON: what followed from the settings, such as the profile and the routes


Message = (
    Tick | Report | Assignment | Proposal | Schedule | Heartbeat | Notice | FleetState | RunInfo
)


class Machine(Protocol):
    """A node without I/O. `now` is in seconds on any clock that does not run backwards."""

    @property
    def deadline(self) -> float:
        """When `wake` is due next. It may change with every call."""

    @property
    def farewell(self) -> Notice | None:
        """Set once the node should exit."""

    def receive(self, message: Message, now: float) -> list[Message]: ...

    def wake(self, now: float) -> list[Message]: ...
