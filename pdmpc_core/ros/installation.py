"""Whether this Python can run ROS nodes."""

import sys
from importlib.util import find_spec

from pdmpc_core.errors import RunError


def require_ros() -> None:
    # In a checkout, the folder of message sources passes for a package without an origin.
    for package in ("rclpy", "pdmpc_msgs"):
        spec = find_spec(package)
        if sys.platform != "linux" or spec is None or spec.origin is None:
            raise RunError(
                f"the nodes need Linux and ROS 2, but {package} is not installed for this Python. "
                "Source your ROS workspace, or see docs/install.md; `pdmpc simulate` needs neither"
            )
