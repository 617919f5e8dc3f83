"""Calls one of the plant's services, for the commands that hold and release a running fleet."""

import argparse
import time

from pdmpc.options import OPTIONS, add_options, settings_from
from pdmpc_core.errors import RunError
from pdmpc_core.ros import network, topics
from pdmpc_core.ros.installation import require_ros
from pdmpc_core.settings.network import NetworkSettings

PATIENCE = 10.0  # s
_OPTIONS = ("config", "namespace", "params_file", "set")
REPEAT_AFTER = 0.5  # s; the first answer can be lost to discovery, and a second call does no harm


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """The fleet is found through its network settings."""
    add_options(parser, [option for option in OPTIONS if option.name in _OPTIONS])


def call(service: str, arguments: argparse.Namespace) -> int:
    settings = settings_from(arguments).network
    require_ros()

    from rclpy.executors import SingleThreadedExecutor
    from std_srvs.srv import Trigger

    from pdmpc_core.ros.shell import Shell

    with Shell("_remote", topics.FLEET, settings) as shell:
        client = shell.node.create_client(Trigger, shell.full_name(service))
        executor = SingleThreadedExecutor(context=shell.context)
        executor.add_node(shell.node)
        end = time.monotonic() + PATIENCE
        calls = []
        try:
            while time.monotonic() < end:
                if client.service_is_ready():
                    calls.append(client.call_async(Trigger.Request()))
                executor.spin_once(REPEAT_AFTER if calls else 0.01)
                for answered in filter(lambda future: future.done(), calls):
                    print(answered.result().message)
                    return 0
        finally:
            executor.shutdown()
    raise unanswered(settings)


def unanswered(settings: NetworkSettings) -> RunError:
    return RunError(f"no fleet answered {network.whereabouts(settings)} within {PATIENCE:g} s")
