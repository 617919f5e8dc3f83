"""What the vehicles need of a road that is shaped for them."""

import math
from dataclasses import replace
from typing import NamedTuple

from pdmpc_core.road.base_profile import built_in_for, given_values
from pdmpc_core.road.corridor import PASSING_ROOM
from pdmpc_core.settings import Settings
from pdmpc_core.settings.types import type_of, types_in_use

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
    """The greatest among the types that lanes of this width will get."""
    types = types_in_use(settings, [type_of(settings, flow).name for flow in settings.demand])
    each = [_needs(own.alone(settings), lane_width) for own in types]
    return Needs(*map(max, zip(*each, strict=True)))


def _needs(settings: Settings, lane_width: float) -> Needs:
    own = replace(built_in_for(settings, lane_width), **given_values(settings))
    if own.spins:
        return Needs(own.speed_step / own.max_turn_rate, own.length, own.width, own.margin)
    lever = own.wheelbase / 2 if own.pivot is None else own.pivot
    steering = own.steering_step * int(own.max_steering / own.steering_step + 1e-9)
    radius = math.hypot(own.wheelbase / math.tan(steering or own.max_steering), lever)
    return Needs(radius, own.length, own.width, own.margin)
