"""The searches by A*, which follow a reference: where the vehicle would like to be at each step."""

import math
from functools import cached_property

from pdmpc_core.caching import cached_in_first_argument
from pdmpc_core.scenario import Scenario
from pdmpc_core.vehicle.automaton import Automaton
from pdmpc_core.vehicle.trims import MAX_TRIMS
from pdmpc_planner.agents import Situation
from pdmpc_planner.constraints import Constraints
from pdmpc_planner.driving.road.course import speeds_along
from pdmpc_planner.driving.searches import Searches
from pdmpc_planner.search.astar import Search
from pdmpc_planner.search.problem import Problem, Solution


class ReferenceSearches(Searches):
    def __init__(
        self,
        search: Search,
        scenario: Scenario,
        situation: Situation,
        constraints: Constraints,
        seconds: float,
    ) -> None:
        super().__init__(scenario, situation, constraints, seconds)
        self._search = search

    @cached_property
    def _distances(self) -> list[float]:
        automaton, own = self._scenario.automaton, self._own
        speed = min(own.speed, self._speed_limit())
        distances = reference_distances(automaton, own.plan.trims[0], speed)
        if lead := hop_lead(automaton, speed, own.state.waited):
            return [max(distance + lead, 0.0) for distance in distances]
        return distances

    def _speed_limit(self) -> float:
        """The lowest that a plan can get to."""
        scenario, plan = self._scenario, self._own.plan
        if not scenario.has_speed_limits:
            return math.inf
        route = scenario.route(plan.route)
        count = int(scenario.look_ahead / 2 / route.spacing)
        rows = [route.index(plan.station + k * route.spacing) for k in range(count + 1)]
        return float(speeds_along(scenario, route)[1][rows].min())

    def free_distance(self) -> float:
        return self._distances[-1]

    def _towards(self, problem: Problem, limit: float) -> Solution:
        return self._solve(problem._replace(reference=self._own.way.points(self._distances, limit)))

    def _braking(self, problem: Problem) -> Solution:
        way, distances = self._own.way, braking_distances(self._scenario.automaton, problem.trim)
        return self._solve(problem._replace(reference=way.points(distances, way.count)))

    def _holds(self, problem: Problem) -> bool:
        here = [problem.start[:2]] * self._scenario.profile.horizon
        return bool(self._search.solve(problem._replace(reference=here), 0).trims)

    def _solve(self, problem: Problem) -> Solution:
        budget = self._scenario.settings.planning.budget
        return self._counted(self._search.solve(problem, budget, self._seconds))


@cached_in_first_argument(maxsize=8 * MAX_TRIMS)
def reference_distances(automaton: Automaton, trim: int, speed: float) -> list[float]:
    """Distances from the start, taking the fastest trim that still allows a stop, up to `speed`."""
    profile, trims = automaton.profile, automaton.trims
    distances, reached = [], 0.0
    for left in range(profile.horizon - 1, -1, -1):
        options = [b for b in automaton.successors[trim] if automaton.steps_to_rest[b] <= left]
        fastest = max(options, key=lambda b: (trims[b].speed, -abs(trims[b].steering)))
        speeds = [min(max(trims[t].speed, 0.0), speed) for t in (trim, fastest)]
        reached += profile.step_time * sum(speeds) / 2
        distances.append(reached)
        trim = fastest
    return distances


def hop_lead(automaton: Automaton, speed: float, waited: float) -> float:
    """How far the reference has run ahead of a vehicle that stands between two hops.

    One that should be slower than its slowest trim has to hop. If its reference began anew at each
    step, the next hop would be put off for ever.
    """
    if speed >= automaton.top_speed:
        return 0.0
    slowest = min(trim.speed for trim in automaton.trims if trim.speed > 0 and not trim.steering)
    if not 0 < speed < slowest:
        return 0.0
    hop = slowest * automaton.profile.step_time
    return min(speed * (waited + automaton.profile.step_time), 1.5 * hop) - hop / 2


def braking_distances(automaton: Automaton, trim: int) -> list[float]:
    """Distances from the start, braking as hard as the automaton allows."""
    trims, distances, reached = automaton.trims, [], 0.0
    for _ in range(automaton.profile.horizon):
        slowest = min(automaton.in_gear(trim, reverse=False), key=lambda b: trims[b].speed)
        reached += automaton.lengths[automaton.maneuver[trim, slowest]]
        distances.append(reached)
        trim = slowest
    return distances
