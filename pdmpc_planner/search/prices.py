"""What each maneuver of the kind `road` costs in comfort, and how soon each trim can stop."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from pdmpc_core.geometry import Array
from pdmpc_core.vehicle.automaton import Automaton
from pdmpc_core.vehicle.road_trims import peak_sideways

ACCELERATING = 0.75  # for 1 m/s² of a passenger car
KNEE = 4.0  # m/s², up to which that grows with the square
STRAINING = 120.0  # at twice a comfortable limit
_ROUNDING = 1e-9


class Prices(NamedTuple):
    """The first row of each is within the comfortable limits, and the second with the reserve."""

    efforts: Array  # [row, maneuver]; infinite if it is not allowed
    stopping: Array  # [row, trim], in m
    steps_to_rest: NDArray[np.intc]  # [row, trim]


def prices(automaton: Automaton) -> Prices:
    profile, trims = automaton.profile, np.array(automaton.trims)
    sources, targets = np.array(automaton.transitions).T
    first, last = trims[sources], trims[targets]
    rise = (last[:, 0] - first[:, 0]) / profile.step_time
    loads = np.array([rise, -rise, peak_sideways(profile, first, last)]).T / profile.limits
    steering = np.abs(last[:, 1]) / profile.max_steering
    excess = np.maximum(np.column_stack([loads, steering]) - 1 - _ROUNDING, 0)
    size = np.abs(rise) * profile.time_scale / profile.pace
    effort = ACCELERATING * size * np.minimum(size, KNEE)
    effort += STRAINING * (excess**2 + excess / 2).sum(axis=1)
    effort[np.minimum(first[:, 0], last[:, 0]) < 0] = np.inf
    efforts = np.array([np.where(excess.any(axis=1), np.inf, effort), effort])
    ahead = np.array(automaton.lengths), np.ones(len(effort))
    stopping, steps = (
        np.array([_to_rest(automaton, np.where(row < np.inf, each, np.inf)) for row in efforts])
        for each in ahead
    )
    return Prices(efforts, stopping, np.minimum(steps, 1e6).astype(np.intc))


def _to_rest(automaton: Automaton, costs: Array) -> Array:
    """For each trim, the least sum of the maneuvers' costs."""
    first = np.cumsum([0, *map(len, automaton.successors)])[:-1]
    targets = np.array(automaton.transitions)[:, 1]
    least = np.array([np.inf if trim.speed else 0.0 for trim in automaton.trims])
    while True:
        lower = np.minimum(least, np.minimum.reduceat(costs + least[targets], first))
        if (lower == least).all():
            return least
        least = lower
