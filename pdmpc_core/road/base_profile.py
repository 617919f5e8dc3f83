"""The built-in profile that the settings name, or that the width of the lanes suggests."""

import math
from dataclasses import asdict, fields, replace
from typing import Any

from pdmpc_core.road.lanelets import MODEL_LANE_WIDTH
from pdmpc_core.settings.schema import Settings
from pdmpc_core.vehicle import profile as profiles
from pdmpc_core.vehicle.profile import Profile

F1TENTH_LANE_WIDTH = 0.4  # m, from which a scaled model road is taken for those cars
SHORTEST_STEP = 0.1  # s; with less, stopping from road speeds takes too many steps


def built_in_for(settings: Settings, lane_width: float, starts_moving: bool = False) -> Profile:
    name, kind, ideal = settings.vehicle.profile, settings.automaton.kind, settings.plant == "ideal"
    model = name == "auto" and lane_width < MODEL_LANE_WIDTH
    scaled = settings.map_scale and lane_width >= F1TENTH_LANE_WIDTH
    if name == "turtlebot":
        base = profiles.DRIVEN_TURTLEBOT if settings.plant == "ros" else profiles.TURTLEBOT
    elif name == "f1tenth" or (model and scaled):
        base = profiles.F1TENTH
    elif settings.plant == "ros" and (model or name == "lab-car"):
        base = profiles.SMALL_ROBOT
    elif model or name == "lab-car":
        usual = profiles.LAB_CAR if ideal or name != "auto" else profiles.DRIVEN_LAB_CAR
        base = profiles.LAB_AUTOMATA.get(kind or usual.kind, usual)
        base = replace(base, width=usual.width, margin=usual.margin)
    else:
        quick = (settings.planning.step_time or math.inf) < SHORTEST_STEP
        road_speeds = kind == "road" or (ideal and kind is None and not quick)
        base = profiles.BUS if name == "bus" else profiles.ROAD_CAR
        return base if road_speeds else profiles.at_low_speed(base)
    moves = ideal and starts_moving and not kind
    return profiles.for_model_roads(base) if kind == "road" or moves else base


def given_values(settings: Settings) -> dict[str, Any]:
    """The user's, which go on top of it."""
    values = asdict(settings.vehicle) | asdict(settings.automaton) | asdict(settings.planning)
    return {x.name: values[x.name] for x in fields(Profile) if values.get(x.name) is not None}
