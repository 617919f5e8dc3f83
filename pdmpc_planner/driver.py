"""One vehicle's decision in one round: which problem to pose, and what to make of the answer."""

import math
import time
from collections.abc import Mapping, Sequence
from typing import NamedTuple

from pdmpc_core.convex import Polygons
from pdmpc_core.messages import Assignment, Encounter, Obstacle, Outcome, Plan
from pdmpc_core.scenario import Scenario
from pdmpc_planner import constraints, recovery, traffic
from pdmpc_planner.detour import without_finished_detour
from pdmpc_planner.guidance import JAMMED_AFTER, OBSTACLE, Guidance, guide
from pdmpc_planner.outlook import Course, Outlook
from pdmpc_planner.problem import Landing, Problem, Solution
from pdmpc_planner.reference import reference_distances
from pdmpc_planner.search import Search
from pdmpc_planner.way import NOWHERE

LANDING_SHARE = 0.7  # of the room that a lane leaves beside the body
LANDING_TURN = 0.6  # of the full steering angle
PATIENCE = 15  # steps after which a vehicle gives up waiting for room to back into


class Situation(NamedTuple):
    """What a tick told the planner."""

    own: Outlook
    neighbours: Sequence[tuple[Encounter, Outlook]]
    obstacles: Sequence[Obstacle]


class Decision(NamedTuple):
    plan: Plan
    outcome: Outcome
    relies_on: tuple[int, ...] = ()
    blockers: tuple[int, ...] = ()
    cost: float = 0.0
    work: int = 0


class Driver:
    def __init__(self, scenario: Scenario, vehicle: int, search: Search) -> None:
        self._scenario = scenario
        self._search = search
        self._rules = scenario.settings.rules
        self._speed = scenario.missions[vehicle].speed
        self._distances: dict[int, list[float]] = {}
        profile = scenario.profile
        room = min(max(scenario.road.lane_width - profile.width, profile.width / 2), profile.width)
        self._tolerances = LANDING_SHARE * room, LANDING_TURN * profile.max_steering
        self._until = math.inf

    def decide(
        self, situation: Situation, assignment: Assignment, courses: Mapping[int, Course]
    ) -> Decision:
        scenario, own = self._scenario, situation.own
        self._until = time.perf_counter() + assignment.seconds if assignment.seconds else math.inf
        station = own.way.origin + own.way.here * own.way.spacing
        plan = Plan(*own.plan[:7], station, False, False, *own.plan[10:])
        if own.plan.stalled and (own.plan.reverse or scenario.automaton.backs_up(plan)):
            plan = plan._replace(stalled=True)  # or those behind would close up again
        if scenario.automaton.backs_up(plan):
            return Decision(plan, Outcome.KEPT)
        coupled = [other for meeting, other in situation.neighbours if meeting.coupled]
        if self._rules == "paper":
            rules = constraints.published(scenario, coupled, assignment, courses)
        elif self._rules == "previous-plan":
            rules = constraints.previous_plans(coupled, assignment, courses)
        else:
            rules = constraints.reservations(coupled, assignment, courses)
        if own.plan.reverse:
            return self._back_up(situation, plan, rules)
        return self._drive(situation, plan, rules, assignment, courses)

    def _drive(
        self,
        situation: Situation,
        plan: Plan,
        rules: constraints.Constraints,
        assignment: Assignment,
        courses: Mapping[int, Course],
    ) -> Decision:
        scenario, own, way = self._scenario, situation.own, situation.own.way
        if plan.trims[0] not in self._distances:
            distances = reference_distances(scenario.automaton, plan.trims[0], self._speed)
            self._distances[plan.trims[0]] = distances
        distances = self._distances[plan.trims[0]]
        goal = (scenario.route(plan.route).goal - way.origin) / way.spacing
        wish = min(way.here + distances[-1] / way.spacing, goal)
        standing, moving = self._measured(situation)
        guidance = Guidance(wish)
        guided = self._rules in ("reservations", "none") and not scenario.road.open_ground
        if guided:
            guidance = guide(
                scenario, own, wish, situation.neighbours, courses, assignment.give_way, standing
            )
        reference = way.points(distances, guidance.limit)
        problem = self._problem(own, reference, rules, standing + moving)._replace(
            keep_clear=guidance.keep_clear,
            landing=self._landing(own, way.here - 1, guidance.limit + 1) if guided else None,
        )
        if self._stays(own, plan, guidance.limit, distances[-1]):
            solution = Solution(Outcome.KEPT, plan.trims, 0.0, 0)
        else:
            solution = self._solve(problem)
        if solution.outcome == Outcome.FAILED and any(
            map(own.occupancy.overlaps, standing + moving)
        ):
            solution = self._evade(own, rules, standing, solution.work)
        decision = self._decision(plan, solution, rules, guidance.blockers)
        if self._rules == "reservations":
            decision = self._unblock(situation, decision, guidance, standing, assignment.back_up)
            if own.state.waited >= JAMMED_AFTER and not guidance.blockers:
                decision = decision._replace(
                    blockers=self._culprits(decision.plan, problem, rules, situation)
                )
        return decision

    def _stays(self, own: Outlook, plan: Plan, limit: float, free_distance: float) -> bool:
        """Whether it stands and has no move worth making.

        A search would put a small move into the last steps of every plan, and never get to it.
        """
        automaton, way = self._scenario.automaton, own.way
        if automaton.trims[plan.trims[0]].speed:
            return False
        least = min(automaton.shortest_move, free_distance / 2) / way.spacing
        return self._scenario.at_goal(plan) or (
            limit < way.here + least and own.end < way.here + 2 * least
        )

    def _measured(self, situation: Situation) -> tuple[list[Polygons], list[Polygons]]:
        """What stands and what moves, apart from the fleet's plans."""
        scenario = self._scenario
        standing = [scenario.obstacle_polygons] if scenario.obstacles else []
        moving = []
        for obstacle in situation.obstacles if self._rules != "none" else ():
            if traffic.is_standing(scenario, obstacle):
                standing.append(traffic.footprint(scenario, obstacle))
            elif obstacle.id in scenario.vehicles or not traffic.is_following(
                obstacle, situation.own.plan
            ):
                moving.append(traffic.reach(scenario, obstacle))
        return standing, moving

    def _problem(
        self,
        own: Outlook,
        reference: Sequence[tuple[float, float]],
        rules: constraints.Constraints,
        measured: Sequence[Polygons],
    ) -> Problem:
        plan = own.plan
        return Problem(
            start=(plan.x, plan.y, plan.yaw),
            trim=plan.trims[0],
            reference=reference,
            reverse=plan.reverse,
            obstacles=[*rules.obstacles.values(), *measured],
            threats=list(rules.threats.values()),
            reserved=own.occupancy,
            walls=self._scenario.walls(plan),
            known=plan.trims,
            within=own.reach,
        )

    def _landing(self, own: Outlook, low: float, high: float) -> Landing:
        stations = own.way.stations[max(0, math.floor(low)) : max(0, math.floor(high)) + 1]
        across, turned = self._tolerances
        if (
            own.state.waited >= JAMMED_AFTER
        ):  # standing askew, it may need several moves to mend that
            plan, way = own.plan, own.way
            x, y, c, s, yaw_c, yaw_s = way.stations[min(max(round(way.here), 0), way.count - 1)]
            across = max(across, abs((plan.y - y) * c - (plan.x - x) * s) + across / 2)
            turned = max(turned, abs(math.remainder(plan.yaw - math.atan2(yaw_s, yaw_c), math.tau)))
        return Landing(stations, 0.6 * own.way.spacing, across, turned)

    def _solve(self, problem: Problem) -> Solution:
        seconds = 0.0 if self._until == math.inf else max(self._until - time.perf_counter(), 1e-4)
        solution: Solution = self._search.solve(
            problem, self._scenario.settings.planning.budget, seconds
        )
        return solution

    def _decision(
        self,
        plan: Plan,
        solution: Solution,
        rules: constraints.Constraints,
        blockers: tuple[int, ...],
    ) -> Decision:
        outcome, trims, cost, work = solution
        relies_on = rules.relies_on
        if outcome == Outcome.FAILED:
            trims, cost = plan.trims, 0.0
            if self._rules == "reservations" or self._scenario.automaton.rests(plan):
                outcome = Outcome.KEPT
        if outcome == Outcome.KEPT and self._rules == "reservations":
            # Keeping the plan needs nobody's consent, and those who planned after it may count on it.
            relies_on = ()
        return Decision(Plan(*plan[:5], trims, *plan[6:]), outcome, relies_on, blockers, cost, work)

    def _evade(
        self, own: Outlook, rules: constraints.Constraints, standing: list[Polygons], work: int
    ) -> Solution:
        """Something is about to cross the plan and no plan escapes it: stop as soon as possible."""
        here = [(own.plan.x, own.plan.y)] * self._scenario.profile.horizon
        for measured in (standing, []) if standing else ([],):
            solution = self._solve(self._problem(own, here, rules, measured))
            work += solution.work
            if solution.outcome != Outcome.FAILED:
                break
        return solution._replace(work=work)

    def _unblock(
        self,
        situation: Situation,
        decision: Decision,
        guidance: Guidance,
        standing: list[Polygons],
        back_up: bool,
    ) -> Decision:
        """Announce a detour, a stall or a change of gear. Each takes effect in the next round."""
        scenario, own, plan = self._scenario, situation.own, decision.plan
        if guidance.barrier != NOWHERE:
            plan, too_close = recovery.around_barrier(
                scenario,
                own,
                plan,
                guidance.barrier,
                guidance.limited,
                situation.neighbours,
                standing,
            )
            back_up = back_up or too_close
        if plan.detour and guidance.barrier == NOWHERE and not back_up:
            plan = without_finished_detour(scenario, plan)
        if own.state.waited:
            back_up = back_up or recovery.must_make_room(scenario, situation.neighbours)
        if back_up and scenario.automaton.rests(own.plan):
            plan = plan._replace(trims=own.plan.trims, reverse=True)
            return Decision(plan, Outcome.KEPT, (), decision.blockers, 0.0, decision.work)
        return decision if plan is decision.plan else decision._replace(plan=plan)

    def _back_up(
        self, situation: Situation, plan: Plan, rules: constraints.Constraints
    ) -> Decision:
        """Drive back along the way by about one vehicle length."""
        scenario, own, way = self._scenario, situation.own, situation.own.way
        horizon, length = scenario.profile.horizon, scenario.profile.length
        reference = way.points([-length * (h + 1) / horizon for h in range(horizon)], way.count)
        standing, moving = self._measured(situation)
        problem = self._problem(own, reference, rules, standing + moving)._replace(known=())
        behind = self._landing(own, way.here - 8, way.here - 1)
        solution = self._solve(problem._replace(landing=behind))
        decision = self._decision(plan, solution, rules, ())
        if scenario.automaton.rests(decision.plan) and plan.step % PATIENCE:
            # Staying in reverse gear asks those behind to make room.
            return decision._replace(plan=decision.plan._replace(reverse=True))
        return decision

    def _culprits(
        self, plan: Plan, problem: Problem, rules: constraints.Constraints, situation: Situation
    ) -> tuple[int, ...]:
        """Who keeps a vehicle with a clear way from moving: itself, if its pose is a dead end."""
        automaton = self._scenario.automaton
        if not automaton.rests(plan):
            return ()
        parked = [other.occupancy for _, other in situation.neighbours if other.parked]
        fixed = parked + self._measured(situation)[0]
        alone = self._solve(problem._replace(obstacles=fixed, threats=(), keep_clear=()))
        free = plan._replace(trims=alone.trims or plan.trims)
        if automaton.rests(free):
            return () if self._speed == 0 else (plan.vehicle,)
        occupancy = automaton.occupancy(free)
        in_the_way = rules.obstacles | rules.threats
        return tuple(v for v, shapes in in_the_way.items() if occupancy.overlaps(shapes)) or (
            OBSTACLE,
        )
