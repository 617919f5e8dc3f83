"""What has limited a decision. No plan depends on this: it is for whoever asks why."""

import math
from collections.abc import Iterator

from pdmpc_core.geometry.convex import Polygons
from pdmpc_core.messages import Cause, Outcome, Plan
from pdmpc_core.messages.causes import VEHICLES
from pdmpc_planner.method.fallback import Decision
from pdmpc_planner.method.halts import gates_of
from pdmpc_planner.method.problem import ControlProblem, Guidance
from pdmpc_planner.safety.constraints import OBSTACLE
from pdmpc_planner.search.way import NOWHERE

# In vehicle lengths. What the plan would touch if it were so much further on is in its way.
NUDGES = 0.5, 1.5


def causes(problem: ControlProblem, guidance: Guidance, decision: Decision) -> tuple[Cause, ...]:
    """The one that binds most comes first. There is none on a free, straight road."""
    own, plan, automaton = problem.own, decision.plan, problem.scenario.automaton
    spent = decision.outcome == Outcome.BUDGET_SPENT and plan.trims == own.plan.trims
    if decision.is_void or decision.complaint or spent:
        return (Cause("search"),)
    if plan.off_route:
        return *_on_its_moves(problem, decision), Cause("shunt")
    if own.fixed:
        return (Cause("speed"),)
    if automaton.stands(plan) and not automaton.rests(plan):
        return (Cause("turn"),)
    found = list(_at_the_limit(problem, guidance)) if problem.is_held(guidance.limit) else []
    if not (found or problem.falls_short(plan)):
        return ()
    if not found and plan.trims == problem.situation.promise:
        return (_of_its_own(problem, plan),)
    poses = automaton.path(plan)[1:]
    binds = bool(found) and problem.reaches(poses[-1], guidance.limit)
    # Of one that drives up to a limit, only what would stop it there as well counts.
    first = len(poses) - 1 if binds and automaton.trims[plan.trims[1]].speed else 0
    suspects = _suspects(problem, guidance)
    for nudge in NUDGES:
        sizes = nudge * automaton.profile.length, automaton.profile.margin
        nudged = {
            kind: own.way.beyond(poses[step:], step, *sizes)
            for kind, step in (("reservation", first), ("right_of_way", len(poses) - 1))
        }
        touched = [_blaming(problem, v, k) for v, k, it in suspects if nudged[k].overlaps(it)]
        if binds or touched:
            return _once_each([*found * binds, *touched])
    if suspects and problem.situation.promise and not found:
        return _once_each([_blaming(problem, v, kind) for v, kind, _ in suspects])
    return tuple(found) if found and automaton.rests(plan) else (_of_its_own(problem, plan),)


def _once_each(found: list[Cause]) -> tuple[Cause, ...]:
    first: dict[object, Cause] = {}
    for cause in found:
        first.setdefault(cause.other if cause.kind in VEHICLES else cause, cause)
    return tuple(first.values())


def _at_the_limit(problem: ControlProblem, guidance: Guidance) -> Iterator[Cause]:
    """Whoever has ended the reference early."""
    own, situation, way = problem.own, problem.situation, problem.own.way
    if guidance.blockers:
        yield from (_blaming(problem, blocker, "right_of_way") for blocker in guidance.blockers)
    elif way.mark(problem.halt) <= guidance.limit + 1:
        gates = gates_of(problem.scenario, own.plan)
        if gate := next((x for x in gates if abs(x.halt - problem.halt) < way.spacing), None):
            light = gate.line.light if gate.line.light in situation.signals else None
            yield Cause("stop_sign") if light is None else Cause("light", light)
        elif situation.waits_for:
            yield Cause("passage", situation.waits_for)
        elif situation.obstacles:
            yield _obstacle(problem)
    elif way.mark(own.route.goal) <= guidance.limit + 1:
        yield Cause("goal")
    elif situation.early:
        crossing = [m for m, _ in situation.neighbours if m.crossing and m.own_gap < 0]
        earlier = [m for m in crossing if m.other in situation.give_way]
        if last := max(earlier, key=lambda meeting: meeting.other_clear, default=None):
            yield Cause("timetable", last.other)


def _suspects(problem: ControlProblem, guidance: Guidance) -> list[tuple[int, str, Polygons]]:
    """All that rules out its promise, which it would drive alone; without one, any plan."""
    own, constraints, promise = problem.own, problem.constraints, problem.situation.promise
    automaton, wish, end = problem.scenario.automaton, own.reach, own.reach
    if promise:
        wished = own.plan._replace(trims=promise)
        wish = end = automaton.occupancy(wished)
        if not problem.is_held(guidance.limit):
            end = problem.scenario.footprint(automaton.last_pose(wished))
    grounds = *constraints.obstacles, *constraints.threats, *problem.standing, *problem.moving
    return [(v, "reservation", ground) for v, ground in grounds if wish.overlaps(ground)] + [
        (v, "right_of_way", ground) for v, ground in guidance.keep_clear if end.overlaps(ground)
    ]


def _blaming(problem: ControlProblem, other: int, kind: str) -> Cause:
    situation = problem.situation
    if other == OBSTACLE:
        return _obstacle(problem)
    if other in situation.strangers:
        return Cause("unheard", other)
    if other not in situation.sighted:
        return Cause("traffic", other)
    meeting, it = next((x for x in situation.neighbours if x[0].other == other), (None, None))
    if meeting and it and it.has_way:
        ahead = meeting.own_gap >= 0 and math.cos(it.plan.yaw - problem.plan.yaw) > 0
    else:
        ahead = bool(it) or other in dict(problem.standing)
    if ahead:
        return Cause("ahead", other)
    return Cause(kind if other in situation.give_way else "reservation", other)


def _obstacle(problem: ControlProblem) -> Cause:
    """The nearest on its way of all that is not of the fleet."""
    situation, way = problem.situation, problem.own.way
    grounds = [
        *((Cause("obstacle"), polygons) for polygons in problem.static),
        *((Cause("closed"), edge) for edges in situation.closed_ground for edge in edges),
        *(
            (
                Cause("obstacle") if car.is_added else Cause("traffic", car.id),
                Polygons([car.outline]),
            )
            for car in situation.obstacles
            if car.id not in situation.sighted
        ),
    ]
    room = problem.scenario.profile.way_room
    marks = [(way.first_contact(ground, way.here, room=room), cause) for cause, ground in grounds]
    return min((pair for pair in marks if pair[0] != NOWHERE), default=(0, Cause("obstacle")))[1]


def _on_its_moves(problem: ControlProblem, decision: Decision) -> Iterator[Cause]:
    """Those for which a shunt waits."""
    automaton, shunt = problem.scenario.automaton, decision.shunt
    if shunt and shunt.moves and automaton.rests(decision.plan):
        ground = Polygons.lasting([automaton.occupancy(shunt.moves[0])])
        others = problem.situation.others
        yield from (
            Cause("ahead", other.vehicle) for other in others if ground.overlaps(other.place)
        )


def _of_its_own(problem: ControlProblem, plan: Plan) -> Cause:
    if problem.roams:
        return Cause("problem")
    if problem.intention:  # it has slowed down for traffic that it foresees
        return _obstacle(problem)
    hops = problem.own.speed < problem.scenario.automaton.top_speed
    return Cause(
        "speed" if hops and not problem.scenario.automaton.trims[plan.trims[1]].speed else "bend"
    )
