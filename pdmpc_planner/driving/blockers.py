"""Who keeps a vehicle from moving although its way seems clear.

Vehicles that name each other are asked to shunt, which holds up all behind them. So one that stands
is named only if a search shows that it is in the way. Its reach alone is no reason: that binds
only until the two swap ranks.
"""

from collections.abc import Sequence

from pdmpc_core.geometry.convex import Polygons
from pdmpc_core.messages import Outcome
from pdmpc_core.vehicle.automaton import Automaton
from pdmpc_planner.agents import Agent, Situation
from pdmpc_planner.constraints import OBSTACLE
from pdmpc_planner.driving.guidance import Guidance
from pdmpc_planner.driving.searches import Searches
from pdmpc_planner.search.problem import Solution

HEMMED_IN_AFTER = 3.0  # s; until then, one of several that block it together may yet drive off


def find_blockers(
    automaton: Automaton, situation: Situation, searches: Searches, guidance: Guidance | None
) -> tuple[int, ...]:
    """The vehicle itself, if its pose is a dead end."""
    own, constraints = situation.own, searches.constraints

    def among(others: Sequence[Agent], keep_clear: Sequence[Polygons]) -> Solution:
        return searches.among([other.occupancy for other in others], keep_clear, guidance)

    def is_stuck(solution: Solution) -> bool:
        plan = own.plan._replace(trims=solution.trims or own.plan.trims)
        return automaton.rests(plan) and solution.outcome != Outcome.BUDGET_SPENT

    alone = among((), ())
    free = own.plan._replace(trims=alone.trims or own.plan.trims)
    if automaton.rests(free):
        return (own.vehicle,) if is_stuck(alone) else ()
    wanted = automaton.occupancy(free)
    standing = [o for o in situation.others if automaton.rests(o.plan) and not o.parked]
    suspects = [other for other in standing if wanted.overlaps(other.berth)]
    if blocking := [o.vehicle for o in suspects if is_stuck(among([o], [o.berth]))]:
        return tuple(sorted(blocking))
    grounds = [*constraints.obstacles, *constraints.threats, *constraints.contested]
    met = {vehicle for vehicle, ground in grounds if wanted.overlaps(ground)}
    keep_clear = guidance.keep_clear if guidance else ()
    if own.state.waited >= HEMMED_IN_AFTER and is_stuck(among(standing, keep_clear)):
        return tuple(sorted({other.vehicle for other in suspects} or met)) or (OBSTACLE,)
    return tuple(sorted(met - {other.vehicle for other in standing})) if met else (OBSTACLE,)
