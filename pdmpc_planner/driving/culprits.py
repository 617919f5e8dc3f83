"""Who keeps a vehicle from moving although its way seems clear.

Vehicles that name each other are asked to shunt, which holds up all behind them. So one that stands
is named only if a search shows that it is in the way.
"""

from collections.abc import Callable, Sequence

from pdmpc_core.messages import Outcome
from pdmpc_core.scenario import Scenario
from pdmpc_planner.agents import Agent, Situation
from pdmpc_planner.constraints import OBSTACLE, Constraints
from pdmpc_planner.search.problem import Solution

HEMMED_IN_AFTER = 3.0  # s; until then, one of several that block it together may yet drive off

Among = Callable[[Sequence[Agent]], Solution]  # the best plan if there were only these


def culprits(
    scenario: Scenario, situation: Situation, constraints: Constraints, among: Among
) -> tuple[int, ...]:
    """The vehicle itself, if its pose is a dead end."""
    automaton, own = scenario.automaton, situation.own

    def is_stuck(solution: Solution) -> bool:
        plan = own.plan._replace(trims=solution.trims or own.plan.trims)
        return automaton.rests(plan) and solution.outcome != Outcome.BUDGET_SPENT

    alone = among(())
    free = own.plan._replace(trims=alone.trims or own.plan.trims)
    if automaton.rests(free):
        return (own.vehicle,) if is_stuck(alone) else ()
    wanted = automaton.occupancy(free)
    standing = [o for o in situation.others if automaton.rests(o.plan) and not o.parked]
    suspects = [other for other in standing if wanted.overlaps(other.berth)]
    blocking = [other for other in suspects if is_stuck(among([other]))]
    if not blocking and own.state.waited >= HEMMED_IN_AFTER and is_stuck(among(standing)):
        blocking = suspects
    if blocking:
        return tuple(sorted(other.vehicle for other in blocking))
    grounds = [*constraints.obstacles, *constraints.threats, *constraints.contested]
    met = {vehicle for vehicle, ground in grounds if wanted.overlaps(ground)}
    return tuple(sorted(met - {other.vehicle for other in standing})) if met else (OBSTACLE,)
