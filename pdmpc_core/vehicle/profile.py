"""Vehicle profiles: a body, an automaton and a horizon that suit one kind of road."""

import math
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from pdmpc_core.geometry import Pose
from pdmpc_core.geometry.shapes import deviation
from pdmpc_core.settings.vehicles import AutomatonKind

WAY_ROOM = 0.25  # vehicle widths beside the margin, since maneuvers follow a line only roughly


class Limits(NamedTuple):
    """On acceleration, in m/s²."""

    acceleration: float
    braking: float
    lateral: float


@dataclass(frozen=True)
class Profile:
    """All that fixes how a vehicle can move. Units are m, s and rad."""

    length: float
    width: float
    wheelbase: float
    margin: float
    step_time: float
    horizon: int
    kind: AutomatonKind
    max_speed: float
    speed_step: float
    max_steering: float
    steering_step: float
    reverse_steering: float | None = None  # None for the full lock
    pivot: float | None = None  # None for half the wheelbase
    slices: bool = False  # two plans are compared in each fifth of a step
    max_turn_rate: float = 1.8  # only for the kind `differential`
    gauge: float = math.inf  # it follows a line no more roughly than a vehicle of this width
    # Only for the kind `road`:
    cruises: bool = False  # at its top speed where no limit is signed, since that was given
    max_acceleration: float = math.inf
    max_braking: float = math.inf
    max_lateral_acceleration: float = math.inf
    reserve: Limits | None = None  # what a vehicle with a planning problem may use, if it must
    reserve_steering: float = 0.0  # the same of the steering lock
    held_speeds: tuple[float, ...] = ()  # besides the multiples of the speed step
    start_speeds: tuple[float, ...] = ()
    time_scale: float = 1.0  # what a passenger car does in a second, it does in so many

    @cached_property
    def spins(self) -> bool:
        """Whether it can turn on the spot."""
        return self.kind == "differential"

    @cached_property
    def breadth(self) -> float:
        """The width to which its tolerances are in proportion."""
        return min(self.width, self.gauge)

    @cached_property
    def metre(self) -> float:
        """What a metre is to a passenger car. The kind `road` is tuned for that."""
        return self.breadth / PASSENGER_CAR.width

    @cached_property
    def pace(self) -> float:
        """The same of a metre a second."""
        return self.metre / self.time_scale

    def steps(self, seconds: float) -> int:
        """The same of so many seconds, in whole steps."""
        return math.ceil(seconds * self.time_scale / self.step_time - 1e-9)

    @cached_property
    def way_room(self) -> float:
        """How far a vehicle's way reaches beyond its body, to either side."""
        return self.margin + WAY_ROOM * self.breadth

    @cached_property
    def swing(self) -> float:
        """By how much its corners reach beyond its nose when it turns on the spot."""
        return (math.hypot(self.length, self.width) - self.length) / 2 * self.spins

    def displacement(self, before: Pose, after: Pose) -> float:
        """How far a vehicle's worst corner moves."""
        return float(deviation(np.array(before), np.array(after), self.length, self.width))

    def swiftness(self, speed: float, yaw_rate: float) -> float:
        """In m/s: its speed, or that of its corners about its centre if that is more."""
        return max(abs(speed), abs(yaw_rate) * math.hypot(self.length, self.width) / 2)

    @cached_property
    def limits(self) -> Limits:
        return Limits(self.max_acceleration, self.max_braking, self.max_lateral_acceleration)

    @cached_property
    def utmost(self) -> Limits:
        return self.reserve or self.limits

    @cached_property
    def lever(self) -> float:
        """How far behind the centre the point lies that does not slip sideways."""
        if self.spins:
            return 0.0
        return self.wheelbase / 2 if self.pivot is None else self.pivot


LAB_CAR = Profile(0.22, 0.10, 0.20, 0.01, 0.2, 7, "single-speed", 0.8, 0.1, 0.6, 0.12)
# For cars with inertia, in place of the exact follower. config/lab.yaml explains the values.
DRIVEN_LAB_CAR = Profile(0.22, 0.108, 0.13, 0.03, 0.2, 7, "rolling", 0.6, 0.3, 0.39, 0.13, 0.0)
# A car that takes a twist may be steered at the front or by its wheels' speeds. This pivot lies
# between the two, so that both stay within the margin.
SMALL_ROBOT = Profile(0.22, 0.108, 0.15, 0.03, 0.2, 7, "rolling", 0.6, 0.3, 0.55, 0.145, None, 0.04)
F1TENTH = Profile(0.58, 0.31, 0.33, 0.06, 0.2, 7, "rolling", 1.5, 0.5, 0.42, 0.13)
PASSENGER_CAR = Profile(4.5, 1.8, 2.7, 0.15, 0.5, 7, "realistic", 6.0, 1.5, 0.6, 0.15)
# The map decides on its top speed, and that on its horizon.
ROAD_CAR = replace(
    PASSENGER_CAR,
    kind="road",
    max_speed=14.0,
    steering_step=0.2,
    max_acceleration=2.0,
    max_braking=4.0,
    max_lateral_acceleration=3.0,
)
# A rigid city bus. It fills its lane, and has to keep to the middle as closely as a small car.
BUS = replace(
    ROAD_CAR,
    length=12.0,
    width=2.55,
    wheelbase=5.9,
    pivot=2.6,
    max_steering=0.8,
    max_acceleration=1.2,
    max_braking=3.6,
    max_lateral_acceleration=2.0,
    gauge=0.6,
)
# TurtleBot 3 Burger. The box has its centre on the axle, and reaches as far ahead as behind.
TURTLEBOT = replace(
    SMALL_ROBOT, length=0.21, width=0.18, kind="differential", max_speed=0.22, speed_step=0.11
)
# A Burger's wheels do 0.22 m/s, and in a bend the outer one needs more than the body.
DRIVEN_TURTLEBOT = replace(TURTLEBOT, max_speed=0.15, speed_step=0.075, max_turn_rate=1.2)

LAB_AUTOMATA = {
    "single-speed": LAB_CAR,
    "triple-speed": replace(LAB_CAR, kind="triple-speed", max_speed=0.9, speed_step=0.2),
    "realistic": replace(
        LAB_CAR,
        kind="realistic",
        max_speed=0.768,
        speed_step=0.128,
        max_steering=math.radians(30),
        steering_step=math.radians(5),
    ),
    "rolling": DRIVEN_LAB_CAR,
    "differential": replace(LAB_CAR, kind="differential", max_speed=0.6, speed_step=0.3),
}


def at_low_speed(base: Profile) -> Profile:
    """A full-size body with the automaton that A* searches."""
    keys = "length", "width", "wheelbase", "pivot", "max_steering", "gauge"
    return replace(PASSENGER_CAR, **{key: getattr(base, key) for key in keys})


def for_model_roads(base: Profile) -> Profile:
    """Of kind `road`, with limits in proportion to the top speed."""
    limit = base.max_speed / (4 * base.step_time)
    return replace(
        base,
        kind="road",
        time_scale=base.step_time / PASSENGER_CAR.step_time,
        steering_step=base.max_steering / 2,
        max_acceleration=limit,
        max_braking=2 * limit,
        max_lateral_acceleration=1.5 * limit,
    )
