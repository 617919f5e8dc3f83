"""Vehicle profiles: a body, an automaton and a horizon that suit one kind of road."""

import math
from dataclasses import asdict, dataclass, replace

from pdmpc_core.errors import InputError
from pdmpc_core.messages import SAMPLE_TIME
from pdmpc_core.settings.schema import AutomatonKind, Settings

MODEL_LANE_WIDTH = 1.0  # m; narrower lanes are taken for a model road
F1TENTH_LANE_WIDTH = 0.4  # m, from which a scaled model road is taken for those cars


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

    @property
    def lever(self) -> float:
        """How far behind the centre the point lies that does not slip sideways."""
        return self.wheelbase / 2 if self.pivot is None else self.pivot


LAB_CAR = Profile(0.22, 0.10, 0.20, 0.01, 0.2, 7, "single-speed", 0.8, 0.1, 0.6, 0.12)
# For cars with inertia, in place of the exact follower. config/lab.yaml explains the values.
DRIVEN_LAB_CAR = Profile(0.22, 0.108, 0.13, 0.03, 0.2, 7, "rolling", 0.6, 0.3, 0.39, 0.13, 0.0)
# A car that takes a twist may be steered at the front or by its wheels' speeds. This pivot lies
# between the two, so that both stay within the margin.
SMALL_ROBOT = Profile(0.22, 0.108, 0.15, 0.03, 0.2, 7, "rolling", 0.6, 0.3, 0.55, 0.145, None, 0.04)
F1TENTH = Profile(0.58, 0.31, 0.33, 0.06, 0.2, 7, "rolling", 1.5, 0.5, 0.42, 0.13)
PASSENGER_CAR = Profile(4.5, 1.8, 2.7, 0.15, 0.5, 7, "realistic", 6.0, 1.5, 0.6, 0.15)

_LAB_AUTOMATA = {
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
}


def choose_profile(settings: Settings, lane_width: float) -> Profile:
    """The profile that the settings name or the lanes suggest, with the user's values on top."""
    name = settings.vehicle.profile
    model = name == "auto" and lane_width < MODEL_LANE_WIDTH
    if name == "f1tenth" or (model and settings.map_scale and lane_width >= F1TENTH_LANE_WIDTH):
        base = F1TENTH
    elif settings.plant == "ros" and (model or name == "lab-car"):
        base = SMALL_ROBOT
    elif model or name == "lab-car":
        usual = DRIVEN_LAB_CAR if name == "auto" and settings.plant != "ideal" else LAB_CAR
        base = _LAB_AUTOMATA[settings.automaton.kind or usual.kind]
        base = replace(base, width=usual.width, margin=usual.margin)
    else:
        base = PASSENGER_CAR
    given = asdict(settings.vehicle) | asdict(settings.automaton) | asdict(settings.planning)
    profile = replace(base, **{key: given[key] for key in asdict(base) if given[key] is not None})
    samples = profile.step_time / SAMPLE_TIME
    if abs(samples - round(samples)) > 1e-9:
        raise InputError(
            f"planning.step_time: {profile.step_time} is not a multiple of {SAMPLE_TIME} s"
        )
    return profile
