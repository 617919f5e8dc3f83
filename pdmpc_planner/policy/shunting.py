"""Getting going again by moving to and fro: the one way out of whatever pose or jam.

A vehicle leaves its route, and searches moves to a pose from which it can drive on. Their ground is
its remaining way. It plans around what cannot move, and through the others at a price. Whoever
stands on that way and cannot drive on shunts off it, with a way that ranks just behind.
"""

import math
from collections.abc import Collection

import numpy as np

from pdmpc_core.geometry.convex import Polygons
from pdmpc_core.messages import OFF_ROUTE, Outcome, Plan, Shunt
from pdmpc_core.routing.navigator import Navigator
from pdmpc_core.scenario.ways import OVERDUE, PATIENCE
from pdmpc_core.vehicle.profile import WAY_ROOM
from pdmpc_planner.method.agents import Shunting, way_of
from pdmpc_planner.method.fallback import Decision
from pdmpc_planner.method.navigation import on_route
from pdmpc_planner.method.problem import ControlProblem
from pdmpc_planner.method.way import NOWHERE
from pdmpc_planner.policy.shunt_goals import ALONG, ShuntGoals, goals_of
from pdmpc_planner.safety.constraints import OBSTACLE
from pdmpc_planner.search.shunting import Found, ShuntProblem, ShuntSearch

BUDGET = 5000  # poses that one search expands
LARGE_BUDGET = 25000  # for a vehicle that may have to turn round, or whose last search failed
ASTRAY = -math.inf  # as `Shunt.beyond`: any part of the route will do
LEAST_MOVE = 0.75  # vehicle lengths between a place where it was stuck and a goal


class Shunter:
    """For one round."""

    def __init__(self, problem: ControlProblem, search: ShuntSearch, navigator: Navigator) -> None:
        self._problem = problem
        self._scenario, self._situation = problem.scenario, problem.situation
        self._search = search
        self._navigator = navigator
        self._plan = problem.plan._replace(stalled=True, detour_begin=0.0, detour=OFF_ROUTE)
        self._last = problem.own.shunt

    def make_room(self) -> Decision | None:
        """The first step off the claims on which a vehicle stands, if there are any."""
        own, last = self._situation.own, self._last
        ahead = self._claims_before(last if last and last.moves else None)
        pressing = [c.shunt for c in ahead if c.ground.overlaps(own.place)]
        if not pressing or (last and last.depth and self._rests_after_failure(last)):
            return None
        since, leader, depth = min(shunt.rank for shunt in pressing)
        shunt = Shunt(since, leader, depth + 1, ASTRAY, self._plan.step, ())
        if last and last.depth and last.moves and not self._ends_on(last, ahead):
            return None
        return self._found(shunt, ())

    def get_going(self, blockers: Collection[int] | None, blocked: bool = False) -> Decision | None:
        """The first step to a station past these, or to another route. None stands for anywhere."""
        if self._last and self._rests_after_failure(self._last):
            return None
        plan, way, length = self._plan, self._problem.own.way, self._scenario.profile.length
        grounds = [*self._problem.standing, *((o.vehicle, o.place) for o in self._situation.others)]
        marks = [way.first_contact(g, way.here) for v, g in grounds if v in (blockers or ())]
        past = way.station(max(marks, default=NOWHERE)) + length
        beyond = ASTRAY if blockers is None else max(past, plan.station + LEAST_MOVE * length)
        return self._found(Shunt(plan.step, plan.vehicle, 0, beyond, plan.step, (), blocked), ())

    def carry_on(self) -> Decision:
        """The next step of a vehicle that is off its route."""
        plan, last = self._plan, self._last
        if not self._scenario.automaton.rests(plan):
            return self._decision(plan, last)
        if decision := self.make_room():
            return decision
        if last is None or not last.moves:
            return self.get_going(None) or self._decision(plan, last)
        moves = self._remaining(last)
        freed = last.blocked and not self._is_blocked(last)
        if moves and not freed:
            return self._move(last._replace(moves=moves))
        if last.depth or freed:
            route = self._scenario.route(plan)
            _, distance = route.project(plan.pose)
            rejoined = self._rejoined(None, plan.station)
            if rejoined and distance < self._scenario.road.lane_width:
                return Decision(rejoined, Outcome.KEPT)
            last = Shunt(plan.step, plan.vehicle, 0, ASTRAY, plan.step, ())
        return self._found(last, (), arrived=True)

    def _is_blocked(self, shunt: Shunt) -> bool:
        scenario, plan = self._scenario, self._plan
        way = way_of(
            scenario, plan, shunt.beyond - scenario.profile.length, scenario.profile.length
        )
        touched = (way.first_contact(ground, 0) != NOWHERE for ground in self._immovable())
        return any(touched) or self._navigator.is_blocked(scenario.route(plan), plan.station)

    def _remaining(self, shunt: Shunt) -> tuple[Plan, ...]:
        plan = self._plan
        for index, move in enumerate(shunt.moves):
            there = self._scenario.profile.displacement(move.pose, plan.pose) < 1e-6
            if there and move.trims[0] == plan.trims[0]:
                return shunt.moves[index:]
        return ()

    def _move(self, shunt: Shunt) -> Decision:
        scenario, situation, plan = self._scenario, self._situation, self._plan
        automaton, geared = scenario.automaton, situation.own.plan
        move = plan._replace(trims=shunt.moves[0].trims)
        reverse = automaton.backs_up(move)
        if reverse != geared.reverse or not geared.off_route:
            return self._decision(plan._replace(reverse=reverse), shunt)
        occupancy, waited = automaton.occupancy(move), plan.step - shunt.moved
        claimed = any(
            claim.ground.overlaps(occupancy) and not claim.ground.overlaps(situation.own.place)
            for claim in self._claims_before(shunt)
        )
        if automaton.bodies(move).overlaps(scenario.walls(plan)):
            return self._found(shunt, ())
        if (shunt.depth or not claimed) and self._problem.admits(move.trims):
            return self._decision(move, shunt._replace(moved=plan.step + automaton.profile.horizon))
        obstinate = [
            other.vehicle
            for other in situation.others
            if occupancy.overlaps(Polygons.lasting([other.place]))
            and (waited >= PATIENCE or not self._is_shunting(other.vehicle))
        ]
        if waited >= (OVERDUE if obstinate or claimed else PATIENCE) or any(
            occupancy.overlaps(polygons) for polygons in self._fixed(shunt, ())
        ):
            return self._found(shunt, obstinate if waited >= OVERDUE else ())
        return self._decision(plan._replace(reverse=reverse), shunt)

    def _found(self, shunt: Shunt, obstinate: Collection[int], arrived: bool = False) -> Decision:
        """Search the moves, and announce them. With none to make, go back on a route."""
        scenario, plan = self._scenario, self._plan
        fixed = Polygons.lasting(self._fixed(shunt, obstinate))
        goals = ShuntGoals(np.zeros((0, 7)), [])
        if not shunt.depth:
            standing = Polygons.lasting(self._immovable())
            goals = goals_of(scenario, self._navigator, plan, shunt.beyond, standing)
        here = np.hypot(goals.rows[:, 0] - plan.x, goals.rows[:, 1] - plan.y)
        elsewhere = goals.without(here < LEAST_MOVE * scenario.profile.length)
        found = None
        for wanted in (goals, elsewhere) if arrived or shunt.beyond == ASTRAY else (elsewhere,):
            found = self._solve(shunt, fixed, wanted) if wanted.places or shunt.depth else None
            if found is None or found.moves or shunt.depth:
                break
            if rejoined := self._rejoined(*wanted.places[found.goal]):
                return Decision(rejoined, Outcome.KEPT)
        moves, start = [], plan
        for trims in found.moves if found else ():
            padded = trims + trims[-1:] * (len(plan.trims) - len(trims))
            moves.append(start._replace(trims=padded))
            x, y, yaw = scenario.automaton.poses(moves[-1])[-1].tolist()
            start = start._replace(x=x, y=y, yaw=yaw)
        shunt = shunt._replace(moved=plan.step, moves=tuple(moves))
        if not moves:
            return self._decision(self._situation.own.plan._replace(reverse=False), shunt)
        reverse = scenario.automaton.backs_up(moves[0])
        return self._decision(plan._replace(reverse=reverse), shunt)

    def _solve(self, shunt: Shunt, fixed: Polygons, goals: ShuntGoals) -> Found | None:
        scenario, plan, situation = self._scenario, self._plan, self._situation
        profile, automaton = scenario.profile, scenario.automaton
        roadway = scenario.roadways.around(plan.x, plan.y, scenario.route(plan))
        movable = [other.place for other in situation.others if automaton.rests(other.plan)]
        task = ShuntProblem(
            start=plan.pose,
            trim=plan.trims[0],
            edge=roadway.edge,
            verge=scenario.walls(plan),
            fixed=fixed,
            movable=Polygons.lasting(movable),
            keep_clear=Polygons.lasting(claim.ground for claim in self._claims_before(shunt)),
            goals=goals.rows,
            tolerance=(
                ALONG * profile.length,
                WAY_ROOM * profile.width,
                2 * WAY_ROOM * profile.width / profile.length,
            ),
            radius=scenario.look_ahead,
        )
        failed = self._last is not None and not self._last.moves and not shunt.blocked
        hard = not shunt.depth and (shunt.beyond == ASTRAY or failed)
        found = self._search.solve(task, LARGE_BUDGET if hard else BUDGET)
        if found is None and task.verge is not task.edge:
            found = self._search.solve(task._replace(pinned=True), BUDGET)
        return found

    def _rejoined(self, lanelet: int | None, station: float) -> Plan | None:
        scenario, plan = self._scenario, self._plan
        if lanelet is None:
            return on_route(scenario, plan, scenario.route(plan), station)
        route = self._navigator.route_from(lanelet, station)
        return on_route(scenario, plan, route, None) if route else None

    def _immovable(self) -> list[Polygons]:
        standing = [polygons for _, polygons in self._problem.standing]
        return standing + [other.place for other in self._situation.others if other.fixed]

    def _fixed(self, shunt: Shunt, obstinate: Collection[int]) -> list[Polygons]:
        """What will not make room for this shunt."""
        situation, fixed = self._situation, self._immovable()
        before = self._claims_before(shunt)
        for other in situation.others:
            claim = situation.shunts.get(other.vehicle)
            boxed_in = claim is not None and claim.shunt.depth and not claim.shunt.moves
            if boxed_in or claim in before or other.vehicle in obstinate:
                fixed.append(Polygons.lasting([other.place]))
        if not shunt.depth:
            fixed += [c.ground for c in before if not c.ground.overlaps(situation.own.place)]
        return fixed

    def _claims_before(self, shunt: Shunt | None) -> list[Shunting]:
        rank = (*shunt.rank, self._plan.vehicle) if shunt else (math.inf,)
        return [
            claim
            for vehicle, claim in self._situation.shunts.items()
            if claim.shunt.moves and (*claim.shunt.rank, vehicle) < rank
        ]

    def _is_shunting(self, vehicle: int) -> bool:
        claim = self._situation.shunts.get(vehicle)
        return claim is not None and bool(claim.shunt.moves)

    def _ends_on(self, shunt: Shunt, claims: list[Shunting]) -> bool:
        x, y, yaw = self._scenario.automaton.poses(shunt.moves[-1])[-1].tolist()
        place = self._scenario.footprint((x, y, yaw))
        return any(claim.ground.overlaps(place) for claim in claims)

    def _rests_after_failure(self, shunt: Shunt) -> bool:
        waited = self._situation.own.state.waited / self._scenario.profile.step_time
        pause = min(max(OVERDUE, waited / 2), 4 * PATIENCE)
        return not shunt.moves and self._plan.step < shunt.moved + pause

    def _decision(self, plan: Plan, shunt: Shunt | None) -> Decision:
        kept = plan.trims == self._plan.trims
        blockers = (plan.vehicle,) if shunt and shunt.moves else (OBSTACLE,)
        outcome = Outcome.KEPT if kept else Outcome.OPTIMAL
        return Decision(plan, outcome, blockers=blockers, shunt=shunt)
