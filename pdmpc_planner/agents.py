"""What follows from one vehicle's plan: where it will be, can be and wants to be."""

import math
from collections.abc import Collection, Mapping, Sequence
from functools import cached_property, lru_cache
from typing import NamedTuple

from pdmpc_core.geometry import Pose
from pdmpc_core.geometry.convex import Polygons
from pdmpc_core.geometry.shapes import box
from pdmpc_core.messages import Encounter, Obstacle, Plan, Shunt, Task, VehicleState
from pdmpc_core.scenario import Scenario
from pdmpc_core.vehicle.profile import Profile
from pdmpc_core.vehicle.stopping import free_distance
from pdmpc_planner.way import Way

CLAIM_ROOM = 0.2  # vehicle widths to either side, since plans follow a way only roughly
NOSE_ROOM = 0.3  # vehicle widths ahead of one that is to move off
SHORTEST_WAY = 0.4  # of the look-ahead, for a slow vehicle
WAY_BEYOND = 3  # vehicle lengths beyond where a vehicle of the kind `road` could stop gently
SLIP = 8  # marks by which a plan may end behind its start


def way_of(
    scenario: Scenario, plan: Plan, begin: float, distance: float, pose: Pose | None = None
) -> Way:
    """The plan's route and detour from the station `begin` on."""
    route = scenario.route(plan)
    return Way(route, begin, pose, distance, scenario.profile, plan.detour_begin, plan.detour)


class Reservation:
    """The ground of a plan."""

    def __init__(self, scenario: Scenario, plan: Plan, way: Way) -> None:
        automaton = scenario.automaton
        maneuvers = automaton.maneuvers(plan.trims)
        poses = automaton.chain(plan.pose, maneuvers)
        self.plan = plan
        self.way = way
        self._scenario = scenario
        self.occupancy = automaton.occupancy_polygons.arranged(maneuvers, poses)
        self.place = automaton.occupancy_polygons.arranged((0,), poses[-1:])  # at rest, at the end
        x, y, _ = self._last_pose = poses[-1]
        self.end = way.locate(x, y, way.here - SLIP, way.count)  # as a mark

    @cached_property
    def claim(self) -> Polygons:
        """The way beyond the plan's end."""
        profile = self._scenario.profile
        claim: Polygons = self.way.claim(self.end, profile.margin + CLAIM_ROOM * profile.width)
        return claim

    @cached_property
    def berth(self) -> Polygons:
        """The place, and the room around it that the vehicle needs to move off."""
        return Polygons.lasting([_berth(self._scenario.profile).arranged((0,), (self._last_pose,))])


@lru_cache(maxsize=1)
def _berth(profile: Profile) -> Polygons:
    nose, side = NOSE_ROOM * profile.width, CLAIM_ROOM * profile.width
    length, width = profile.length + 2 * profile.margin, profile.width + 2 * profile.margin
    return Polygons([box((nose / 2, 0.0, 0.0), length + nose, width + 2 * side)])


class Agent(Reservation):
    """A vehicle with its current plan and its reachable set."""

    def __init__(self, scenario: Scenario, state: VehicleState, speed: float = math.inf) -> None:
        plan, top = state.plan, scenario.automaton.top_speed
        self.speed = min(speed, top)  # on a free road
        distance = scenario.look_ahead * max(self.speed / top, SHORTEST_WAY)
        if scenario.profile.kind == "road":  # at a crawl, most of that would be a minute ahead
            speed = max(scenario.automaton.trims[trim].speed for trim in plan.trims)
            distance = free_distance(scenario.profile, speed) + WAY_BEYOND * scenario.profile.length
        super().__init__(scenario, plan, way_of(scenario, plan, plan.station, distance, plan.pose))
        self.state = state
        self.vehicle = plan.vehicle
        self.fixed = self.speed == 0
        self.parked = self.fixed or plan.stalled  # it will stay where its plan ends
        self._reach: Polygons | None = None
        self._unclipped: Polygons | None = None
        self.heading = math.cos(plan.yaw), math.sin(plan.yaw)
        self.met: dict[int, tuple[VehicleState, Encounter | None]] = {}  # by the other's id
        self._next: dict[Plan, Reservation] = {}
        self._promised: dict[tuple[int, ...], Polygons] = {}

    @property
    def reach(self) -> Polygons:
        if self._reach is None:
            self._reach = self._scenario.reach(self.plan, self.occupancy)
        return self._reach

    @property
    def bound(self) -> Polygons:
        """Holds the reachable set. Clipping that is dear, and most neighbours are clear without."""
        if self._reach is None and self._unclipped is None:
            self._unclipped = self._scenario.reach(self.plan, self.occupancy, clipped=False)
        return self._reach or self._unclipped or self.reach

    def after(self, plan: Plan) -> Reservation | None:
        """The ground of the vehicle's new plan, or None if that is not a sound successor."""
        if plan not in self._next:
            if not (plan.continues(self.plan) and self._scenario.is_sound(plan)):
                return None
            if plan.trims == self.plan.trims:
                return self
            self._next[plan] = Reservation(self._scenario, plan, self.way)
        return self._next[plan]

    def promised(self, trims: tuple[int, ...]) -> Polygons:
        if trims not in self._promised:
            self._promised[trims] = self._scenario.automaton.promised(self.plan, trims)
        return self._promised[trims]


class Claim(NamedTuple):
    """Another vehicle's shunt."""

    shunt: Shunt
    ground: Polygons  # of all its moves


class Situation(NamedTuple):
    """What a vehicle goes by in choosing where to drive. Its neighbours' plans may be guesses."""

    own: Agent
    task: Task
    neighbours: Sequence[tuple[Encounter, Agent]]
    obstacles: Sequence[Obstacle]
    others: Sequence[Agent] = ()  # all in sight, also those that it has no encounter with
    blockages: tuple[Obstacle, ...] = ()
    shunt: Shunt | None = None  # its own, as of its last decision
    claims: Mapping[int, Claim] = {}
    new_plans: Mapping[int, Reservation] = {}  # of this round, by vehicle
    parked: Mapping[int, Polygons] = {}  # vehicles that stand and do not plan
    closed: tuple[int, ...] = ()  # lanelets
    closed_ground: Sequence[Polygons] = ()  # the edges of what it keeps off, or brakes for
    sighted: Collection[int] = ()  # the vehicles of the fleet nearby, those without a plan too
    intention: tuple[int, ...] = ()  # what is left of its last one

    def updated(
        self, new_plans: Mapping[int, Reservation], parked: Mapping[int, Polygons]
    ) -> "Situation":
        if not parked:
            return self._replace(new_plans=new_plans)
        return self._replace(
            neighbours=[(m, other) for m, other in self.neighbours if other.vehicle not in parked],
            others=[other for other in self.others if other.vehicle not in parked],
            new_plans=new_plans,
            parked=parked,
        )


class Agents:
    """Remembers each vehicle's latest agent, so that planners in one process share the work."""

    def __init__(self, scenario: Scenario) -> None:
        self._scenario = scenario
        self._latest: dict[int, Agent] = {}

    def of(self, state: VehicleState, speed: float) -> Agent | None:
        """None if the state is not sound."""
        agent, top = self._latest.get(state.plan.vehicle), self._scenario.automaton.top_speed
        if agent is None or agent.state != state or agent.speed != min(speed, top):
            if not (
                self._scenario.is_sound(state.plan) and 0 <= state.waited < math.inf and speed >= 0
            ):
                return None
            agent = self._latest[state.plan.vehicle] = Agent(self._scenario, state, speed)
        return agent
