"""Drive a fleet as ROS 2 nodes: a planner for each vehicle, a coordinator, a plant, a monitor."""

import argparse
from contextlib import closing

from pdmpc.launching.session import Session
from pdmpc.launching.supervisor import Supervisor
from pdmpc.options import NODE_OPTIONS, add_options


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_options(parser, NODE_OPTIONS)


def execute(arguments: argparse.Namespace) -> int:
    with closing(Session(arguments)) as session:
        return Supervisor(session).run()
