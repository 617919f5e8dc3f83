"""The resting plans with which a car that stands somewhere could join the traffic again."""

import math
from collections.abc import Iterable
from itertools import product

import shapely

from pdmpc_core.geometry import Pose
from pdmpc_core.geometry.shapes import box, hull
from pdmpc_core.messages import OFF_ROUTE, Plan, Task
from pdmpc_core.road.route_book import Routed, RouteName
from pdmpc_core.scenario import Scenario

# Plans may graze the edge of the road and each other, so a car that is a little off its plan is
# often a little beyond either. Its new plan may then begin beside it, but within its margin.
# These are the shares of the margin by which the corners move ahead, to the left, and by turning.
_NUDGES = [(0.0, 0.0, 0.0)] + [
    (size * ahead, size * left, size * turn)
    for size in (0.4, -0.4, 0.8, -0.8)
    for ahead, left, turn in ((0, 1, 0), (0, 0, 1), (1, 0, 0))
]


def anchors(
    scenario: Scenario, vehicle: int, pose: Pose, task: Task | None = None, had: Plan | None = None
) -> tuple[list[Plan], str]:
    """Those for step 0 that the road allows, best first; and if there is none, why.

    The route that it `had` comes first. The last plans are off any route, to shunt from.
    """
    scenario = scenario.of(vehicle)
    profile, (x, y, yaw), task = scenario.profile, pose, task or scenario.missions[vehicle].task
    if not math.isfinite(sum(pose)) or not scenario.corridors.is_on_road(x, y):
        return [], refusal(vehicle, pose, "is off the road")
    c, s = profile.margin * math.cos(yaw), profile.margin * math.sin(yaw)
    angle = 2 * profile.margin / math.hypot(profile.length, profile.width)
    poses = [
        (x + c * ahead - s * left, y + s * ahead + c * left, yaw + angle * turn)
        for ahead, left, turn in _NUDGES
    ]
    named: list[Routed] = [had or task, *[task] * (not task.sent)]
    routes = [RouteName(each.route, each.found) for each in named]
    if not task.pinned:  # any loop will do
        routes += map(RouteName, scenario.book.loops)
    on_route = (_on_a_route(scenario, vehicle, at, dict.fromkeys(routes)) for at in poses)
    plans = [plan for plan in on_route if plan]
    if scenario.settings.progress_rules == "all":
        plans += filter(None, (_off_route(scenario, vehicle, at, routes[0]) for at in poses))
    if not plans:
        return [], refusal(vehicle, pose, "is off the road")
    obstacles = [shapely.polygons(outline) for outline in scenario.obstacle_polygons.outlines()]
    plans = [p for p in plans if not any(map(footprint(scenario, p.pose).intersects, obstacles))]
    return plans, "" if plans else refusal(vehicle, pose, "touches an obstacle")


def first_plan(scenario: Scenario, vehicle: int) -> Plan:
    """At the start of its mission, which may lie across the edge of its corridor.

    One that starts in motion just brakes. That stands in until its planner gives it a first plan.
    """
    scenario, mission = scenario.of(vehicle), scenario.missions[vehicle]
    route, pose = scenario.route(mission), mission.start
    plan = scenario.resting_plan(vehicle, 0, pose, mission, route.project(pose)[0])
    if mission.start_speed:
        return plan._replace(trims=scenario.automaton.braking_from(mission.start_speed))
    if scenario.settings.progress_rules == "all" and scenario.body(pose).overlaps(route.walls):
        return _off_route(scenario, vehicle, pose, mission) or plan
    return plan


def _off_route(scenario: Scenario, vehicle: int, pose: Pose, route: Routed) -> Plan | None:
    """A plan from which to shunt, unless the vehicle stands too far over the edge of the road."""
    station = scenario.route(route).nearest(pose)
    plan = scenario.resting_plan(vehicle, 0, pose, route, station)
    plan = plan._replace(stalled=True, detour=OFF_ROUTE)
    on_road = scenario.corridors.is_on_road(plan.x, plan.y)
    return plan if on_road and not scenario.body(pose).overlaps(scenario.walls(plan)) else None


def _on_a_route(
    scenario: Scenario, vehicle: int, pose: Pose, routes: Iterable[Routed]
) -> Plan | None:
    profile, road = scenario.profile, scenario.road
    body = hull(box(pose, profile.length, profile.width)).buffer(scenario.automaton.slack)
    for within, named in product((road.lane_width / 2, 1.6 * road.lane_width), routes):
        route = scenario.route(named)
        station, distance = route.project(pose)
        if distance <= within and (road.open_ground or route.surface.contains(body)):
            return scenario.resting_plan(vehicle, 0, pose, named, station)
    return None


def footprint(scenario: Scenario, pose: Pose) -> shapely.Geometry:
    return shapely.polygons(scenario.footprint(pose).outlines()[0])


def refusal(vehicle: int, pose: Pose, why: str) -> str:
    return f"vehicle {vehicle} at ({pose[0]:.2f}, {pose[1]:.2f}) {why}"
