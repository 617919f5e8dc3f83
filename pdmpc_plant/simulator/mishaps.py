"""What can be done to a simulated car in mid-run."""

import math
from collections.abc import Callable, Iterable
from functools import partial
from typing import Literal, NamedTuple

import numpy as np

from pdmpc_core.road.route import Route
from pdmpc_plant.simulator.testbed import Testbed
from pdmpc_plant.tracking.link import SECOND

Action = tuple[int, Callable[[], None]]  # with its time from the start


class Mishap(NamedTuple):
    kind: Literal["silence", "pick_up", "push"]
    vehicle: int
    at: float  # s from the start
    amount: float  # s that it lasts; for a push, m to the left


def actions(
    mishaps: Iterable[Mishap], route_of: Callable[[int], Route], testbed: Testbed
) -> list[Action]:
    """What to do to the testbed, by rising time."""
    agenda: list[Action] = []
    for kind, vehicle, at, amount in mishaps:
        begin, duration = round(at * SECOND), round(amount * SECOND)
        if kind == "silence":
            agenda.append((begin, partial(testbed.silence, vehicle, duration)))
        elif kind == "push":
            agenda.append((begin, partial(_push, testbed, vehicle, amount)))
        else:
            agenda.append((begin, partial(testbed.lift, vehicle)))
            agenda.append(
                (begin + duration, partial(_put_down, route_of(vehicle), testbed, vehicle))
            )
    return sorted(agenda, key=lambda action: action[0])


def _push(testbed: Testbed, vehicle: int, distance: float) -> None:
    x, y, yaw = testbed.pose(vehicle)
    testbed.place(vehicle, (x - distance * math.sin(yaw), y + distance * math.cos(yaw), yaw))


def _put_down(route: Route, testbed: Testbed, vehicle: int) -> None:
    """On its route, as far from the other cars as can be."""
    others = testbed.states[:2, ~testbed.lifted].T
    room = np.linalg.norm(route.points[:, None] - others, axis=2).min(axis=1, initial=route.length)
    testbed.place(vehicle, route.pose(int(room.argmax()) * route.spacing))
