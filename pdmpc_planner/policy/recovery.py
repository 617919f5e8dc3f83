"""The whole policy: the right of way, and what a vehicle does where the proof's assumptions fail.

Its way may be barred by something that stands or crawls, or it may be first and yet unable to move.
Either way it looks for another: round, and else back. It announces that as its way, which then
takes its place in the order like any other.
"""

import math
from collections.abc import Iterator
from typing import NamedTuple

from pdmpc_core.geometry.convex import Polygons
from pdmpc_core.routing.navigator import Navigator
from pdmpc_core.scenario.ways import OVERDUE, PATIENCE, WAY_BEYOND, K
from pdmpc_planner.method import traffic
from pdmpc_planner.method.fallback import Decision
from pdmpc_planner.method.navigation import lies_in
from pdmpc_planner.method.policy import Policy
from pdmpc_planner.method.problem import ControlProblem, Guidance
from pdmpc_planner.method.way import NOWHERE
from pdmpc_planner.policy.detours import way_round
from pdmpc_planner.policy.right_of_way import giving_way, on_own_way
from pdmpc_planner.policy.shunting import Shunter
from pdmpc_planner.safety.constraints import OBSTACLE
from pdmpc_planner.search.shunting import ShuntSearch

RETRY = 3  # steps between two searches for a detour
DITHER = K("DITHER", 1)


class Barrier(NamedTuple):
    """What is in the way, and will not get out of it soon."""

    mark: int
    vehicle: int
    speed: float = 0.0


class RightOfWay(Policy):
    def __init__(self, search: ShuntSearch) -> None:
        self._search = search

    def guide(self, problem: ControlProblem) -> Guidance:
        own, scenario = problem.own, problem.scenario
        # A search may put off a move in each step, such as by turning the wheels to and fro.
        late = DITHER and _waited(problem) >= OVERDUE and not scenario.automaton.rests(own.plan)
        if own.plan.off_route or (late and not problem.moving and not problem.roams):
            return Guidance(own.end, keeps=True)
        if scenario.road.open_ground:
            return Guidance(problem.free_limit)
        guidance = giving_way(problem)
        barrier = _barrier(problem)
        if barrier and (stop := _stop_before(problem, barrier)) <= guidance.limit + 1:
            guidance = guidance._replace(
                limit=min(stop, guidance.limit), blockers=(barrier.vehicle,)
            )
        return on_own_way(problem, guidance)

    def recover(
        self, problem: ControlProblem, guidance: Guidance, decision: Decision, navigator: Navigator
    ) -> Decision:
        scenario, own, plan = problem.scenario, problem.own, decision.plan
        if plan.off_route:
            return Shunter(problem, self._search, navigator).carry_on()
        if problem.roams or own.fixed:
            return decision
        barrier = _barrier(problem) if guidance.blockers else None
        barrier = barrier if barrier and barrier.vehicle in guidance.blockers else None
        passes = barrier is not None and _lasts(problem, barrier)
        if barrier:
            due = passes and (plan.step + plan.vehicle) % RETRY == 0
            detour = due and way_round(problem, plan, barrier.mark, barrier.speed)
            plan = detour or plan._replace(
                stalled=not barrier.speed and guidance.limit < own.end + 1
            )
        elif plan.detour and plan.station >= own.detour_end and lies_in(scenario, plan, own.route):
            plan = plan._replace(detour_begin=0.0, detour=())
        if not (scenario.automaton.rests(own.plan) and scenario.automaton.rests(plan)):
            return decision._replace(plan=plan)

        shunter = Shunter(problem, self._search, navigator)
        shunting = shunter.make_room()
        if shunting is None and not scenario.at_goal(plan, problem.situation.task):
            if plan.stalled and passes and _is_barred(problem, guidance, navigator):
                shunting = shunter.get_going(guidance.blockers, blocked=True)
            elif not barrier and _is_wedged(problem, guidance):
                shunting = shunter.get_going(guidance.blockers, blocked=False)
        if shunting and shunting.plan.off_route:
            return shunting
        failed = shunting.shunt if shunting else own.shunt
        return decision._replace(plan=plan, shunt=failed if failed and not failed.moves else None)


def _waited(problem: ControlProblem) -> int:
    return round(problem.own.state.waited / problem.scenario.profile.step_time)


def _barrier(problem: ControlProblem) -> Barrier | None:
    """The nearest. What stands beyond the goal is none."""
    if problem.roams:
        return None
    way, goal = problem.own.way, problem.own.way.mark(problem.own.route.goal)
    found = [
        Barrier(mark, vehicle, speed)
        for vehicle, speed, ground in _hindrances(problem)
        if NOWHERE != (mark := way.first_contact(ground, way.here)) < goal + 2
    ]
    return min(found, default=None)


def _hindrances(problem: ControlProblem) -> Iterator[tuple[int, float, Polygons]]:
    own, situation = problem.own, problem.situation
    yield from ((vehicle, 0.0, ground) for vehicle, ground in problem.standing)
    for other in situation.others:
        if other.parked:
            yield other.vehicle, 0.0, other.place
        elif other.speed < own.speed and traffic.is_slow(other.speed, other.plan.yaw, own):
            yield other.vehicle, other.speed, other.place
    for car in situation.obstacles:
        if traffic.is_slow(car.speed, car.yaw, own):
            yield max(car.id, OBSTACLE), car.speed, traffic.footprint(car)


def _stop_before(problem: ControlProblem, barrier: Barrier) -> float:
    """With room to pull out and, unless that moves, outside the zones."""
    own, way = problem.own, problem.own.way
    stop = way.station(barrier.mark) - WAY_BEYOND * problem.scenario.profile.length
    outside = way.mark(own.route.before_zone(stop))
    return float(
        max(way.mark(stop) if barrier.speed else outside, min(own.end, way.mark(stop)), way.here)
    )


def _lasts(problem: ControlProblem, barrier: Barrier) -> bool:
    """A car that was halted or that shunts is soon gone, and passing it only crowds it in."""
    situation = problem.situation
    lasting = {OBSTACLE, *(blockage.id for blockage in situation.blockages)}
    lasting.update(other.vehicle for other in situation.others if other.fixed)
    return barrier.speed > 0 or barrier.vehicle in lasting or _waited(problem) >= PATIENCE


def _is_barred(problem: ControlProblem, guidance: Guidance, navigator: Navigator) -> bool:
    """Whether it has found no way round, at the head of a queue or on a road that is blocked."""
    own, others = problem.own, problem.situation.others
    queued = any(o.vehicle in guidance.blockers and not o.fixed for o in others)
    blocked = not queued or navigator.is_blocked(own.route, own.plan.station)
    return _waited(problem) >= OVERDUE and blocked


def _is_wedged(problem: ControlProblem, guidance: Guidance) -> bool:
    """Whether it goes before all that it meets, and could not move even if they all kept still."""
    own, situation = problem.own, problem.situation
    hop = problem.scenario.automaton.shortest_move / (own.speed or math.inf)
    if _waited(problem) < OVERDUE or own.state.waited < 3 * hop or problem.moving:
        return False
    places = [other.place for other in situation.others]
    first = not situation.strangers and all(
        meeting.heard and (other.parked or other.vehicle not in situation.give_way)
        for meeting, other in situation.neighbours
    )
    return first and (problem.stays(guidance) or not problem.moves_among(places, guidance))
