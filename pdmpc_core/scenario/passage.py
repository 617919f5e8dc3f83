"""How soon a vehicle of the kind `road` can be at each station of its route."""

import numpy as np

from pdmpc_core.caching import cached_in_first_argument
from pdmpc_core.geometry import Array
from pdmpc_core.messages import Plan
from pdmpc_core.road.route import Route
from pdmpc_core.scenario import Scenario
from pdmpc_core.scenario.reference import speeds_along
from pdmpc_core.vehicle.stopping import GENTLY, approached, speeds_in_bends

CLEARING = 1.5  # vehicle lengths from touching a way that it crosses to having left it


def passage(scenario: Scenario, plan: Plan, speed: float, count: int) -> list[float]:
    """The seconds to so many stations from the plan's on, for one that aims for this speed."""
    route, acceleration = scenario.route(plan), scenario.profile.max_acceleration
    rows = np.arange(count) + route.index(plan.station)
    most = _free_speeds(route, scenario).take(rows, mode="wrap" if route.loop else "clip")
    most = np.minimum(most, speed)
    most[0] = max(scenario.automaton.speed(plan), 0.0)
    speeds = approached(most[::-1], route.spacing, acceleration)[::-1]
    return [0.0, *(2 * route.spacing / (speeds[1:] + speeds[:-1])).cumsum().tolist()]


@cached_in_first_argument(maxsize=1)
def _free_speeds(route: Route, scenario: Scenario) -> Array:
    profile = scenario.profile
    bends = speeds_in_bends(profile, np.gradient(np.unwrap(route.yaws)) / route.spacing)
    speeds = np.minimum(bends, speeds_along(route, scenario)[0])
    return approached(speeds, route.spacing, GENTLY * profile.max_braking)
