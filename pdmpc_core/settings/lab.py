"""Settings for physical cars and their stand-in."""

from dataclasses import dataclass

from pdmpc_core.settings.fields import setting


@dataclass(frozen=True)
class LabSettings:
    period: int = setting(
        100, "Time between state lists; cpm_dds adopts the lab's own", "ms", (10, 1000)
    )
    domain: int = setting(
        1, "DDS domain shared with the lab's middleware or ROS 2 bridge", span=(0, 232)
    )
    keyed: bool = setting(True, "cpm_dds: topics are keyed by vehicle id, as in the RTI editions")
    simulated_time: bool = setting(False, "cpm_dds: the lab's clock is simulated and waits for us")
    stale_after: float = setting(
        0.3, "Time without a state or a camera fix until a car counts as lost", "s", (0.15, 3)
    )
    lead: float | None = setting(
        None,
        "How far the cars run ahead of their trajectories; auto estimates it",
        "s",
        (-0.1, 0.1),
    )
    from_environment: bool = setting(
        False, "cpm_dds: true leaves it to CYCLONEDDS_URI where traffic goes"
    )
