"""Getting going again by moving to and fro: the one way out of whatever pose or jam.

A vehicle leaves its route, and searches moves to a pose from which it can drive on. Their ground is
its remaining way. It plans around what cannot move, and through the others at a price. Whoever
stands on that way and cannot drive on shunts off it, with a way that ranks just behind.
"""

import math
from collections.abc import Sequence

import numpy as np

from pdmpc_core.geometry import Array
from pdmpc_core.geometry.convex import Polygons
from pdmpc_core.messages import OFF_ROUTE, Outcome, Plan, Shunt
from pdmpc_core.routing.navigator import Navigator
from pdmpc_core.scenario.ways import OVERDUE, PATIENCE
from pdmpc_core.vehicle.profile import WAY_ROOM
from pdmpc_planner.method.fallback import Decision
from pdmpc_planner.method.navigation import on_route
from pdmpc_planner.method.problem import ControlProblem
from pdmpc_planner.method.situation import Shunting
from pdmpc_planner.policy.shunt_goals import goals_of
from pdmpc_planner.safety.constraints import OBSTACLE
from pdmpc_planner.search.shunting import Found, ShuntProblem, ShuntSearch

BUDGET = 5000  # poses that one search expands
ASTRAY = -math.inf  # as `Shunt.beyond`: any part of the route will do


class Shunter:
    """For one round of a vehicle whose plan rests."""

    def __init__(self, problem: ControlProblem, search: ShuntSearch, navigator: Navigator) -> None:
        self._problem = problem
        self._scenario, self._situation = problem.scenario, problem.situation
        self._search = search
        self._navigator = navigator
        self._plan = problem.plan._replace(stalled=True, detour_begin=0.0, detour=OFF_ROUTE)
        self._immovable = [polygons for _, polygons in problem.standing]
        self._immovable += [other.place for other in problem.situation.others if other.fixed]

    def decide(self, beyond: float | None) -> Decision | None:
        """Its next step, if it shunts. It would like to begin to, up to the station `beyond`."""
        own, plan, last = self._problem.own, self._plan, self._problem.own.shunt
        shunt = last._replace(moves=self._remaining(last)) if last and last.moves else None
        earlier = self._earlier(shunt)
        end = (
            self._scenario.footprint(self._scenario.automaton.last_pose(shunt.moves[-1]))
            if shunt and shunt.moves
            else None
        )
        pressing = [way.shunt.rank for way in earlier if way.ground.overlaps(own.place)]
        leaves = shunt and shunt.depth and end and not any(w.ground.overlaps(end) for w in earlier)
        if pressing and not leaves:
            since, leader, depth = min(pressing)
            shunt = Shunt(since, leader, depth + 1, ASTRAY, plan.step, ())
        elif shunt and shunt.moves and (earlier or not shunt.depth):  # or nobody needs the room
            return self._move(shunt)
        elif shunt is None or shunt.depth:
            if (beyond := ASTRAY if own.plan.off_route else beyond) is None:
                return None
            shunt = Shunt(plan.step, plan.vehicle, 0, beyond, plan.step, ())
        # A search that fails is dear, so the pause before the next grows with the wait.
        pause = min(max(OVERDUE, waited(self._problem) / 2), 4 * PATIENCE)
        if last and not last.moves and last.depth >= shunt.depth and plan.step < last.moved + pause:
            return self._decision(own.plan._replace(reverse=False), last)
        return self._found(shunt, ())

    def _remaining(self, shunt: Shunt) -> tuple[Plan, ...]:
        plan, profile = self._plan, self._scenario.profile
        for index, move in enumerate(shunt.moves):
            if profile.displacement(move.pose, plan.pose) < 1e-6 and move.trims[0] == plan.trims[0]:
                return shunt.moves[index:]
        return ()

    def _move(self, shunt: Shunt) -> Decision:
        """It announces its gear a round ahead, and searches anew if the move stays barred."""
        scenario, plan, geared = self._scenario, self._plan, self._problem.own.plan
        move, automaton = plan._replace(trims=shunt.moves[0].trims), scenario.automaton
        occupancy, reverse = automaton.occupancy(move), automaton.backs_up(move)
        barred = automaton.bodies(move).overlaps(scenario.walls(plan))
        barred = barred or any(map(occupancy.overlaps, self._fixed(shunt)))
        ready = reverse == geared.reverse and geared.off_route
        if ready and not barred and self._problem.admits(move.trims):
            return self._decision(move, shunt._replace(moved=plan.step + automaton.profile.horizon))
        if plan.step >= shunt.moved + (0 if barred else PATIENCE):
            places = [Polygons.lasting([other.place]) for other in self._situation.others]
            anew = self._found(shunt, list(filter(occupancy.overlaps, places)))
            if anew.shunt is None or anew.shunt.moves:
                return anew
            # Halfway round, these moves may be the only way out.
            shunt = shunt._replace(moved=plan.step + PATIENCE)
        return self._decision(plan._replace(reverse=reverse), shunt)

    def _found(self, shunt: Shunt, obstinate: Sequence[Polygons]) -> Decision:
        """Search the moves, and announce them. With none to make, go back on a route."""
        scenario, plan, found = self._scenario, self._plan, None
        fixed = Polygons.lasting([*self._fixed(shunt), *obstinate])
        if shunt.depth:
            found = self._solve(shunt, fixed, np.zeros((0, 7)))
        else:
            standing = Polygons.lasting(self._immovable)
            goals = goals_of(scenario, self._navigator, plan, shunt.beyond, standing)
            here = np.hypot(*(goals.rows[:, :2] - plan.pose[:2]).T) < scenario.profile.length / 2
            on_its_route = not self._problem.own.plan.off_route  # and stuck there
            for wanted in (goals, goals.without(here))[on_its_route:]:
                found = self._solve(shunt, fixed, wanted.rows) if wanted.places else None
                if found is None or found.moves:
                    break
                if rejoined := self._rejoined(*wanted.places[found.goal]):
                    return Decision(rejoined, Outcome.KEPT)
        moves: list[Plan] = []
        for trims in found.moves if found else ():
            x, y, yaw = scenario.automaton.last_pose(moves[-1]) if moves else plan.pose
            padded = trims + trims[-1:] * (len(plan.trims) - len(trims))
            moves.append(plan._replace(x=x, y=y, yaw=yaw, trims=padded))
        reverse = bool(moves) and scenario.automaton.backs_up(moves[0])
        # One that is boxed in gives up its way, or the others would queue behind it for ever.
        leaves = moves or not (shunt.depth or self._problem.own.plan.stalled)
        plan = (plan if leaves else self._problem.own.plan)._replace(reverse=reverse)
        return self._decision(plan, shunt._replace(moved=plan.step, moves=tuple(moves)))

    def _solve(self, shunt: Shunt, fixed: Polygons, goals: Array) -> Found | None:
        scenario, plan, profile = self._scenario, self._plan, self._scenario.profile
        movable = [o.place for o in self._situation.others if o.scenario.automaton.rests(o.plan)]
        across = WAY_ROOM * profile.width
        task = ShuntProblem(
            start=plan.pose,
            trim=plan.trims[0],
            edge=scenario.roadways.around(plan.x, plan.y, scenario.route(plan)).edge,
            verge=scenario.walls(plan),
            fixed=fixed,
            movable=Polygons.lasting(movable),
            keep_clear=Polygons.lasting(way.ground for way in self._earlier(shunt)),
            goals=goals,
            tolerance=(0.6 * self._problem.own.way.spacing, across, 2 * across / profile.length),
            radius=scenario.look_ahead,
        )
        turns_round = shunt.beyond == ASTRAY and not shunt.depth  # or may have to
        found = self._search.solve(task, 5 * BUDGET if turns_round else BUDGET)
        if found is None and task.verge is not task.edge:
            found = self._search.solve(task._replace(pinned=True), BUDGET)
        return found

    def _rejoined(self, lanelet: int | None, station: float) -> Plan | None:
        scenario, plan = self._scenario, self._plan
        if lanelet is None:
            return on_route(scenario, plan, scenario.route(plan), station)
        route = self._navigator.route_from(lanelet, station)
        return on_route(scenario, plan, route, None) if route else None

    def _fixed(self, shunt: Shunt) -> list[Polygons]:
        """What will not make room for this shunt: those that go first, or have failed to."""
        situation, earlier, fixed = self._situation, self._earlier(shunt), list(self._immovable)
        for other in situation.others:
            way = situation.shunts.get(other.vehicle)
            if way and (way in earlier or (way.shunt.depth and not way.shunt.moves)):
                fixed.append(Polygons.lasting([other.place]))
        place = situation.own.place
        return fixed + [w.ground for w in earlier if not (shunt.depth or w.ground.overlaps(place))]

    def _earlier(self, shunt: Shunt | None) -> list[Shunting]:
        """The shunts that go before this one, as they do in the coordinator's order."""
        rank = (*shunt.rank, self._plan.vehicle) if shunt else (math.inf,)
        shunts = self._situation.shunts.items()
        return [way for v, way in shunts if way.shunt.moves and (*way.shunt.rank, v) < rank]

    def _decision(self, plan: Plan, shunt: Shunt) -> Decision:
        outcome = Outcome.KEPT if plan.trims == self._plan.trims else Outcome.OPTIMAL
        blockers = (plan.vehicle if shunt.moves else OBSTACLE,)
        return Decision(plan, outcome, blockers=blockers, shunt=shunt)


def waited(problem: ControlProblem) -> int:
    """In steps."""
    return round(problem.own.state.waited / problem.scenario.profile.step_time)
