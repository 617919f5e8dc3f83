"""Settings for physical cars and their stand-in."""

from dataclasses import dataclass

from pdmpc_core.settings.fields import ranged


@dataclass(frozen=True)
class LabSettings:
    period: int = ranged(100, 10, 1000)
    domain: int = ranged(1, 0, 232)
    keyed: bool = True
    simulated_time: bool = False
    stale_after: float = ranged(0.3, 0.15, 3)
    lead: float | None = ranged(None, -0.1, 0.1)
    from_environment: bool = False  # CYCLONEDDS_URI says where the traffic of cpm_dds goes
