"""Start one node, or the fleet, the way ROS does: `ros2 run pdmpc planner --ros-args ...`.

It takes the options of `pdmpc run` too. A planner, or a car's own plant, learns its vehicle from
`-p vehicle_id:=3` or from `-r __ns:=/vehicle_3`.
"""

import argparse
import os
import signal
from contextlib import closing
from pathlib import Path
from typing import Any

from pdmpc.launching.process import end_with_parent
from pdmpc.options import NODE_OPTIONS, add_options

ROLES = ("fleet", "coordinator", "monitor", "planner", "plant")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("role", choices=ROLES, help="`fleet` is all that --nodes names")
    add_options(parser, NODE_OPTIONS)
    parser.add_argument("--ros-args", nargs="*", help="ROS's arguments, up to the end or to --")
    parser.add_argument("--launched", type=int, help=argparse.SUPPRESS)  # by this process


def execute(arguments: argparse.Namespace) -> int:
    """As with any ROS node, an end by a signal is no failure."""
    _on_signals(lambda *_: os._exit(0))  # nothing has been started or written yet
    if arguments.launched:
        end_with_parent(signal.SIGTERM)
        if not Path(f"/proc/{arguments.launched}").exists():
            return 0

    from pdmpc.launching.scope import apply_ros_arguments
    from pdmpc.launching.session import Session
    from pdmpc.launching.supervisor import Supervisor

    passed_on = apply_ros_arguments(arguments)
    with closing(Session(arguments, passed_on)) as session:
        _on_signals(signal.SIG_IGN)  # which holds again once the supervisor is done
        Supervisor(session).run()
        return session.exit_status


def _on_signals(handler: Any) -> None:
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, handler)
