"""The ways in which a vehicle can move off. A pose is a dead end if walls block them all."""

import math
from bisect import bisect
from itertools import pairwise
from typing import NamedTuple

from pdmpc_core.caching import cached_in_first_argument
from pdmpc_core.geometry import Pose
from pdmpc_core.geometry.convex import Polygons
from pdmpc_core.records import record
from pdmpc_core.vehicle.automaton import Automaton

_ORIGIN = 0.0, 0.0, 0.0


@record
class Runway(NamedTuple):
    """One vehicle length from rest at the origin."""

    bodies: Polygons
    occupancy: Polygons
    bearing: float  # of its end


@cached_in_first_argument(maxsize=1)
def runways(automaton: Automaton) -> list[Runway]:
    """For each steering angle, straight first."""
    angles = sorted({trim.steering for trim in automaton.trims if trim.speed > 0}, key=abs)
    return [_runway(automaton, angle) for angle in angles]


def _runway(automaton: Automaton, angle: float) -> Runway:
    trims = automaton.trims
    maneuvers: list[int] = []
    trim, driven = 0, 0.0
    while driven < automaton.profile.length:
        moving = [b for b in automaton.successors[trim] if trims[b].speed > 0]
        following = min(moving, key=lambda b: (abs(trims[b].steering - angle), trims[b].speed))
        maneuvers.append(automaton.maneuver[trim, following])
        trim, driven = following, driven + automaton.lengths[maneuvers[-1]]
    poses = automaton.chain(_ORIGIN, maneuvers)
    x, y, _ = poses[-1]
    bodies = automaton.body_polygons.arranged(maneuvers, poses)
    return Runway(bodies, automaton.occupancy_polygons.arranged(maneuvers, poses), math.atan2(y, x))


def towards(automaton: Automaton, pose: Pose, x: float, y: float) -> Runway:
    """The one from this pose that heads best for a point."""
    bearing = math.remainder(math.atan2(y - pose[1], x - pose[0]) - pose[2], math.tau)
    middles, by_bearing = _fan(automaton)
    return by_bearing[bisect(middles, bearing)]


@cached_in_first_argument(maxsize=1)
def _fan(automaton: Automaton) -> tuple[list[float], list[Runway]]:
    """From right to left, with the bearings that lie between them."""
    fan = sorted(runways(automaton), key=lambda runway: runway.bearing)
    return [(a.bearing + b.bearing) / 2 for a, b in pairwise(fan)], fan
