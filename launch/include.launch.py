"""A fleet inside a larger launch. It takes only arguments named `pdmpc_*`, and ends only itself."""

from launch import LaunchDescription

from pdmpc.launching.description import describe_include


def generate_launch_description() -> LaunchDescription:
    return describe_include()
