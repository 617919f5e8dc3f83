"""The ways in which a vehicle can move off. A pose is a dead end if walls block them all."""

import numpy as np

from pdmpc_core.geometry import Array
from pdmpc_core.geometry.shapes import moved
from pdmpc_core.vehicle.automaton import Automaton

_ORIGIN = 0.0, 0.0, 0.0


def runways(automaton: Automaton) -> list[list[Array]]:
    """For each steering angle, straight first: the bodies over one vehicle length from rest."""
    angles = sorted({trim.steering for trim in automaton.trims if trim.speed > 0}, key=abs)
    return [_runway(automaton, angle) for angle in angles]


def _runway(automaton: Automaton, angle: float) -> list[Array]:
    trims = automaton.trims
    maneuvers: list[int] = []
    trim, driven = 0, 0.0
    while driven < automaton.profile.length:
        moving = [b for b in automaton.successors[trim] if trims[b].speed > 0]
        following = min(moving, key=lambda b: (abs(trims[b].steering - angle), trims[b].speed))
        maneuvers.append(automaton.maneuver[trim, following])
        trim, driven = following, driven + automaton.lengths[maneuvers[-1]]
    poses = np.array(automaton.chain(_ORIGIN, maneuvers))
    return [
        moved(automaton.body_polygons.outline(m), at)
        for m, at in zip(maneuvers, poses, strict=False)
    ]
