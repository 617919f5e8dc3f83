"""Builds ROS's standard messages. Stamps are seconds of driving, as on /clock."""

import math

from builtin_interfaces.msg import Time
from geometry_msgs.msg import PoseStamped

FRAME = "map"


def stamp(seconds: float) -> Time:
    whole, fraction = divmod(round(seconds * 1e9), 10**9)
    return Time(sec=whole, nanosec=fraction)


def pose_stamped(seconds: float, x: float, y: float, yaw: float) -> PoseStamped:
    message = PoseStamped()
    message.header.stamp, message.header.frame_id = stamp(seconds), FRAME
    position, orientation = message.pose.position, message.pose.orientation
    position.x, position.y = x, y
    orientation.z, orientation.w = math.sin(yaw / 2), math.cos(yaw / 2)
    return message
