"""Cars start one after another, so the tail of a long queue stands on although its head drives."""

from collections.abc import Iterator, Mapping

import numpy as np

from pdmpc_core.messages import VehicleState
from pdmpc_core.scenario import Scenario
from pdmpc_core.scenario.ways import OVERDUE

NOSE_TO_TAIL = 2.5  # vehicle lengths between the centres of two in a queue, at most


def moving_off(scenario: Scenario, states: Mapping[int, VehicleState]) -> Iterator[int]:
    """Those that have stood for a while, in a queue whose head has set off."""
    waited = np.array([state.waited for state in states.values()])
    if not (waited > OVERDUE * scenario.profile.step_time).any():
        return
    x, y, yaw = np.array([state.plan.pose for state in states.values()]).T
    profiles = [scenario.of(vehicle).profile for vehicle in states]
    length, width = (
        (x + x[:, None]) / 2 for x in np.array([(p.length, p.width) for p in profiles]).T
    )
    seen = (x + 1j * y - (x + 1j * y)[:, None]) * np.exp(-1j * yaw)[:, None]
    in_line = (np.abs(seen.imag) < width) & (np.cos(yaw - yaw[:, None]) > 0.7)
    in_line &= (seen.real > 0) & (seen.real < NOSE_TO_TAIL * length)
    vehicles, front = list(states), waited == 0
    behind = front.copy()
    while (front := in_line[:, front].any(axis=1) & ~behind).any():
        behind |= front
        yield from (vehicles[index] for index in np.flatnonzero(front))
