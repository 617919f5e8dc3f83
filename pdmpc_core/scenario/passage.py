"""How soon a vehicle can be somewhere along its route."""

import math

from pdmpc_core.messages import Plan
from pdmpc_core.scenario import Scenario


def seconds_for(scenario: Scenario, plan: Plan, speed: float, distance: float) -> float:
    """To drive so far on a free road, speeding up to `speed` if its kind has to."""
    acceleration = scenario.profile.max_acceleration
    if not speed or acceleration == math.inf:
        return distance / speed if speed else math.inf
    now = min(max(scenario.automaton.trims[plan.trims[0]].speed, 0.0), speed)
    reached = min(math.sqrt(now**2 + 2 * acceleration * max(distance, 0.0)), speed)
    return (reached - now) / acceleration + (
        distance - (reached**2 - now**2) / (2 * acceleration)
    ) / speed
