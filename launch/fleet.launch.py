"""Starts a fleet, or this computer's part of one. `--show-args` lists the arguments."""

from launch import LaunchDescription

from pdmpc.launching.description import describe_launch


def generate_launch_description() -> LaunchDescription:
    return describe_launch(__file__)
