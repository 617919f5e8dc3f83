"""A detour that needs no slowing down: over to another lane, along that, and back."""

import numpy as np

from pdmpc_core.geometry import Array
from pdmpc_core.geometry.convex import Polygons
from pdmpc_core.geometry.shapes import rectangle
from pdmpc_core.messages import Plan
from pdmpc_core.road.lane_changes import change_length
from pdmpc_core.scenario import Scenario
from pdmpc_planner.agents import way_of
from pdmpc_planner.way import NOWHERE

LANES = (1, -1, 0.5, -0.5, 2, -2)  # towards the middle of the road, the best first
SHORTEST = 3  # vehicle lengths, of a lane change
CLEARANCE = 0.2  # vehicle widths, besides the margin


def lane_changes(
    scenario: Scenario, plan: Plan, barrier: float, parked: Polygons, edge: Polygons
) -> Plan | None:
    """Past the station `barrier`, and past all that follows it too closely to return between."""
    profile, route = scenario.profile, scenario.route(plan)
    lanelet = scenario.road.lanelets[route.itinerary.lanelets[route.places(plan.station)[0]]]
    usual = change_length(lanelet, profile)
    distance = barrier - plan.station + scenario.look_ahead + usual
    way = way_of(scenario, plan._replace(detour=()), plan.station, distance, plan.pose)
    first = last = way.first_contact(parked, way.here)
    if first == NOWHERE or plan.detour:
        return None
    ramp, body = usual / way.spacing, profile.length / way.spacing
    while NOWHERE != (following := way.first_contact(parked, last + 1)) < last + 2 * ramp:
        last = following
    last = max(last, (barrier - way.origin) / way.spacing) + body
    out = min(ramp, first - body / 2 - way.here)
    back = min(ramp, min(way.count - 2, (route.goal - way.origin) / way.spacing) - last)
    if min(out, back) < SHORTEST * body:
        return None

    marks = np.arange(int(first - body / 2 - out), int(last + back) + 2)
    phase = np.minimum((marks - marks[0]) / out, (marks[-1] - marks) / back).clip(0, 1)
    shape = (1 - np.cos(np.pi * phase)) / 2 * lanelet.width
    shape *= 1 if scenario.settings.drive_on == "right" else -1
    room = profile.margin + CLEARANCE * profile.width
    tight, wide = (
        Polygons([rectangle(profile.length + 2 * r, profile.width + 2 * r)])
        for r in (room / 2, room)
    )
    for walls in (route.walls.joined(edge), edge):
        for lanes in LANES:
            poses = _poses(way.stations[marks], lanes * shape)
            if not (wide.hits(poses, parked).any() or tight.hits(poses, walls).any()):
                begin = way.origin + marks[0] * way.spacing
                return plan._replace(
                    detour_begin=float(begin), detour=tuple((lanes * shape).tolist())
                )
    return None


def _poses(stations: Array, offsets: Array) -> Array:
    points = stations[:, :2] + offsets[:, None] * stations[:, [3, 2]] * (-1, 1)
    dx, dy = np.gradient(points, axis=0).T
    return np.column_stack([points, np.arctan2(dy, dx)])
