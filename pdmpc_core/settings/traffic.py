"""The entries of `demand` and of `lights`."""

from dataclasses import dataclass

from pdmpc_core.settings.fields import REQUIRED, setting
from pdmpc_core.settings.vehicles import TypeKeys

MAX_RATE = 100_000  # vehicles an hour
_TIMES = 0, 1e7
_PLACE = "A lanelet id, or the name of a SUMO edge or of a built-in map's arm"


@dataclass(frozen=True)
class _Flow:
    from_: int | str = setting(REQUIRED, f"{_PLACE}; they enter at its beginning", examples=(1,))
    to: int | str = setting(REQUIRED, f"{_PLACE}; they leave at its end", examples=(2,))
    rate: float = setting(REQUIRED, "At random times", "vehicles an hour", (0, MAX_RATE), (600,))
    hand_driven: float = setting(0.0, "The share that people drive", span=(0, 1))
    begin: float = setting(0.0, "Time of driving from which they come", "s", _TIMES)
    end: float | None = setting(None, "And until which; auto is for ever", "s", _TIMES)


@dataclass(frozen=True)
class DemandEntry(TypeKeys, _Flow):
    pass


@dataclass(frozen=True)
class LightEntry:
    id: int = setting(REQUIRED, "Of a light of the map", examples=(7,))
    green: float = setting(REQUIRED, "With which its cycle begins", "s", _TIMES, (25,))
    red: float = setting(REQUIRED, "With which it ends", "s", _TIMES, (32,))
    yellow: float = setting(3.0, "Between the two", "s", _TIMES)
    offset: float = setting(0.0, "Time of driving at which a cycle begins", "s", (-1e7, 1e7))
