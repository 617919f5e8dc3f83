# cython: annotation_typing=False
"""Where a plan may end. It may drive through anything that is free.

It ends inside its own way, and short of the way of each vehicle that goes first.
docs/method/progress.md proves that every vehicle then gets on.
"""

from pdmpc_core.messages import Plan
from pdmpc_core.scenario.ways import RUN_UP
from pdmpc_planner.method import traffic
from pdmpc_planner.method.agents import Agent
from pdmpc_planner.method.halts import gates_of
from pdmpc_planner.method.policy import Policy
from pdmpc_planner.method.problem import ControlProblem, Guidance
from pdmpc_planner.search.problem import TerminalSet
from pdmpc_planner.search.way import NOWHERE

GAP = 1  # marks between touching a way and stopping short of it
ACROSS = 0.35  # vehicle widths by which the nose or the tail may be off its way where a plan ends


class OnRoute(Policy):
    """Plans end on their own ways, and nobody gives way."""

    def guide(self, problem: ControlProblem) -> Guidance:
        return on_own_way(problem, Guidance(problem.free_limit))


def on_own_way(problem: ControlProblem, guidance: Guidance) -> Guidance:
    """With the poses up to the limit from which it can drive on, and none that gives up ground."""
    own, profile = problem.own, problem.scenario.profile
    way = own.way
    if problem.roams or problem.scenario.road.open_ground or own.is_past_goal:
        return guidance
    limit, route = guidance.limit, own.route
    end = route.length if route.itinerary.goal else route.goal  # it may stop short, or go on
    stations = way.stations[max(0, int(min(own.end, limit))) : max(0, int(limit) + 2)]
    across = max(ACROSS * profile.breadth, way.aside(own.last_pose, own.end))
    onward = way.station(limit + 1) + 2 * profile.length < end
    if profile.spins:  # it can move off from any pose, and out of a berth that it is in already
        across, onward = across + profile.length / 2, False
        clear = [(v, ground) for v, ground in guidance.keep_clear if not own.place.overlaps(ground)]
        guidance = guidance._replace(keep_clear=clear)
    terminal = TerminalSet(stations, 0.6 * way.spacing, across, onward)
    return Guidance(limit, terminal, *guidance[2:])


def giving_way(problem: ControlProblem) -> Guidance:
    situation, own = problem.situation, problem.own
    way, wish = own.way, problem.free_limit
    if situation.strangers or own.parked:  # it may meet anyone, or nobody expects it
        keeps = bool(situation.strangers) and not (problem.moving or problem.standing)
        return Guidance(min(wish, own.end), blockers=situation.strangers, keeps=keeps)
    line, keep_clear = wish + GAP, []
    blockers: tuple[int, ...] = ()
    for meeting, other in situation.neighbours:
        if not is_minded(own, other):
            continue
        ahead = situation.new_plans.get(other.vehicle, other)
        # Its new plan may never reach its car, so the current one counts too.
        near = dict.fromkeys((other, ahead)) if meeting.coupled and not other.parked else ()
        keep_clear += [(other.vehicle, plan.berth) for plan in near]
        if other.vehicle in situation.give_way:
            ground = ahead.remaining_way
            keep_clear.append((other.vehicle, other.remaining_way))
            keep_clear += [(other.vehicle, plan.departure) for plan in near]
        elif meeting.own_gap >= 0:
            ground = ahead.place
        else:
            continue
        room = (own.route.profile.swing + other.route.profile.swing) / way.spacing
        if NOWHERE != (contact := way.first_contact(ground, own.end, line + room)) < line + room:
            line, blockers = contact - room, (other.vehicle,)
    if situation.early and not own.in_zone:  # it waits so far back that it can cross at speed
        zone = own.route.next_zone(way.station(own.end))
        line = min(line, way.mark(zone - RUN_UP * problem.scenario.profile.length))
    limit = min(wish, max(line - GAP, own.end))
    if blockers and not own.in_zone and is_crowded(problem):
        outside = own.route.before_zone(way.station(limit))
        gate = next(gates_of(problem.scenario, own.plan), None)
        if gate and own.route.next_zone(gate.halt) > outside - own.route.spacing:
            outside = min(outside, gate.halt)
        limit = min(limit, max(way.mark(outside), own.end))
    return Guidance(limit, None, keep_clear, blockers, bides=situation.early)


def is_crowded(problem: ControlProblem) -> bool:
    """Whether it had better wait before a junction than in it.

    One that shunts needs the room, and drivers wait for whoever stands beyond the line.
    """
    shunts = problem.situation.shunts.values()
    return bool(problem.scenario.driver_ids) or any(way.shunt.moves for way in shunts)


def hems_in(problem: ControlProblem, plan: Plan) -> bool:
    """Whether a place that is off its way would be on its departure from the end of a new plan."""
    own, situation = problem.own, problem.situation
    beside = [
        situation.new_plans.get(other.vehicle, other).place
        for meeting, other in situation.neighbours
        if meeting.meets and meeting.own_gap < 0 and other.vehicle not in situation.give_way
    ]
    new = own.after(plan) if beside and plan.trims != own.plan.trims else None
    return new is not None and any(map(new.departure.overlaps, beside))


def is_minded(own: Agent, other: Agent) -> bool:
    """Whether the other's way counts. One that stands or crawls is a barrier, to be passed."""
    slow = other.speed < own.speed and traffic.is_slow(other.speed, other.plan.yaw, own)
    return other.has_way and not slow


def puts_off(problem: ControlProblem, plan: Plan) -> bool:
    """Whether a new plan sets off later than the current one. It could do so in every step."""
    automaton, current = problem.scenario.automaton, problem.own.plan
    hops = 0 < problem.own.speed < automaton.top_speed  # by a timetable of its own
    if automaton.speed(current) or problem.moving or problem.roams or hops:
        return False
    old, new = (
        next((k for k, trim in enumerate(each.trims) if automaton.trims[trim].speed), 0)
        for each in (current, plan)
    )
    return 0 < old < new
