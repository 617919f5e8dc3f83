"""Reachable sets for the kind `road`, which has too many trims for a recursion over polygons.

They depend on the speed alone. For each step and speed, the recursion keeps how far the vehicle
can have turned, and how far it can have got in each of a few directions.
"""

import numpy as np
from numpy.typing import NDArray

from pdmpc_core.geometry import Array
from pdmpc_core.vehicle.automaton import Automaton

DIRECTIONS = 24
_ANGLES = np.arange(DIRECTIONS) * 2 * np.pi / DIRECTIONS
_SLACK = 1e-6  # m


class Envelopes:
    def __init__(self, automaton: Automaton) -> None:
        self._horizon = automaton.profile.horizon
        self._speeds, level = np.unique(np.array(automaton.trims)[:, 0], return_inverse=True)
        self._steps_to_rest = np.full(len(self._speeds), len(level))
        np.minimum.at(self._steps_to_rest, level, automaton.steps_to_rest)
        pairs, pair = np.unique(
            level[np.array(automaton.transitions)] @ (len(level), 1), return_inverse=True
        )
        self._sources, self._targets = np.divmod(pairs, len(level))
        x, y, turn = automaton.paths[:, -1, :3].T
        self._turns = np.zeros(len(pairs))
        np.maximum.at(self._turns, pair, np.abs(turn))
        self._ends = _Boxes(np.column_stack([x, y, x, y]), pair)
        self._occupancies = _Boxes(automaton.occupancy_polygons.extents(), pair)

    def outlines(self, speed: float, reverse: bool) -> list[Array]:
        """One for each step."""
        speeds, sources, targets = self._speeds, self._sources, self._targets
        turned = np.where(speeds == speed, 0.0, -np.inf)
        reached = turned[:, None] + np.zeros(DIRECTIONS)
        in_gear = (-1 if reverse else 1) * speeds[targets] >= 0
        outlines = []
        for left in range(self._horizon - 1, -1, -1):
            pairs = np.flatnonzero(
                in_gear & (turned[sources] >= 0) & (self._steps_to_rest[targets] <= left)
            )
            turn, base = turned[sources[pairs]], reached[sources[pairs]]
            outlines.append(_outline((base + self._occupancies.gains(pairs, turn)).max(axis=0)))
            turned, reached = np.full_like(turned, -np.inf), np.full_like(reached, -np.inf)
            np.maximum.at(turned, targets[pairs], turn + self._turns[pairs])
            np.maximum.at(reached, targets[pairs], base + self._ends.gains(pairs, turn))
        return outlines


class _Boxes:
    """The box around each group's boxes."""

    def __init__(self, extents: Array, group: NDArray[np.int64]) -> None:
        outer = np.full((int(group.max()) + 1, 4), -np.inf)
        np.maximum.at(outer, group, extents * (-1, -1, 1, 1))
        x0, y0, x1, y1 = (outer * (-1, -1, 1, 1)).T
        corners = np.array([x0 + 1j * y0, x1 + 1j * y0, x1 + 1j * y1, x0 + 1j * y1])[..., None]
        # Both as [corner, box, direction].
        self._distances = np.abs(corners)
        self._apart = np.abs((_ANGLES - np.angle(corners) + np.pi) % (2 * np.pi) - np.pi)

    def gains(self, boxes: NDArray[np.intp], turns: Array) -> Array:
        """[box, direction]: how far each reaches if it may be turned by so much either way."""
        nearest = np.maximum(self._apart[:, boxes] - turns[:, None], 0)
        return np.asarray((self._distances[:, boxes] * np.cos(nearest)).max(axis=0))


def _outline(reach: Array) -> Array:
    """The polygon whose edges lie so far out in each direction."""
    here, following, angles = reach + _SLACK, np.roll(reach, -1) + _SLACK, _ANGLES
    aside = (following - here * np.cos(angles[1])) / np.sin(angles[1])
    corners = (here + 1j * aside) * np.exp(1j * angles)
    return np.column_stack([corners.real, corners.imag])
