"""The first plans of vehicles that start in motion, or set out on a planning problem.

Each planner works them all out in the same way, so they need no round to agree on them.
"""

from collections.abc import Mapping

from pdmpc_core.errors import InputError
from pdmpc_core.geometry.convex import Polygons
from pdmpc_core.messages import Outcome, VehicleState
from pdmpc_core.scenario import Scenario
from pdmpc_core.scenario.anchoring import first_plan
from pdmpc_planner.method.agents import Agent
from pdmpc_planner.method.fallback import Decision
from pdmpc_planner.method.problem import Guidance, PoseProblem
from pdmpc_planner.method.situation import Situation
from pdmpc_planner.safety import check
from pdmpc_planner.safety.constraints import Constraints


def first_plans(scenario: Scenario, poses: Mapping[Scenario, PoseProblem]) -> dict[int, Decision]:
    """One after the other. A vehicle that finds no plan goes first in the next attempt."""
    order = list(scenario.launched)
    standing = {
        vehicle: scenario.of(vehicle).footprint(scenario.missions[vehicle].start)
        for vehicle in (scenario.vehicles if order else ())
        if vehicle not in order and not scenario.missions[vehicle].spare
    }
    tried = set[tuple[int, ...]]()
    while True:
        tried.add(tuple(order))
        taken, decisions = dict(standing), {}
        for vehicle in order:
            own = scenario.of(vehicle)
            if (decision := _start(own, poses[own], vehicle, taken)) is None:
                break
            decisions[vehicle] = decision
            taken[vehicle] = own.automaton.occupancy(decision.plan)
        else:
            return decisions
        order = [vehicle, *(other for other in order if other != vehicle)]
        if tuple(order) in tried or len(tried) > len(order) ** 2:
            raise InputError(_refusal(own, poses[own], vehicle, taken))


def _start(
    scenario: Scenario, pose: PoseProblem, vehicle: int, taken: Mapping[int, Polygons]
) -> Decision | None:
    task, current = scenario.missions[vehicle].task, first_plan(scenario, vehicle)
    own = Agent(scenario, VehicleState(current), task.speed)
    if overpasses := scenario.overpasses:
        taken = {v: overpasses.screened(current, first_plan(scenario, v), taken[v]) for v in taken}
    constraints = Constraints(list(taken.items()))
    problem = pose(Situation(own, task), constraints, 0.0, None)
    decision = problem.solve(Guidance(problem.free_limit))
    decision = decision._replace(plan=current._replace(trims=decision.plan.trims))
    if check.first_objection(scenario, decision.plan, constraints):
        return None
    return decision._replace(outcome=Outcome.OPTIMAL, cost=0.0)


def _refusal(
    scenario: Scenario, pose: PoseProblem, vehicle: int, taken: Mapping[int, Polygons]
) -> str:
    mission, alone = scenario.missions[vehicle], _start(scenario, pose, vehicle, {})
    key = f"planning problem {mission.problem.id}" if mission.problem else "fleet"
    begin = (
        f"{key}: vehicle {vehicle} starts at {mission.start_speed:g} m/s, and finds no way to stop"
    )
    if alone is None:
        return f"{begin} on its road and clear of obstacles"
    occupancy = scenario.automaton.occupancy(alone.plan)
    others = [other for other in sorted(taken) if occupancy.overlaps(taken[other])]
    return f"{begin} clear of vehicle {', '.join(map(str, others or sorted(taken)))}"
