"""Settings for physical cars and their stand-in."""

from dataclasses import dataclass

from pdmpc_core.settings.fields import ranged


@dataclass(frozen=True)
class LabSettings:
    period: int | None = ranged(None, 10, 1000)
