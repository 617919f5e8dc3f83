"""What a vehicle goes by in choosing where to drive."""

import math
from collections.abc import Collection, Mapping, Sequence
from typing import NamedTuple

from pdmpc_core.geometry.convex import Polygons
from pdmpc_core.messages import Encounter, Obstacle, Shunt, Signal, Task
from pdmpc_core.records import record
from pdmpc_core.road.route import Route
from pdmpc_planner.method.agents import Agent, Reservation
from pdmpc_planner.safety.closed_ground import ClosedGround
from pdmpc_planner.safety.constraints import Ground


@record
class Shunting(NamedTuple):
    """Another vehicle's shunt."""

    shunt: Shunt
    ground: Polygons  # of all its moves


@record
class AmongDrivers(NamedTuple):
    """What follows from the attentive drivers around a vehicle."""

    sets: Sequence[Ground] = ()  # those of their reachable sets that a plan can touch
    limit: float = math.inf  # the station at which its plan is to end
    blocker: int = 0  # for whom


@record
class Situation(NamedTuple):
    """Its neighbours' plans may be guesses."""

    own: Agent
    task: Task
    neighbours: Sequence[tuple[Encounter, Agent]] = ()
    obstacles: Sequence[Obstacle] = ()  # all that follows no plan
    others: Sequence[Agent] = ()  # all in sight, also those that it has no encounter with
    blockages: tuple[Obstacle, ...] = ()
    shunts: Mapping[int, Shunting] = {}  # of the others, those without a plan too
    strangers: tuple[int, ...] = ()  # in sight, and not heard for so long that they may be anywhere
    give_way: Collection[int] = ()  # the neighbours that go first
    new_plans: Mapping[int, Reservation] = {}  # of this round, by vehicle
    parked: Mapping[int, Polygons] = {}  # vehicles that stand and do not plan
    closed: tuple[int, ...] = ()  # lanelets
    closed_ground: ClosedGround = ClosedGround()
    added: Sequence[Obstacle] = ()  # by commands, and clear of its plan
    sighted: Collection[int] = ()  # the vehicles of the fleet nearby, those without a plan too
    intention: tuple[int, ...] = ()  # what is left of its last one
    promise: tuple[int, ...] = ()  # that it has made in this round
    signals: Mapping[int | None, Signal] = {}  # by light
    halt: float = math.inf  # the station at which to wait for a light, a sign or drivers' queue
    drivers: AmongDrivers = AmongDrivers()
    early: bool = False  # it would reach its next junction before its turn
    emergency: bool = False  # it is to stop
    refuge: Route | None = None  # that it has to take, or keep to, while it makes way for another
    waits_for: int = 0  # the robot for which it halts before a passage

    def cleared(
        self,
        give_way: Collection[int],
        new_plans: Mapping[int, Reservation],
        parked: Mapping[int, Polygons],
    ) -> "Situation":
        if not parked:
            return self._replace(give_way=give_way, new_plans=new_plans)
        return self._replace(
            neighbours=[(m, other) for m, other in self.neighbours if other.vehicle not in parked],
            others=[other for other in self.others if other.vehicle not in parked],
            strangers=tuple([vehicle for vehicle in self.strangers if vehicle not in parked]),
            give_way=give_way,
            new_plans=new_plans,
            parked=parked,
        )
