"""What the vehicles need of a road that is shaped for them."""

import math
from typing import NamedTuple

from pdmpc_core.road.corridor import PASSING_ROOM
from pdmpc_core.road.lanelets import MODEL_LANE_WIDTH
from pdmpc_core.settings import Settings
from pdmpc_core.vehicle import profile as profiles

F1TENTH_LANE_WIDTH = 0.4  # m
FINEST = 0.6  # vehicle lengths; a route's line cannot follow an arc of a smaller radius
RESERVE = 1.2  # times its least radius, so that a vehicle can still correct its course in a turn


class Needs(NamedTuple):
    radius: float  # the least on which the body's centre can turn
    length: float
    width: float
    margin: float

    @property
    def spin(self) -> float:
        """The radius of the room in which it turns on the spot, if it can."""
        room = math.hypot(self.length, self.width) / 2 + 2 * self.margin
        return room if self.radius < self.length else 0.0

    def passes_on(self, lane_width: float) -> bool:
        """Whether two keep to their sides of a two-way lane."""
        return lane_width >= 2 * (PASSING_ROOM * self.width + 2 * self.margin)

    def radius_on(self, lane_width: float, two_way: bool) -> float:
        """The least for the middle of a lane."""
        aside = (two_way and self.passes_on(lane_width)) * lane_width / 4
        return max(RESERVE * self.radius, FINEST * self.length) + aside

    def lead_on(self, lane_width: float) -> float:
        """How much straight lane belongs to a turn, since the body swings out there too."""
        return self.length * (1.5 if lane_width < 1.5 * self.width else 0.5)

    def easy_radius(self, lane_width: float, two_way: bool) -> float:
        """With which a turn's inner bound keeps clear of the corner between its lanes."""
        return max(self.radius_on(lane_width, two_way), 0.55 * lane_width)


def needs_of(settings: Settings, lane_width: float) -> Needs:
    """Of the vehicles that lanes of this width will get."""
    own, base = settings.vehicle, _base(settings, lane_width)
    wheelbase = own.wheelbase or base.wheelbase
    lever = next((x for x in (own.pivot, base.pivot) if x is not None), wheelbase / 2)
    steering = settings.automaton.max_steering or base.max_steering
    step = settings.automaton.steering_step or base.steering_step
    radius = math.hypot(wheelbase / math.tan(step * int(steering / step + 1e-9) or steering), lever)
    if (settings.automaton.kind or base.kind) == "differential":
        radius = base.speed_step / (settings.automaton.max_turn_rate or base.max_turn_rate)
    margin = base.margin if own.margin is None else own.margin
    return Needs(radius, own.length or base.length, own.width or base.width, margin)


def _base(settings: Settings, lane_width: float) -> profiles.Profile:
    name = settings.vehicle.profile
    model = name == "auto" and lane_width < MODEL_LANE_WIDTH
    if name in ("turtlebot", "bus"):
        return profiles.TURTLEBOT if name == "turtlebot" else profiles.BUS
    if name == "f1tenth" or (model and settings.map_scale and lane_width >= F1TENTH_LANE_WIDTH):
        return profiles.F1TENTH
    if not model and name != "lab-car":
        return profiles.PASSENGER_CAR
    if settings.plant == "ros":
        return profiles.SMALL_ROBOT
    usual = profiles.DRIVEN_LAB_CAR if model and settings.plant != "ideal" else profiles.LAB_CAR
    return profiles.LAB_AUTOMATA.get(settings.automaton.kind or usual.kind, usual)
