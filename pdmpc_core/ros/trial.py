"""Lets a launcher say once what ROS would refuse to each of its nodes."""

from rclpy.utilities import remove_ros_args

from pdmpc_core.errors import InputError
from pdmpc_core.ros import security
from pdmpc_core.ros.shell import Shell, plain
from pdmpc_core.settings.network import NetworkSettings


def try_out(name: str, namespace: str, settings: NetworkSettings, arguments: list[str]) -> None:
    """Raises what such a node would, as far as its arguments and its security go."""
    try:
        remove_ros_args([name, *arguments])
    except RuntimeError as error:
        raise InputError(f"--ros-args: {plain(error)}") from None
    if security.is_enabled():
        Shell(name, namespace, settings, arguments).__exit__()
