"""The least that a car must do for `plant: ros`, as a ROS 2 node. It knows nothing of pdmpc.

Car N obeys /vehicle_N/cmd_vel with a first-order lag, stops when that falls silent, and publishes
/vehicle_N/odom. Without options, four stand on the lab map's ring.
"""

import argparse
import math
from contextlib import suppress
from typing import Any

import rclpy
from geometry_msgs.msg import Twist
from nav_msgs.msg import Odometry
from rclpy.executors import ExternalShutdownException
from rclpy.qos import QoSProfile, ReliabilityPolicy
from rclpy.utilities import remove_ros_args

CYCLE = 0.02  # s
TIMEOUT = 0.2  # s without a command
NEWEST = QoSProfile(depth=1, reliability=ReliabilityPolicy.BEST_EFFORT)
RING = [1, 1.8, 3.745, 0], [2, 2.7, 3.745, 0], [3, 2.7, 0.255, math.pi], [4, 1.8, 0.255, math.pi]


class Car:
    def __init__(self, node: Any, name: str, pose: list[float], lag: float) -> None:
        self.x, self.y, self.yaw = map(float, pose)
        self.speed = self.yaw_rate = 0.0
        self._node = node
        self._lag = lag
        self._twist = Twist()
        self._time = self._told = node.get_clock().now()
        self._odometry = node.create_publisher(Odometry, f"{name}/odom", 10)
        node.create_subscription(Twist, f"{name}/cmd_vel", self._obey, NEWEST)
        node.create_timer(CYCLE, self._report)

    def _obey(self, twist: Twist) -> None:
        self._move()
        self._twist, self._told = twist, self._time

    def _move(self) -> None:
        now = self._node.get_clock().now()
        dt, self._time = max((now - self._time).nanoseconds / 1e9, 0.0), now
        if (now - self._told).nanoseconds > TIMEOUT * 1e9:
            self._twist = Twist()
        share = 1 - math.exp(-dt / self._lag) if self._lag else 1.0
        faster = share * (self._twist.linear.x - self.speed)
        tighter = share * (self._twist.angular.z - self.yaw_rate)
        way, turn = dt * (self.speed + faster / 2), dt * (self.yaw_rate + tighter / 2)
        self.x += way * math.cos(self.yaw + turn / 2)
        self.y += way * math.sin(self.yaw + turn / 2)
        self.yaw += turn
        self.speed, self.yaw_rate = self.speed + faster, self.yaw_rate + tighter

    def _report(self) -> None:
        self._move()
        message = Odometry()
        message.header.stamp, message.header.frame_id = self._time.to_msg(), "map"
        pose, twist = message.pose.pose, message.twist.twist
        pose.position.x, pose.position.y = self.x, self.y
        pose.orientation.z, pose.orientation.w = math.sin(self.yaw / 2), math.cos(self.yaw / 2)
        twist.linear.x, twist.angular.z = self.speed, self.yaw_rate
        self._odometry.publish(message)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    add = parser.add_argument
    add("--car", nargs=4, type=float, action="append", metavar=("N", "X", "Y", "YAW"))
    add("--lag", type=float, default=0.08, metavar="S")
    options = parser.parse_args(remove_ros_args()[1:])
    rclpy.init()
    node = rclpy.create_node("cars")
    for number, *pose in options.car or RING:
        Car(node, f"vehicle_{int(number)}", pose, options.lag)
    try:
        with suppress(KeyboardInterrupt, ExternalShutdownException):
            rclpy.spin(node)
    except RuntimeError:
        if rclpy.ok():  # or else a signal has shut ROS down in the middle of a callback
            raise


if __name__ == "__main__":
    main()
