"""Settings for cars that speak ROS's standard messages."""

from dataclasses import dataclass
from typing import Literal

from pdmpc_core.settings.fields import ranged
from pdmpc_core.settings.limits import MAX_COORDINATE


@dataclass(frozen=True)
class RosSettings:
    """In a topic or frame, `{name}` stands for the vehicle's name and `{id}` for its id."""

    pose: Literal["odometry", "pose_stamped", "tf"] = "odometry"
    pose_topic: str = "{name}/odom"
    car_frame: str = "{name}/base_link"
    world_frame: str | None = None
    frame_offset: tuple[float, ...] = ranged((), -100, 100)
    map_origin: tuple[float, ...] = ranged((), -MAX_COORDINATE, MAX_COORDINATE)
    use_stamps: bool = True
    stale_after: float = ranged(0.4, 0.05, 3)
    command: Literal["twist", "twist_stamped", "ackermann", "none"] = "twist"
    command_topic: str = "{name}/cmd_vel"
    trajectory_topic: str = "{name}/trajectory"
    lag: float = ranged(0.1, 0, 0.5)
    clock_topic: str | None = None

    @property
    def world(self) -> str:
        """The frame in which the cars are measured."""
        return (self.world_frame or "").lstrip("/") or ("world" if any(self.map_origin) else "map")
