# cython: annotation_typing=False, auto_pickle=True
"""What follows from one vehicle's plan: where it will be, can be and wants to be."""

import math

from pdmpc_core.caching import cached_in_first_argument
from pdmpc_core.geometry import Pose
from pdmpc_core.geometry.convex import Polygons
from pdmpc_core.messages import Encounter, Plan, Shunt, Status, VehicleState
from pdmpc_core.road.route import ARRIVED_WITHIN
from pdmpc_core.scenario import Scenario
from pdmpc_core.scenario.passage import CLEARING, passage
from pdmpc_core.scenario.ways import WAY_BEYOND, way_end
from pdmpc_core.vehicle.automaton import Automaton
from pdmpc_core.vehicle.sweeps import padded
from pdmpc_planner.search.runways import towards
from pdmpc_planner.search.way import Way

SHORTEST_WAY = 0.4  # of the look-ahead, for a slow vehicle
SLIP = 8  # marks by which a plan may end behind its start


def way_of(
    scenario: Scenario, plan: Plan, begin: float, distance: float, pose: Pose | None = None
) -> Way:
    """The plan's route and detour from the station `begin` on."""
    route = scenario.of(plan.vehicle).route(plan)
    return Way(route, begin, pose, distance, route.profile, plan.detour_begin, plan.detour)


class Reservation:
    """The ground of a plan, and of the way that remains beyond it."""

    def __init__(
        self, scenario: Scenario, plan: Plan, way: Way, until: float, shunt: Shunt | None
    ) -> None:
        automaton = scenario.automaton
        self.plan = plan
        self.way = way
        self.until = until  # the mark at which the remaining way ends
        self.shunt = shunt
        self.scenario = scenario  # of its type
        self.occupancy = automaton.occupancy(plan)
        x, y, _ = self.last_pose = automaton.last_pose(plan)
        self.place = automaton.occupancy_polygons.arranged((0,), [self.last_pose])  # at rest
        self.end = way.locate(x, y, way.here - SLIP, way.count)  # as a mark
        self._remaining_way: Polygons | None = None
        self._berth: Polygons | None = None
        self._departure: Polygons | None = None

    @property
    def remaining_way(self) -> Polygons:
        """The place, and from there its route or the moves of its shunt."""
        if self._remaining_way is None:
            if self.plan.off_route:
                moves = self.shunt.moves if self.shunt else ()
                ahead = list(map(self.scenario.automaton.occupancy, moves))
            else:
                ahead = [self.way.ground(self.end, self.until, self.scenario.profile.way_room)]
            self._remaining_way = Polygons.lasting([self.place, *ahead])
        return self._remaining_way

    @property
    def berth(self) -> Polygons:
        """The place, with the room around it that the vehicle needs to move off."""
        if self._berth is None:
            self._berth = _berth(self.scenario.automaton).moved(self.last_pose)
        return self._berth

    @property
    def departure(self) -> Polygons:
        """The ground on which it steers from its place to its way, a length further on."""
        if self._departure is None:
            self._departure = _departure(self)
        return self._departure


def _departure(reserved: Reservation) -> Polygons:
    way, automaton = reserved.way, reserved.scenario.automaton
    if automaton.spinning:  # it can turn to face its way first
        return reserved.berth
    x, y = way.point(reserved.end + automaton.profile.length / way.spacing)
    return towards(automaton, reserved.last_pose, x, y).occupancy.moved(reserved.last_pose)


@cached_in_first_argument(maxsize=1)
def _berth(automaton: Automaton) -> Polygons:
    return Polygons([padded(automaton.profile, automaton.profile.way_room)])


class Agent(Reservation):
    """A vehicle with its current plan and its reachable set."""

    def __init__(
        self,
        scenario: Scenario,
        state: VehicleState,
        speed: float = math.inf,
        shunt: Shunt | None = None,
        age: int = 0,
    ) -> None:
        """One that was last heard `age` steps ago may have another plan by now."""
        scenario = scenario.of(state.plan.vehicle)
        plan, top = state.plan, scenario.automaton.top_speed
        self.speed = min(speed, top)  # on a free road
        until = way_end(scenario, plan, self.speed, age)
        distance = until - plan.station + WAY_BEYOND * scenario.profile.length
        if scenario.profile.kind != "road":  # at a crawl, most of that would be a minute ahead
            distance = max(distance, scenario.look_ahead * max(self.speed / top, SHORTEST_WAY))
        way = way_of(scenario, plan, plan.station, distance, plan.pose)
        self.fixed = self.speed == 0
        # It will stay where its plan ends, unless it shunts.
        self.parked = self.fixed or plan.stalled or state.status == Status.SILENT
        self.has_way = not self.parked or bool(plan.off_route and shunt and shunt.moves)
        super().__init__(scenario, plan, way, -1.0 if self.parked else way.mark(until), shunt)
        self.state = state
        self.age = age
        self.vehicle = plan.vehicle
        self.route = scenario.route(plan)
        self._reach: Polygons | None = None
        self._unclipped: Polygons | None = None
        self._unannounced: Plan | None = None
        self._passage: list[float] | None = None
        self.heading = math.cos(plan.yaw), math.sin(plan.yaw)
        self.met: dict[int, tuple[VehicleState, Encounter | None]] = {}  # by the other's id
        self._next: dict[Plan, Reservation] = {}
        self._promised: dict[tuple[int, ...], Polygons] = {}

    @property
    def unannounced(self) -> Plan:
        """The current plan, without what it announced for this round."""
        if self._unannounced is None:
            plan, station = self.plan, self.way.station(self.way.here)
            stalled = plan.off_route
            self._unannounced = plan._replace(station=station, reverse=False, stalled=stalled)
        return self._unannounced

    @property
    def is_past_goal(self) -> bool:
        """Whether it is a robot that has to turn round and drive back along its route."""
        profile, beyond = self.route.profile, self.plan.station - self.route.goal
        return profile.spins and beyond > ARRIVED_WITHIN * profile.length

    @property
    def in_zone(self) -> bool:
        """Whether its plan ends in a conflict zone."""
        return bool(self.route.in_zone[self.route.index(self.way.station(self.end))])

    def seconds_to(self, mark: float) -> float:
        """How soon it can be there on a free road."""
        way = self.way
        if self.scenario.profile.kind != "road" or not self.speed:
            return float((mark - way.here) * way.spacing / self.speed) if self.speed else math.inf
        if self._passage is None:
            self._passage = passage(self.scenario, self.unannounced, self.speed, way.count)
        times, marks = self._passage, max(mark - way.here - 1, 0.0)
        k = min(int(marks), len(times) - 2)
        return float(times[k] + (marks - k) * (times[k + 1] - times[k]))

    @property
    def arrival(self) -> float:
        """How soon a car of the kind `road` can be amid the next zone on its way; or else -1."""
        way, route, profile = self.way, self.route, self.scenario.profile
        if profile.kind != "road" or self.parked:
            return -1.0
        entry = route.before_zone(route.next_zone(way.station(way.here) - profile.length))
        if way.mark(entry) > self.until or not route.in_zone[route.index(entry + route.spacing)]:
            return -1.0
        return self.seconds_to(way.mark(entry + CLEARING * profile.length))

    @property
    def detour_end(self) -> float:
        return self.plan.detour_begin + len(self.plan.detour) * self.route.spacing

    @property
    def reach(self) -> Polygons:
        if self._reach is None:
            self._reach = self.scenario.reach(self.plan, self.occupancy)
        return self._reach

    @property
    def bound(self) -> Polygons:
        """Holds the reachable set. Clipping that is dear, and most neighbours are clear without."""
        if self._reach is not None:
            return self._reach
        if self._unclipped is None:
            self._unclipped = self.scenario.reach(self.plan, self.occupancy, clipped=False)
        return self._unclipped

    def after(self, plan: Plan) -> Reservation | None:
        """The ground of the vehicle's new plan, or None if that is not a sound successor."""
        known = self._next.get(plan)
        if known is None:
            if not (plan.continues(self.plan) and self.scenario.is_sound(plan)):
                return None
            if plan.trims == self.plan.trims:
                return self
            known = Reservation(self.scenario, plan, self.way, self.until, self.shunt)
            self._next[plan] = known
        return known

    def promised(self, trims: tuple[int, ...]) -> Polygons:
        if trims not in self._promised:
            self._promised[trims] = self.scenario.automaton.promised(self.plan, trims)
        return self._promised[trims]


class Agents:
    """Remembers each vehicle's latest agent, so that planners in one process share the work."""

    def __init__(self, scenario: Scenario) -> None:
        self._scenario = scenario
        self._latest: dict[int, Agent] = {}

    def of(self, state: VehicleState, speed: float, shunt: Shunt | None) -> Agent | None:
        """None if the state is not sound."""
        scenario = self._scenario.of(state.plan.vehicle)
        agent, top = self._latest.get(state.plan.vehicle), scenario.automaton.top_speed
        if agent is None or (agent.state, agent.speed, agent.shunt) != (
            state,
            min(speed, top),
            shunt,
        ):
            if not (scenario.is_sound(state.plan) and 0 <= state.waited < math.inf and speed >= 0):
                return None
            agent = self._latest[state.plan.vehicle] = Agent(scenario, state, speed, shunt)
        return agent
