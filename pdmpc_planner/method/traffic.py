"""Where vehicles that follow no plan can get, judging by their measured speed.

The sets hold such a vehicle as long as it drives forwards, at most `SPEED_ALLOWANCE` times as
fast as measured, turns no tighter than the fleet can, and, if it was in a lane, keeps to the
corridors that this lane leads to. A slow one that is being overtaken must keep to its own lane.
"""

import math

import numpy as np
import shapely

from pdmpc_core.geometry import Array
from pdmpc_core.geometry.convex import Polygons
from pdmpc_core.geometry.shapes import outline_of, rectangle
from pdmpc_core.messages import Obstacle, Plan
from pdmpc_core.road.lanelets import Lanelet
from pdmpc_core.road.mission import SLOW
from pdmpc_core.road.route import walls_of
from pdmpc_core.scenario import Scenario, anchoring
from pdmpc_planner.method.agents import Agent
from pdmpc_planner.method.drivers import is_attentive
from pdmpc_planner.method.situation import Situation
from pdmpc_planner.safety.constraints import OBSTACLE, Ground

SPEED_ALLOWANCE = 1.25
STANDING = 0.02  # of the fleet's top speed; anything slower is noise of the measurement


def measured(scenario: Scenario, situation: Situation) -> tuple[list[Ground], list[Ground]]:
    """What stands and what moves around a vehicle, apart from plans and static obstacles."""
    standing, plan = list(situation.parked.items()), situation.own.plan
    moving = list(situation.drivers.sets)
    for obstacle in situation.obstacles:
        if is_attentive(scenario, obstacle):
            continue
        of_the_fleet = obstacle.id in scenario.first_vehicles or obstacle.id in situation.sighted
        if abs(obstacle.speed) < STANDING * scenario.automaton.top_speed:
            standing.append(
                (
                    obstacle.id if of_the_fleet else OBSTACLE,
                    _beyond_margin(scenario, plan, obstacle),
                )
            )
        elif plan.reverse:
            # Ground that a vehicle backs onto must stay free until it can have left it again.
            later = obstacle.age + scenario.profile.horizon * scenario.profile.step_time
            moving.append((obstacle.id, reach(scenario, obstacle._replace(age=later))))
        elif of_the_fleet or not is_following(obstacle, plan):
            slow = not of_the_fleet and is_slow(obstacle.speed, obstacle.yaw, situation.own)
            moving.append((obstacle.id, reach(scenario, obstacle, slow and bool(plan.detour))))
    for edge in situation.closed_ground.clear + situation.closed_ground.ahead:
        standing.append((OBSTACLE, edge))
    return standing, moving


def _beyond_margin(scenario: Scenario, plan: Plan, obstacle: Obstacle) -> Polygons:
    """Its footprint, less what lies within the vehicle's margin already, so that it can leave."""
    whole = footprint(obstacle)
    near = anchoring.footprint(scenario, plan.pose).buffer(scenario.automaton.slack, quad_segs=1)
    shape = shapely.polygons(whole.outlines()[0])
    return walls_of(shape.difference(near)) if shape.intersects(near) else whole


def is_following(obstacle: Obstacle, plan: Plan) -> bool:
    """Whether it comes from behind. Keeping the distance is then its duty, and braking no help."""
    dx, dy = obstacle.x - plan.x, obstacle.y - plan.y
    behind = dx * math.cos(plan.yaw) + dy * math.sin(plan.yaw) < -obstacle.length / 2
    return behind and math.cos(obstacle.yaw - plan.yaw) * obstacle.speed > 0.7 * abs(obstacle.speed)


def is_slow(speed: float, yaw: float, own: Agent) -> bool:
    """Of another that drives the vehicle's way: whether it is worth overtaking."""
    return 0 < speed < SLOW * own.speed and math.cos(yaw - own.plan.yaw) > 0.7


def footprint(obstacle: Obstacle) -> Polygons:
    return Polygons([obstacle.outline])


def reach(scenario: Scenario, obstacle: Obstacle, keeps_lane: bool = False) -> Polygons:
    profile, curvature = scenario.profile, scenario.of(obstacle.id).automaton.max_curvature
    half_length, half_width = obstacle.length / 2, obstacle.width / 2
    radius = math.hypot(half_length, half_width)
    longest = (
        SPEED_ALLOWANCE * abs(obstacle.speed) * (obstacle.age + profile.horizon * profile.step_time)
    )
    lanelets = _lanes_ahead(scenario, obstacle, longest + radius)
    # Within so long a horizon it could turn around, but not in its lane.
    turns = profile.kind != "road" or _leads_back(scenario, obstacle, lanelets)
    outlines = []
    for step in range(profile.horizon):
        time = obstacle.age + (step + 1) * profile.step_time
        travel = SPEED_ALLOWANCE * abs(obstacle.speed) * time
        turn = curvature * travel
        side = min(radius, half_width + half_length * turn) + travel * min(1.0, 0.35 + turn / 2)
        back = radius + turns * max(0.0, travel - 1.2 / curvature)  # once it can have turned round
        outlines.append(rectangle(travel + radius + back, 2 * side))
        outlines[-1][:, 0] += (travel + radius - back) / 2
    pose = obstacle.x, obstacle.y, obstacle.yaw + (math.pi if obstacle.speed < 0 else 0)
    if keeps_lane:
        lanes = [scenario.road.lanelets[number] for number in lanelets]
        cells = Polygons(c for lane in lanes for c in _cells_near(lane, obstacle, travel + radius))
    else:
        cells = Polygons.lasting(map(scenario.corridors.cells, lanelets))
    sets = Polygons(outlines, range(profile.horizon))
    return sets.clipped(pose, cells or Polygons(outlines[-1:]).moved(pose), footprint(obstacle))


def _leads_back(scenario: Scenario, obstacle: Obstacle, lanelets: list[int]) -> bool:
    heading = math.cos(obstacle.yaw), math.sin(obstacle.yaw)
    lanes = (scenario.road.lanelets[number] for number in lanelets)
    return not lanelets or any((lane.directions @ heading).min() < 0.3 for lane in lanes)


def _cells_near(lanelet: Lanelet, obstacle: Obstacle, distance: float) -> list[Array]:
    left, right = lanelet.left, lanelet.right
    cells = shapely.multipoints(np.stack([left[:-1], left[1:], right[1:], right[:-1]], axis=1))
    hulls = shapely.convex_hull(cells)
    near = shapely.dwithin(hulls, shapely.points(obstacle.x, obstacle.y), distance)
    return [outline_of(hull) for hull in hulls[near & (shapely.area(hulls) > 0)]]


def _lanes_ahead(scenario: Scenario, obstacle: Obstacle, distance: float) -> list[int]:
    """The lanelets that it drives along and those within `distance` after them."""
    if scenario.road.open_ground or obstacle.speed < 0:
        return []
    lanelets = scenario.road.lanelets
    under = scenario.corridors.near(shapely.points(obstacle.x, obstacle.y))
    left = {lanelet.id: distance for lanelet in under if _drives_along(obstacle, lanelet)}
    pending = list(left)
    while pending:
        lanelet = lanelets[pending.pop()]
        onward = [(i, left[lanelet.id] - lanelets[i].length) for i in lanelet.successors]
        for i, remaining in onward if left[lanelet.id] > 0 else ():
            if remaining > left.get(i, -math.inf):
                left[i] = remaining
                pending.append(i)
    return list(left)


def _drives_along(obstacle: Obstacle, lanelet: Lanelet) -> bool:
    middles, units = (lanelet.centre[:-1] + lanelet.centre[1:]) / 2, lanelet.directions
    unit = units[np.hypot(middles[:, 0] - obstacle.x, middles[:, 1] - obstacle.y).argmin()]
    return bool(unit[0] * math.cos(obstacle.yaw) + unit[1] * math.sin(obstacle.yaw) > 0.7)
