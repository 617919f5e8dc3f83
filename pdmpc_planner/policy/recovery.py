"""The whole policy: the right of way, and what a vehicle does where the proof's assumptions fail.

Its way may be barred by something that stands or crawls, or it may be first and yet unable to move.
Either way it looks for another: round, and else back. It announces that as its way, which then
takes its place in the order like any other.
"""

from collections.abc import Iterator

from pdmpc_core.geometry.convex import Polygons
from pdmpc_core.messages import Outcome, Plan
from pdmpc_core.routing.navigator import Navigator
from pdmpc_core.scenario.ways import OVERDUE, PATIENCE, WAY_BEYOND
from pdmpc_planner.method import traffic
from pdmpc_planner.method.drivers import is_in_traffic
from pdmpc_planner.method.fallback import Decision
from pdmpc_planner.method.navigation import lies_in
from pdmpc_planner.method.policy import Policy
from pdmpc_planner.method.problem import ControlProblem, Guidance
from pdmpc_planner.policy.detours import Barrier, is_needless, way_round
from pdmpc_planner.policy.right_of_way import giving_way, hems_in, is_minded, on_own_way, puts_off
from pdmpc_planner.policy.shunting import Shunter, waited
from pdmpc_planner.safety.constraints import OBSTACLE
from pdmpc_planner.search.shunting import ShuntSearch
from pdmpc_planner.search.way import NOWHERE

RETRY = 3  # steps between two searches for a detour


class RightOfWay(Policy):
    def __init__(self, search: ShuntSearch) -> None:
        self._search = search

    def guide(self, problem: ControlProblem) -> Guidance:
        own, scenario = problem.own, problem.scenario
        if own.plan.off_route:
            return Guidance(own.end, keeps=True)
        if scenario.road.open_ground:
            return Guidance(problem.free_limit)
        guidance = problem.yielding(giving_way(problem))
        barrier = _barrier(problem)
        # One that has stalled stays so, until it has a length to drive up.
        slack = scenario.profile.length / own.way.spacing if own.parked else 1
        if barrier and (stop := _stop_before(problem, barrier)) <= guidance.limit + slack:
            limit = min(stop, guidance.limit)
            guidance = guidance._replace(limit=limit, blockers=(barrier.vehicle,))
        return on_own_way(problem, guidance)

    def recover(
        self, problem: ControlProblem, guidance: Guidance, decision: Decision, navigator: Navigator
    ) -> Decision:
        scenario, own, rests = problem.scenario, problem.own, problem.scenario.automaton.rests
        if own.plan.off_route:
            step = rests(own.plan) and Shunter(problem, self._search, navigator).decide(None)
            return step or decision._replace(shunt=own.shunt, blockers=(own.vehicle,))
        if hems_in(problem, decision.plan):
            decision = problem.solve(_across(guidance, 1 / 2))
            if hems_in(problem, decision.plan) and not rests(own.plan):
                decision = decision._replace(plan=problem.plan, outcome=Outcome.KEPT)
        if puts_off(problem, decision.plan):
            decision = decision._replace(plan=problem.plan, outcome=Outcome.KEPT)
        if problem.roams or own.fixed:
            return decision
        barrier = _barrier(problem) if guidance.blockers else None
        barrier = barrier if barrier and barrier.vehicle in guidance.blockers else None
        plan = _announced(problem, guidance, decision.plan, barrier)
        if not (rests(own.plan) and rests(plan)):
            return decision if plan is decision.plan else decision._replace(plan=plan)
        if scenario.at_goal(plan, problem.situation.task):
            stuck = False
        elif barrier:
            stuck = plan.stalled and _is_barred(problem, barrier, navigator)
        elif _is_cornered(problem, guidance):  # it may take more than one plan to steer back
            if not rests((beside := problem.solve(_across(guidance, 2))).plan):
                return beside
            stuck = _is_cornered(problem, _across(guidance, 2)) or _is_wedged(problem, guidance)
        else:
            stuck = _is_wedged(problem, guidance)
        beyond = _past(problem, guidance) if stuck else None
        step = Shunter(problem, self._search, navigator).decide(beyond)
        if step and step.plan.off_route:
            return step
        return decision._replace(plan=plan, shunt=step.shunt if step else None)


def _announced(
    problem: ControlProblem, guidance: Guidance, plan: Plan, barrier: Barrier | None
) -> Plan:
    """With a detour past the barrier, or stalled before it; or without a detour that is over."""
    scenario, own = problem.scenario, problem.own
    if own.plan.detour and scenario.automaton.rests(own.plan):
        grounds = [ground for _, _, ground in _hindrances(problem)]
        if is_needless(problem, grounds):
            return problem.plan._replace(detour_begin=0.0, detour=())
    if barrier is None:
        over = plan.detour and plan.station >= own.detour_end and lies_in(scenario, plan, own.route)
        return plan._replace(detour_begin=0.0, detour=()) if over else plan
    lasts = _lasts(problem, barrier)
    there = guidance.limit < own.end + 1 or scenario.automaton.rests(plan)
    # Inside a zone it keeps its way while it can hope to drive on, or others would take it.
    stalls = there and not barrier.speed and (lasts or not own.in_zone)
    # It looks once more as it stalls, since it may shunt from then on.
    due = lasts and ((plan.step + plan.vehicle) % RETRY == 0 or (stalls and not own.plan.stalled))
    return (way_round(problem, plan, barrier) if due else None) or plan._replace(stalled=stalls)


def _barrier(problem: ControlProblem) -> Barrier | None:
    """The nearest. What stands beyond the goal is none."""
    if problem.roams or not (hindrances := list(_hindrances(problem))):
        return None
    way, goal = problem.own.way, problem.own.way.mark(problem.own.route.goal)
    inset = -problem.scenario.profile.width / 4  # one that crawls in the next lane is none
    found = [
        Barrier(mark, vehicle, speed)
        for vehicle, speed, ground in hindrances
        if NOWHERE
        != (mark := way.first_contact(ground, way.here, room=inset * (speed > 0)))
        < goal + 2
    ]
    return min(found, default=None)


def _hindrances(problem: ControlProblem) -> Iterator[tuple[int, float, Polygons]]:
    scenario, own, situation = problem.scenario, problem.own, problem.situation
    for vehicle, ground in problem.standing:
        yield vehicle, 0.0, ground
    for other in situation.others:
        if other.parked or (other.speed < own.speed and not is_minded(own, other)):
            yield other.vehicle, other.speed * (not other.parked), other.place
    for car in situation.obstacles:
        if traffic.is_slow(car.speed, car.yaw, own) and not is_in_traffic(scenario, car, own):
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
    return barrier.speed > 0 or barrier.vehicle in lasting or waited(problem) >= PATIENCE


def _is_barred(problem: ControlProblem, barrier: Barrier, navigator: Navigator) -> bool:
    """Whether it is at the head of a queue that will last, or on a road that is blocked."""
    own, others = problem.own, problem.situation.others
    queued = any(other.vehicle == barrier.vehicle and not other.fixed for other in others)
    blocked = not queued or navigator.is_blocked(own.route, own.plan.station)
    return blocked and waited(problem) >= OVERDUE and _lasts(problem, barrier)


def _is_wedged(problem: ControlProblem, guidance: Guidance) -> bool:
    """Whether it goes before all that it meets, and could not move even if they all kept still."""
    own, situation = problem.own, problem.situation
    if (
        waited(problem) < OVERDUE
        or guidance.bides
        or situation.strangers
        or not _means_to_move(problem)
    ):
        return False
    if any(o.vehicle in situation.give_way and is_minded(own, o) for _, o in situation.neighbours):
        return False
    places = [other.place for other in situation.others]
    return problem.stays(guidance) or not problem.moves_among(places, guidance)


def _is_cornered(problem: ControlProblem, guidance: Guidance) -> bool:
    """Whether its way is free, and it could not move even if it were alone."""
    if guidance.blockers or not _means_to_move(problem) or problem.stays(guidance):
        return False
    return not problem.moves_among((), guidance._replace(keep_clear=()))


def _across(guidance: Guidance, factor: float) -> Guidance:
    ends = guidance.terminal
    return guidance._replace(terminal=ends and ends._replace(across=factor * ends.across))


def _means_to_move(problem: ControlProblem) -> bool:
    """One that is slow stands between its hops, and any for traffic or at a stop line."""
    own = problem.own
    hops = own.state.waited * own.speed < 3 * problem.scenario.automaton.shortest_move
    halts = problem.halt < own.plan.station + problem.scenario.profile.length
    return not (hops or halts or own.parked or problem.moving)


def _past(problem: ControlProblem, guidance: Guidance) -> float:
    """The station beyond what holds it up."""
    way, others = problem.own.way, problem.situation.others
    grounds = [*problem.standing, *((other.vehicle, other.place) for other in others)]
    marks = [way.first_contact(g, way.here) for v, g in grounds if v in guidance.blockers]
    return float(way.station(max([way.here, *marks])) + problem.scenario.profile.length)
