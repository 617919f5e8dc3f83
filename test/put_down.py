"""Cars that are put down anywhere on the lab's road, and a judge of whether one is boxed in."""

import math
import random

import numpy as np
import shapely
from driving import Fleet

from pdmpc_core.messages import FleetState, Status

CROSSING = (1.75, 1.5, 2.75, 2.5)


def surface_of(road):
    lanes = shapely.make_valid([shapely.Polygon(x.outline) for x in road.lanelets.values()])
    surface = shapely.union_all(lanes).buffer(0.002).buffer(-0.003)
    shapely.prepare(surface)
    return surface


def placed(outline, pose):
    x, y, yaw = pose
    c, s = math.cos(yaw), math.sin(yaw)
    return shapely.Polygon(outline @ np.array([[c, s], [-s, c]]) + (x, y))


def random_poses(scenario, count, draw):
    """Apart and wholly on the road, facing any way. Every other one is in the crossing."""
    surface, automaton, poses = surface_of(scenario.road), scenario.automaton, []
    while len(poses) < count:
        x0, y0, x1, y1 = CROSSING if len(poses) % 2 and len(poses) < 8 else surface.bounds
        pose = draw.uniform(x0, x1), draw.uniform(y0, y1), draw.uniform(-math.pi, math.pi)
        ground = placed(automaton.footprint, pose).buffer(0.01)
        if surface.contains(placed(automaton.body_polygons.outline(0), pose)) and not any(
            ground.intersects(placed(automaton.footprint, other)) for other in poses
        ):
            poses.append(pose)
    return poses


def is_boxed_in(scenario, pose):
    """Whether no chain of the automaton's maneuvers takes a car a length away, on an empty road."""
    automaton, surface = scenario.automaton, surface_of(scenario.road)
    pending, seen = [(pose, 0)], set()
    while pending:
        at, trim = pending.pop()
        if not automaton.trims[trim].speed and math.dist(at[:2], pose[:2]) > 0.22:
            return False
        for following in automaton.successors[trim]:
            maneuver = automaton.maneuver[trim, following]
            end = automaton.chain(at, [maneuver])[1]
            cell = round(end[0] / 0.01), round(end[1] / 0.01), round(end[2] / 0.05), following
            if cell not in seen and surface.contains(
                placed(automaton.body_polygons.outline(maneuver), at)
            ):
                seen.add(cell)
                pending.append((end, following))
    return True


def put_down(seed, seconds=30, **settings):
    """The fleet, and for each car its pose and the time until it drove on a route, or None."""
    fleet = Fleet(seed=seed, **settings)
    scenario = fleet.scenario
    drawn = random_poses(scenario, len(scenario.vehicles), random.Random(seed))
    poses = dict(zip(scenario.vehicles, drawn, strict=True))
    fleet.put_down(poses)
    back, driven = dict.fromkeys(poses), dict.fromkeys(poses, 0.0)
    while None in back.values() and fleet.plant.time < seconds:
        for vehicle, distance in fleet.drive(0.2).items():
            state = fleet.all(FleetState)[-1].vehicles[vehicle - 1]
            on_route = state.status == Status.DRIVING and not state.plan.off_route
            driven[vehicle] = (driven[vehicle] + distance) * on_route
            if back[vehicle] is None and driven[vehicle] > scenario.profile.length:
                back[vehicle] = fleet.plant.time
    return fleet, {vehicle: (poses[vehicle], back[vehicle]) for vehicle in poses}
