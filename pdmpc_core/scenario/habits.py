"""How people drive: what the model drivers do, and what planners expect of any attentive one."""

from typing import NamedTuple

import numpy as np

from pdmpc_core.caching import cached_in_first_argument
from pdmpc_core.geometry import Array
from pdmpc_core.road.lanelets import MODEL_LANE_WIDTH
from pdmpc_core.road.route import Route
from pdmpc_core.scenario import Scenario
from pdmpc_core.scenario.reference import speeds_along
from pdmpc_core.vehicle.profile import PASSENGER_CAR
from pdmpc_core.vehicle.stopping import approached

FLEET_PACE = 0.5  # of the top speed, for an entry of `fleet` that gives no speed
IN_BENDS = 0.7  # of the fleet's sideways limit


class Habits(NamedTuple):
    """In m/s², and as of a passenger car. SUMO's default driver is `brisk`, and brakes `firm`."""

    usual: float = 2.0
    brisk: float = 2.6
    gentle: float = 2.0
    firm: float = 4.5
    hardest: float = 8.0
    second: float = 1.0  # s in which it does what a passenger car does in one


@cached_in_first_argument(maxsize=1)
def habits_of(scenario: Scenario) -> Habits:
    """A model car's are in proportion to its size and its step."""
    profile, is_model = scenario.types[0].profile, scenario.road.lane_width < MODEL_LANE_WIDTH
    second = profile.step_time / PASSENGER_CAR.step_time if is_model else 1.0
    unit = profile.metre / second**2 if is_model else 1.0
    return Habits._make([*(unit * value for value in Habits()[:-1]), second])


def wanted_speed(scenario: Scenario, vehicle: int) -> float:
    """Of a driver, where nothing limits it."""
    top, mission = scenario.of(vehicle).automaton.top_speed, scenario.missions.get(vehicle)
    if mission is None:
        return top
    return FLEET_PACE * top if mission.speed is None else mission.speed


@cached_in_first_argument(maxsize=1)
def allowed_speeds(route: Route, scenario: Scenario) -> Array:
    """For each station: by the limits and the bends, with room to slow down gently for either."""
    turns = np.abs(np.diff(np.unwrap(route.headings), append=np.unwrap(route.headings)[-1]))
    sideways = IN_BENDS * route.profile.max_lateral_acceleration
    squares = sideways * route.spacing / np.maximum(np.maximum(turns, np.roll(turns, 1)), 1e-9)
    squares = np.tile(np.minimum(squares, speeds_along(route, scenario)[0] ** 2), 1 + route.loop)
    return approached(np.sqrt(squares), route.spacing, habits_of(scenario).gentle)[: len(turns)]


def hand_driven(scenario: Scenario) -> list[int]:
    """All ids that such cars may have."""
    listed = [vehicle for vehicle, mission in scenario.missions.items() if not mission.cooperative]
    return [*listed, *scenario.driver_ids]


def drivers_react(scenario: Scenario) -> bool:
    """Whether simulated ones do, so that whoever simulates them has to know all cars."""
    settings, missions = scenario.settings, scenario.missions
    moving = any(v not in missions or missions[v].speed != 0 for v in hand_driven(scenario))
    simulated = moving and settings.plant in ("ideal", "dynamic")
    return settings.drivers == "sumo" or (settings.drivers == "idm" and simulated)
