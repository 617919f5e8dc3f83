"""The messages of one round, in the order in which they are sent."""

import math
from enum import IntEnum
from typing import NamedTuple

from pdmpc_core.geometry import Pose
from pdmpc_core.messages.causes import Cause, Premises
from pdmpc_core.messages.traffic import Signal
from pdmpc_core.messages.vehicles import (
    Claim,
    Obstacle,
    Plan,
    Shunt,
    Sighting,
    Task,
    VehicleState,
)
from pdmpc_core.records import record

MAX_SPAN = 10  # steps that a round may last
LOSS_MEMORY = 50  # rounds for which a message that never came makes the network count as lossy


@record
class Observation(NamedTuple):
    """Plant to one planner: plan for `step`."""

    run: int
    round: int
    step: int
    vehicle: int
    instance: int  # of the planner that may answer
    coordinator: int  # the instance that it obeys
    window: float  # s until the round closes; 0 where it waits for everyone
    expected: int  # how many planners are asked, as far as the plant knows
    time: float  # s of driving at which the pose below holds
    x: float  # for a car that is adrift, the pose at which to anchor it
    y: float
    yaw: float
    phase: int
    shared: bool  # this plant drives the whole fleet
    steady_after: int  # up to this step, plans may have changed without the coordinator's leave
    own: VehicleState  # with the plan that the car drives from `step` on, unless it gets another
    task: Task
    sightings: tuple[Sighting, ...]  # all of the fleet that could get in the way, by rising id
    obstacles: tuple[Obstacle, ...]
    blockages: tuple[Obstacle, ...] = ()  # all cars that have stood for long, however far away
    closed: tuple[int, ...] = ()  # lanelets
    added: tuple[Obstacle, ...] = ()  # by commands; the own plan touches none of these
    signals: tuple[Signal, ...] = ()  # of the lights ahead that are on, when the car begins `step`

    @property
    def pose(self) -> Pose:
        return self.x, self.y, self.yaw


@record
class Prediction(NamedTuple):
    """Planner to neighbouring planners: its pose and its plans for the round's step."""

    run: int
    round: int
    coordinator: int  # the instance that the sender obeys in this round
    x: float
    y: float
    yaw: float
    asks: bool  # it misses the receiver's prediction or new plan
    current: VehicleState
    claim: tuple[Plan, ...]  # none or one: where a car that is adrift means to be anchored
    new_plan: tuple[Plan, ...]  # none or one: its decision, which its car may or may not get
    receivers: tuple[int, ...]
    shunt: tuple[Shunt, ...] = ()  # none or one
    speed: float = math.inf  # that it aims for
    promise: tuple[int, ...] = ()  # trims; with the current plan's they span its promised set
    trials: tuple[Plan, ...] = ()  # its decisions in some of the orders that are explored
    rows: tuple[int, ...] = ()  # the number of the order for each of those
    passage: tuple[Claim, ...] = ()  # none or one


@record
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
    heard: bool = True  # the other spoke in this round; or all this is a guess, on the safe side
    meets: bool = True  # their remaining ways touch
    own_clear: float = -1.0  # s until it can have left the conflict; -1 unless two cars cross
    other_clear: float = -1.0


@record
class Report(NamedTuple):
    """Planner to coordinator. The fields up to `expected` repeat the observation's."""

    run: int
    round: int
    step: int
    vehicle: int
    instance: int
    coordinator: int
    window: float  # what is left of it
    expected: int
    waited: float
    encounters: tuple[Encounter, ...]
    seconds: float = 0.0  # that its last plan took from the clearance on, divided by the level
    work: int = 0  # edges tested for that plan
    priority: int = 0  # as in its task
    parked: bool = False  # it has no way
    shunt: tuple[int, ...] = ()  # the rank of its shunt, if it makes one
    gives_way: bool = False  # a sign tells it to, at its next junction
    arrival: float = -1.0  # s until it can be amid that; -1 if its way leads to none
    speed: float = 0.0  # m/s at the start of the step
    to_goal: float = math.inf  # m along its route


@record
class Candidate(NamedTuple):
    """When a planner decides in one of the orders that are explored, and after whom."""

    level: int
    predecessors: tuple[int, ...]


@record
class Clearance(NamedTuple):
    """Coordinator to one planner: it may replan in this round."""

    run: int
    round: int
    vehicle: int
    coordinator: int
    level: int
    levels: int  # in the round
    patience: float  # s for which to wait for the predecessors; may be infinite
    seconds: float  # until the last level's plans are due; 0 where only work is counted
    predecessors: tuple[int, ...]  # the sequential ones
    successors: tuple[int, ...]  # those that wait for this plan
    below: tuple[int, ...]  # coupled vehicles of lower priority
    give_way: tuple[int, ...]  # the neighbours that go before it
    idle: tuple[int, ...]  # all vehicles that may not replan in this round
    idle_after: tuple[int, ...]  # for each, the last step for which it may have been allowed to
    joined: tuple[int, ...] = ()  # in mid-run, as far as the coordinator knows
    since: int = 0  # the last step for which any other that has joined may have been allowed to
    above: tuple[int, ...] = ()  # the parallel predecessors
    candidates: tuple[Candidate, ...] = ()  # of the orders to explore; `patience` is then for all
    early: bool = False  # it would reach its next junction before its turn

    @property
    def sequential(self) -> tuple[int, ...]:
        return self.predecessors + self.successors

    def after(self, predecessors: tuple[int, ...]) -> "Clearance":
        """With the sequential edges turned so that these come first. No other edge turns."""
        sequential = self.sequential
        successors = tuple([other for other in sequential if other not in predecessors])
        parallel = tuple([other for other in self.below if other not in sequential])
        return self._replace(
            predecessors=predecessors,
            successors=successors,
            below=parallel + successors,
            candidates=(),
        )


@record
class Bid(NamedTuple):
    """Planner to coordinator: what its decision costs in each order that it has explored."""

    run: int
    round: int
    vehicle: int
    coordinator: int
    costs: tuple[float, ...]  # m²; infinite where it falls back, with all that it is coupled to
    kept: float  # the cost of its current plan


@record
class Choice(NamedTuple):
    """Coordinator to one planner: the order whose decision counts."""

    run: int
    round: int
    vehicle: int
    coordinator: int
    row: int


class Outcome(IntEnum):
    OPTIMAL = 0
    BUDGET_SPENT = 1  # the search was cut short, perhaps before it had found any plan
    KEPT = 2  # nothing beats the current plan
    FAILED = 3  # no plan meets the constraints; only the rules for comparison can fail


@record
class Proposal(NamedTuple):
    """Planner to its plant: the plan for the round's step."""

    run: int
    round: int
    instance: int
    plan: Plan
    outcome: int
    relies_on: tuple[int, ...]  # the paper's rules: void unless these proposals are accepted too
    causes: tuple[Cause, ...]  # what has limited it, the one that binds most first
    cost: float  # m²; infinite where the budget ended before any plan met the constraints
    work: int  # edges tested
    excused: bool = False  # it waits its turn at a passage, for a robot that gets on
    premises: tuple[Premises, ...] = ()  # none or one

    @property
    def is_void(self) -> bool:
        """Under the rules for comparison, not even the current plan need meet the constraints."""
        return self.outcome == Outcome.FAILED or self.cost == math.inf


@record
class Edge(NamedTuple):
    """A coupling, directed from the higher priority to the lower."""

    above: int
    below: int
    weight: float
    sequential: bool


@record
class Schedule(NamedTuple):
    """Coordinator to plants and monitor: the round's coupling graph."""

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
    overruled: int = 0  # of the pairs in `yielding`, those that the prioritizer wanted otherwise
