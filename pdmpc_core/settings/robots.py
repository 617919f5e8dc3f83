"""Settings for cars that speak ROS's standard messages."""

from dataclasses import dataclass
from typing import Literal

from pdmpc_core.settings.fields import setting
from pdmpc_core.settings.limits import MAX_COORDINATE

_POSES = "[x, y], [x, y, yaw] or [x, y, z, roll, pitch, yaw]"


@dataclass(frozen=True)
class RosSettings:
    pose: Literal["odometry", "pose_stamped", "pose_with_covariance", "tf"] = setting(
        "odometry", "How a car's pose arrives"
    )
    pose_topic: str | None = setting(
        None,
        "In the fleet's namespace, unless it starts with a slash; "
        "by default {name}/odom, or {name}/amcl_pose for a pose_with_covariance",
    )
    odometry_topic: str = setting(
        "{name}/odom", "Carries a pose_with_covariance on until the next; or none"
    )
    tf_topic: str = setting("tf", "With _static too; {name}/tf if each car has a tree of its own")
    car_frame: str | None = setting(
        None,
        "The frame that TF is asked for, and that stamped commands name; "
        "by default {name}/base_link, or base_link in a tree of its own",
    )
    world_frame: str | None = setting(
        None, "The frame in which the cars are measured; by default map, or world with a map_origin"
    )
    frame_offset: tuple[float, ...] = setting(
        (), f"The measured frame, seen from the car's centre: {_POSES}", "m and rad", (-100, 100)
    )
    map_origin: tuple[float, ...] = setting(
        (),
        f"The map's frame, seen from the world's: {_POSES}",
        "m and rad",
        (-MAX_COORDINATE, MAX_COORDINATE),
    )
    use_stamps: bool = setting(True, "false dates each pose by its arrival")
    stale_after: float = setting(
        0.4, "Time without a sound pose until a car is stopped", "s", (0.05, 3)
    )
    command: Literal["twist", "twist_stamped", "ackermann", "none"] = setting(
        "twist", "What drives a car; none is for cars that follow the trajectory"
    )
    command_topic: str = setting("{name}/cmd_vel", "Where a car's commands go")
    trajectory_topic: str = setting("{name}/trajectory", "Where a car's trajectory goes")
    lag: float = setting(
        0.1, "How far a car is behind its commands; refined as it drives", "s", (0, 0.5)
    )
    clock_topic: str | None = setting(
        None,
        "Odometry that the car stamps itself, to stamp its commands by; "
        "by default that of the process which takes them",
    )

    def pattern(self, key: str) -> str:
        """Of a topic or a frame, as given or as the other settings suggest."""
        source = "amcl_pose" if self.pose == "pose_with_covariance" else "odom"
        prefix = "" if "{" in self.tf_topic else "{name}/"
        usual = {"pose_topic": f"{{name}}/{source}", "car_frame": f"{prefix}base_link"}
        return str(getattr(self, key) or usual.get(key, ""))

    @property
    def is_carried(self) -> bool:
        """Whether odometry fills the time between two poses."""
        return self.pose == "pose_with_covariance" and self.odometry_topic != "none"

    @property
    def world(self) -> str:
        """The frame in which the cars are measured."""
        return (self.world_frame or "").lstrip("/") or ("world" if any(self.map_origin) else "map")
