"""The resting plans with which a car that stands somewhere could join the traffic again."""

import math

import shapely

from pdmpc_core.geometry import Pose
from pdmpc_core.messages import Plan
from pdmpc_core.scenario import Scenario

# Plans may graze the edge of the road and each other, so a car that is a little off its plan is
# often a little beyond either. Its new plan may then begin beside it, but within its margin.
# These are the shares of the margin by which the corners move ahead, to the left, and by turning.
_NUDGES = [(0.0, 0.0, 0.0)] + [
    (size * ahead, size * left, size * turn)
    for size in (0.4, -0.4, 0.8, -0.8)
    for ahead, left, turn in ((0, 1, 0), (0, 0, 1), (1, 0, 0))
]


def anchors(scenario: Scenario, vehicle: int, pose: Pose) -> tuple[list[Plan], str]:
    """Those for step 0 that the road allows, nearest first; and if there is none, why."""
    profile, (x, y, yaw) = scenario.profile, pose
    if not math.isfinite(sum(pose)) or not scenario.corridors.near(shapely.points(x, y)):
        return [], refusal(vehicle, pose, "is off the road")
    c, s = profile.margin * math.cos(yaw), profile.margin * math.sin(yaw)
    angle = 2 * profile.margin / math.hypot(profile.length, profile.width)
    poses = [
        (x + c * ahead - s * left, y + s * ahead + c * left, yaw + angle * turn)
        for ahead, left, turn in _NUDGES
    ]
    plans = [
        scenario.resting_plan(vehicle, 0, nudged, *found)
        for nudged in poses
        if (found := scenario.locate(vehicle, nudged))
    ]
    if not plans:
        return [], refusal(vehicle, pose, "is not wholly on a route that runs its way")
    obstacles = [shapely.polygons(outline) for outline in scenario.obstacle_polygons.outlines()]
    plans = [p for p in plans if not any(map(footprint(scenario, p.pose).intersects, obstacles))]
    return plans, "" if plans else refusal(vehicle, pose, "touches an obstacle")


def footprint(scenario: Scenario, pose: Pose) -> shapely.Geometry:
    return shapely.polygons(scenario.footprint(pose).outlines()[0])


def refusal(vehicle: int, pose: Pose, why: str) -> str:
    return f"vehicle {vehicle} at ({pose[0]:.2f}, {pose[1]:.2f}) {why}"
