"""The few resolved values that judging a run needs. A recording stores them."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

from pdmpc_core.scenario import Scenario


@dataclass(frozen=True)
class Facts:
    length: float  # m, of every vehicle
    width: float
    step_time: float  # s
    top_speed: float  # m/s
    fleet: list[int]  # the vehicles that plan
    idle: list[int]  # those of them that were told to stand
    obstacles: list[list[list[float]]]  # static, as outlines
    start_heights: Sequence[tuple[int, float]] = ()  # by vehicle, on a map with overpasses


def facts_of(scenario: Scenario) -> Facts:
    profile = scenario.profile
    return Facts(
        length=profile.length,
        width=profile.width,
        step_time=profile.step_time,
        top_speed=scenario.automaton.top_speed,
        fleet=list(scenario.vehicles),
        idle=[vehicle for vehicle in scenario.vehicles if scenario.missions[vehicle].speed == 0],
        obstacles=[outline.tolist() for outline in scenario.obstacles],
        start_heights=_start_heights(scenario),
    )


def _start_heights(scenario: Scenario) -> list[tuple[int, float]]:
    """A pose does not tell which of two roads a vehicle is put on."""
    if scenario.overpasses is None:
        return []
    found = []
    for vehicle, mission in scenario.missions.items():
        route = scenario.route(mission.route)
        station = route.project(mission.start)[0]
        (height,) = scenario.overpasses.heights.at(route, station, [mission.start])
        if not math.isnan(height):
            found.append((vehicle, height))
    return found
