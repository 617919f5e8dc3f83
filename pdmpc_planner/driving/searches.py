"""The search problems that one vehicle may pose in one round. All obey the same constraints."""

import math
import time
from collections.abc import Sequence

from pdmpc_core.geometry.convex import Polygons
from pdmpc_core.messages import Outcome
from pdmpc_core.scenario import Scenario
from pdmpc_planner.agents import Situation
from pdmpc_planner.constraints import Constraints
from pdmpc_planner.driving import traffic
from pdmpc_planner.driving.guidance import JAMMED_AFTER, OBSTACLE, Guidance
from pdmpc_planner.search.astar import Search
from pdmpc_planner.search.problem import Problem, Solution, TerminalSet

LANDING_SHARE = 0.7  # of the room that a lane leaves beside the body
LANDING_TURN = 0.6  # of the full steering angle
ROLLING_TURN = 0.35  # the same for a vehicle that cannot steer until it rolls

Reference = Sequence[tuple[float, float]]


class Searches:
    def __init__(
        self,
        scenario: Scenario,
        search: Search,
        situation: Situation,
        rules: Constraints,
        seconds: float,
    ) -> None:
        """All searches together get `seconds`, unless that is 0."""
        self._scenario = scenario
        self._search = search
        self._situation = situation
        self._rules = rules
        self._own = situation.own
        self._until = time.perf_counter() + seconds if seconds else None
        self.standing, self._moving = traffic.measured(scenario, situation)

    def forwards(self, reference: Reference, guidance: Guidance | None) -> Solution:
        """The best plan; or, if something is about to cross every plan, the earliest stop."""
        measured = self.standing + self._moving
        problem = self._problem(reference, measured, guidance)
        solution = self._solve(problem)
        stuck = (
            solution.outcome in (Outcome.KEPT, Outcome.FAILED)
            and self._own.state.waited >= 2 * JAMMED_AFTER
        )
        if stuck and guidance and problem.terminal and not guidance.blockers:
            # In a narrow, winding lane no runway may fit although the lane can be driven.
            solution = self._solve(
                problem._replace(terminal=problem.terminal._replace(onward=False))
            )
        if solution.outcome != Outcome.FAILED or not any(
            map(self._own.occupancy.overlaps, measured)
        ):
            return solution
        here = [self._own.plan[2:4]] * len(reference)
        work = solution.work
        for avoided in (self.standing, []) if self.standing else ([],):
            solution = self._solve(self._problem(here, avoided))
            work += solution.work
            if solution.outcome != Outcome.FAILED:
                break
        return solution._replace(work=work)

    def backwards(self) -> Solution:
        """Back along the way by about one vehicle length."""
        profile, way = self._scenario.profile, self._own.way
        shares = [-(h + 1) / profile.horizon for h in range(profile.horizon)]
        reference = way.points([share * profile.length for share in shares], way.count)
        terminal = self._terminal_set(0, way.here - 1)
        terminal = terminal._replace(
            turned=max(terminal.turned, profile.max_steering), onward=False
        )
        problem = self._problem(reference, self.standing + self._moving)
        return self._solve(problem._replace(terminal=terminal, known=()))

    def culprits(self, reference: Reference, guidance: Guidance | None) -> tuple[int, ...]:
        """Who keeps a vehicle with a clear way from moving: itself, if its pose is a dead end."""
        automaton, plan = self._scenario.automaton, self._own.plan
        parked = [other.occupancy for _, other in self._situation.neighbours if other.parked]
        alone = self._problem(reference, [], guidance)._replace(
            obstacles=parked + self.standing, threats=(), keep_clear=()
        )
        free = plan._replace(trims=self._solve(alone).trims or plan.trims)
        if automaton.rests(free):
            return (plan.vehicle,)
        occupancy = automaton.occupancy(free)
        others = self._rules.obstacles | self._rules.threats
        return tuple(v for v, shapes in others.items() if occupancy.overlaps(shapes)) or (OBSTACLE,)

    def _problem(
        self, reference: Reference, measured: Sequence[Polygons], guidance: Guidance | None = None
    ) -> Problem:
        own, plan = self._own, self._own.plan
        return Problem(
            start=(plan.x, plan.y, plan.yaw),
            trim=plan.trims[0],
            reference=reference,
            reverse=plan.reverse,
            obstacles=[*self._rules.obstacles.values(), *measured],
            threats=list(self._rules.threats.values()),
            reserved=own.occupancy,
            walls=self._scenario.walls(plan),
            keep_clear=guidance.keep_clear if guidance else (),
            terminal=self._terminal_set(own.way.here - 1, guidance.limit + 1) if guidance else None,
            known=plan.trims,
            within=own.reach,
        )

    def _terminal_set(self, low: float, high: float) -> TerminalSet:
        """A plan must end between two marks, in a pose from which the route can be followed."""
        profile, way, plan = self._scenario.profile, self._own.way, self._own.plan
        room = self._scenario.road.lane_width - profile.width
        across = LANDING_SHARE * min(max(room, profile.width / 2), profile.width)
        turned = profile.max_steering * (
            ROLLING_TURN if profile.kind == "rolling" else LANDING_TURN
        )
        goal = self._scenario.route(plan.route).goal
        onward = way.origin + high * way.spacing + 2 * profile.length < goal
        if self._own.state.waited >= JAMMED_AFTER:
            # If it stands askew, it may need several moves to mend that.
            x, y, c, s, yaw_c, yaw_s = way.stations[min(max(round(way.here), 0), way.count - 1)]
            offset = abs((plan.y - y) * c - (plan.x - x) * s)
            # Far from the route it must come nearer, or it would drive on into a blind corner.
            most = math.inf if plan.reverse else max(3 * across, 0.8 * offset)
            across = min(max(across, offset + across / 2), most)
            turned = max(turned, abs(math.remainder(plan.yaw - math.atan2(yaw_s, yaw_c), math.tau)))
        stations = way.stations[max(0, int(low)) : max(0, int(high)) + 1]
        return TerminalSet(stations, 0.6 * way.spacing, across, turned, onward)

    def _solve(self, problem: Problem) -> Solution:
        seconds = max(self._until - time.perf_counter(), 1e-4) if self._until else 0.0
        budget = self._scenario.settings.planning.budget
        solution: Solution = self._search.solve(problem, budget, seconds)
        return solution
