"""Emergency stops in the middle of a step."""

import math

import numpy as np

from pdmpc_plant.simulator.rules import interpolate
from pdmpc_plant.tracking.link import MILLISECOND, SECOND


class Hand:
    """A node that acts once."""

    def __init__(self, fleet, moment, act):
        self.deadline, self._act = moment, act
        fleet.nodes[id(self)] = self
        fleet._set_alarm(id(self), self)

    def wake(self, now):
        self.deadline = math.inf
        self._act()
        return []


def press(fleet, after):
    """Returns when, on the fleet's clock."""
    Hand(fleet, fleet.now + after, lambda: fleet.order("emergency_stop"))
    return fleet.now + after


def commanded(trajectory, time):
    """The speed at which a lab car reads that it should be."""
    places, _ = interpolate(trajectory, time + np.array([-MILLISECOND, MILLISECOND]))
    return abs(places[1] - places[0]) * SECOND / (2 * MILLISECOND)
