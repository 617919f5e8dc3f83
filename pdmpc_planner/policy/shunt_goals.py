"""The poses at which a shunt may end: in a lane, with a free way ahead."""

import math
from typing import NamedTuple

import numpy as np
import shapely
from numpy.typing import NDArray

from pdmpc_core.caching import cached_in_first_argument
from pdmpc_core.geometry import Array
from pdmpc_core.geometry.convex import Polygons
from pdmpc_core.geometry.polyline import resampled, stations
from pdmpc_core.geometry.shapes import rectangle
from pdmpc_core.messages import Plan
from pdmpc_core.road.corridor import Corridors
from pdmpc_core.road.track import POINTS_PER_LENGTH
from pdmpc_core.routing.navigator import Navigator
from pdmpc_core.scenario import Scenario

# In steps that a shunt may take longer to avoid it:
OTHER_LANE = 8
BLOCKED_ROUTE = 25


class ShuntGoals(NamedTuple):
    rows: Array  # as in `Route.table`, and then a cost
    places: list[tuple[int | None, float]]  # a lanelet or None for the plan's route; m along that

    @property
    def poses(self) -> Array:
        return np.column_stack([self.rows[:, :2], np.arctan2(self.rows[:, 5], self.rows[:, 4])])

    def without(self, unwanted: NDArray[np.bool_]) -> "ShuntGoals":
        kept = np.flatnonzero(~unwanted)
        return ShuntGoals(self.rows[kept], [self.places[index] for index in kept])


def goals_of(
    scenario: Scenario, navigator: Navigator, plan: Plan, beyond: float, fixed: Polygons
) -> ShuntGoals:
    """On the plan's route from a station on, and on the lanes from which a new route leads on."""
    profile, route, reach = scenario.profile, scenario.route(plan), scenario.look_ahead
    obsolete = navigator.is_obsolete(route, plan.station)
    astray, blocked = beyond == -math.inf, obsolete or navigator.is_blocked(route, plan.station)
    first = plan.station - route.length / 2 if route.loop else 0.0
    last = min(first + route.length if astray else plan.station + reach, route.goal)
    marks = np.arange(math.ceil(max(first, beyond) / route.spacing), last / route.spacing)
    if last == route.goal:  # the goal itself may be all that is left
        marks = np.union1d(marks, [math.floor(last / route.spacing + 1e-6)])
    if obsolete:
        marks = marks[:0]
    table = route.table.take(marks.astype(int), axis=0, mode="wrap")
    parts = [np.column_stack([table, np.full(len(table), BLOCKED_ROUTE * (astray and blocked))])]
    places: list[tuple[int | None, float]] = [(None, mark * route.spacing) for mark in marks]

    free = (astray or obsolete or navigator.reroutes) and not scenario.road.open_ground
    for lanelet in scenario.corridors.near(shapely.points(plan.x, plan.y), reach) if free else ():
        if blocked or lanelet.id not in route.itinerary.lanelets:
            rows, along = _lane(scenario.corridors, lanelet.id)
            leading = [navigator.leads_on(lanelet.id, distance) for distance in along.tolist()]
            parts.append(rows[leading])
            places += [(lanelet.id, distance) for distance in along[leading].tolist()]
    rows = np.vstack(parts)
    rows[:, 6] *= profile.step_time
    goals = ShuntGoals(rows, places)
    ahead = rectangle(2 * profile.length, profile.width + 2 * profile.margin)
    ahead[:, 0] += profile.length / 2
    far = np.hypot(rows[:, 0] - plan.x, rows[:, 1] - plan.y) > reach
    return goals.without(far | Polygons([ahead]).hits(goals.poses, fixed))


@cached_in_first_argument(maxsize=256)
def _lane(corridors: Corridors, number: int) -> tuple[Array, Array]:
    """Goals along a lanelet, and how far along it each is."""
    lanelet, profile = corridors.road.lanelets[number], corridors.automaton.profile
    count = 2 + int(POINTS_PER_LENGTH * lanelet.length / profile.length)
    points = resampled(lanelet.centre + corridors.to_own_side(lanelet), count)
    along = stations(points)
    dx, dy = np.gradient(points, axis=0).T
    heading = np.unwrap(np.arctan2(dy, dx))
    # In a bend the body lags behind the course of its centre.
    slip = np.gradient(heading) / max(along[1], 1e-9) * profile.lever
    yaw = heading - np.arcsin(np.clip(slip, -0.5, 0.5))
    angles = [f(angle) for angle in (heading, yaw) for f in (np.cos, np.sin)]
    return np.column_stack([points, *angles, np.full(count, OTHER_LANE)]), along
