"""The intelligent driver model of Treiber, Hennecke and Helbing (2000), for one step."""

import math
from collections.abc import Iterable

from pdmpc_core.scenario import Scenario
from pdmpc_core.scenario.habits import allowed_speeds, habits_of
from pdmpc_core.scenario.precedence import QUEUE_GAP, Movement

HEADWAY = 1.2  # s
# The model only ever nears its place in a queue. So near and so slow, it stands.
CROWDED = 0.75
CREEP = 0.4  # s of the usual acceleration


def advance(
    scenario: Scenario, mover: Movement, ahead: Iterable[tuple[float, float]]
) -> tuple[float, float]:
    """Its next station and speed.

    For each thing `ahead`: the station at which it would wait behind that, and the thing's speed.
    """
    habits, route, seconds = habits_of(scenario), mover.route, scenario.profile.step_time
    station, speed, least = mover.station, mover.speed, QUEUE_GAP * route.profile.length
    allowed = allowed_speeds(route, scenario)[route.index(station + speed * seconds)]
    wanted, crowding = min(float(allowed), mover.wanted), 0.0
    for place, theirs in ahead:
        closing = speed * (speed - theirs) / (2 * math.sqrt(habits.usual * habits.gentle))
        desired = least + max(speed * HEADWAY * habits.second + closing, 0.0)
        crowding = max(crowding, (desired / max(place + least - station, least / 100)) ** 2)
    free = 1 - min(speed / wanted, 1.0) ** 4 if wanted else 0.0
    change = min(habits.usual * (free - crowding), (wanted - speed) / seconds)
    change = max(change, -habits.hardest)
    if (after := speed + change * seconds) < 0:
        return station - speed**2 / (2 * change), 0.0
    creeps = change <= 0 and after < CREEP * habits.second * habits.usual
    if crowding > CROWDED and (creeps or not speed):
        after = 0.0
    return station + (speed + after) / 2 * seconds, after
