"""Upper bounds on how far a plan can get in each direction, for the search's estimate."""

import math

import numpy as np

from pdmpc_core.geometry import Array
from pdmpc_core.vehicle.automaton import Automaton

DIRECTIONS = 64
ANGLES = np.arange(DIRECTIONS) * math.tau / DIRECTIONS
IMPOSSIBLE = -1e9


def travel_bounds(automaton: Automaton) -> Array:
    """[gear, trim, depth, steps, direction]: the most that so many steps gain in that direction.

    Directions are in the vehicle's frame. One more, the last, stands for any direction. Where no
    plan in that gear has that trim at that depth, the values are near `IMPOSSIBLE`.
    """
    horizon, speeds = automaton.profile.horizon, np.array(automaton.trims)[:, 0]
    targets = np.array(automaton.transitions)[:, 1]
    first = np.cumsum([0, *map(len, automaton.successors)])[:-1]
    x, y, turn = np.array(automaton.ends).T[:, :, None]
    chords = np.hypot(x, y)
    gains = np.hstack([x * np.cos(ANGLES) + y * np.sin(ANGLES), chords])[:, None]
    # After a maneuver a direction lies between two tabled ones, and is a positive sum of them.
    spacing = math.tau / DIRECTIONS
    below, beyond = np.divmod((ANGLES - turn)[:, None], spacing)
    left, right = below.astype(int) % DIRECTIONS, (below.astype(int) + 1) % DIRECTIONS
    left_share, right_share = np.sin([spacing - beyond, beyond]) / math.sin(spacing)

    travel = np.full((2, len(speeds), horizon + 1, horizon, DIRECTIONS + 1), IMPOSSIBLE)
    for gear, sign in enumerate((1, -1)):
        for depth in range(horizon, 0, -1):
            table = travel[gear, :, depth]
            table[:, 0] = 0
            if depth < horizon:
                later = travel[gear, targets, depth + 1, :-1]
                turned = left_share * np.take_along_axis(later, left, axis=2)
                turned += right_share * np.take_along_axis(later, right, axis=2)
                anywhere = later[..., -1:]
                onward = np.dstack([np.minimum(turned, anywhere), anywhere])
                table[:, 1:] = np.maximum.reduceat(gains + onward, first)
            late = np.array(automaton.steps_to_rest) > horizon - depth
            table[(sign * speeds < 0) | late] = table[list(automaton.spinning)] = IMPOSSIBLE
    return travel
