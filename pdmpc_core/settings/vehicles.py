"""The body and the automaton: of all vehicles, of a type that has a name, or of one entry."""

from dataclasses import dataclass
from typing import Literal, get_args

from pdmpc_core.settings.fields import REQUIRED, setting

AutomatonKind = Literal[
    "single-speed", "triple-speed", "realistic", "rolling", "road", "differential"
]
ProfileName = Literal["auto", "lab-car", "f1tenth", "passenger-car", "bus", "turtlebot"]
PROFILES: tuple[str, ...] = get_args(ProfileName)[1:]


@dataclass(frozen=True)
class Body:
    length: float | None = setting(None, "Length of the body", "m", (0.01, 30))
    width: float | None = setting(None, "Width of the body", "m", (0.01, 5))
    wheelbase: float | None = setting(None, "Distance between the axles", "m", (0.01, 20))
    margin: float | None = setting(
        None, "Room around the body that a plan reserves too", "m", (0, 5)
    )
    pivot: float | None = setting(
        None, "From the centre back to the point that does not slip sideways", "m", (0, 20)
    )


@dataclass(frozen=True)
class _BuiltIn:
    profile: ProfileName = setting(
        "auto", "Supplies what is left at auto; auto chooses by the width of the lanes"
    )


# The fields of the last base come first.
@dataclass(frozen=True)
class VehicleSettings(Body, _BuiltIn):
    pass


@dataclass(frozen=True)
class AutomatonSettings:
    kind: AutomatonKind | None = setting(
        None, "Which trims and maneuvers there are; single-speed is the paper's"
    )
    max_speed: float | None = setting(None, "Top speed", "m/s", (0.01, 70))
    speed_step: float | None = setting(None, "Between neighbouring trims", "m/s", (0.001, 70))
    max_steering: float | None = setting(None, "Steering lock", "rad", (0.01, 1.2))
    steering_step: float | None = setting(None, "Between neighbouring trims", "rad", (0.001, 1.2))
    reverse_steering: float | None = setting(
        None, "Steering when backing up; 0 is straight only", "rad", (0, 1.2)
    )
    max_acceleration: float | None = setting(None, "For the kind road", "m/s²", (0.01, 50))
    max_braking: float | None = setting(None, "For the kind road", "m/s²", (0.01, 50))
    max_lateral_acceleration: float | None = setting(None, "For the kind road", "m/s²", (0.01, 50))
    max_turn_rate: float | None = setting(None, "For the kind differential", "rad/s", (0.1, 6))


@dataclass(frozen=True)
class _Named:
    profile: str | None = setting(
        None,
        "Built in, or one of types; auto takes all that vehicle and automaton say",
        examples=PROFILES,
    )


@dataclass(frozen=True)
class TypeKeys(AutomatonSettings, Body, _Named):
    """With these an entry has a type of its own."""


@dataclass(frozen=True)
class _Type:
    name: str = setting(REQUIRED, "By which entries take it as their profile", examples=("truck",))
    share: float = setting(0.0, "Of all demand that has no type of its own", span=(0, 1))


@dataclass(frozen=True)
class TypeEntry(TypeKeys, _Type):
    pass
