"""A planner's account of what it planned from. No node reads these; they are for users."""

from typing import NamedTuple

from pdmpc_core.messages.vehicles import Obstacle, Plan, VehicleState


class Tick(NamedTuple):
    """The observation for `step`, with the neighbours' plans that the planner heard."""

    run: int
    round: int
    step: int
    vehicle: int
    instance: int  # of the planner that may answer
    coordinator: int  # the instance that may assign
    window: float  # s until the round closes; 0 where it waits for everyone
    expected: int  # how many planners were asked
    time: float  # s of driving at which the pose below holds
    x: float
    y: float
    yaw: float
    own: VehicleState
    neighbours: tuple[VehicleState, ...]  # those near enough to matter
    obstacles: tuple[Obstacle, ...]


class Assignment(NamedTuple):
    """The clearance, with the new plans heard. Any neighbour not named plans in parallel."""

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
