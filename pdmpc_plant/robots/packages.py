"""The optional ROS packages that some settings need."""

from importlib.util import find_spec

from pdmpc_core.errors import RunError
from pdmpc_core.settings.robots import RosSettings


def require_packages(ros: RosSettings) -> None:
    for needed, setting, package in (
        (ros.pose == "tf", "ros.pose: tf", "tf2_ros"),
        (ros.command == "ackermann", "ros.command: ackermann", "ackermann_msgs"),
    ):
        if needed and find_spec(package) is None:
            raise RunError(f"{setting} needs the ROS package {package}; install it, and source ROS")
