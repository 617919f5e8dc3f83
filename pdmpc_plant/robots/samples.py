"""A pose as it has come from ROS."""

from typing import Any, NamedTuple

from pdmpc_plant.tracking.link import SECOND


class Sample(NamedTuple):
    """One message, before anything is made of it."""

    vehicle: int
    header: Any
    position: Any
    orientation: Any
    arrival: int  # ns on the wall clock, or on the simulated one
    flaw: str = ""  # why it is no pose, if that is known already

    @classmethod
    def of(cls, vehicle: int, message: Any, arrival: int) -> "Sample":
        """From a stamped pose, with or without a covariance, or from odometry."""
        pose = getattr(message.pose, "pose", message.pose)
        return cls(vehicle, message.header, pose.position, pose.orientation, arrival)

    @property
    def stamp(self) -> int:
        return nanoseconds(self.header.stamp)

    @property
    def frame(self) -> str:
        return str(self.header.frame_id.lstrip("/"))


def nanoseconds(stamp: Any) -> int:
    return int(stamp.sec * SECOND + stamp.nanosec)
