"""setuptools' build backend, which also asks for ROS's build tools where no ROS is sourced."""

from setuptools.build_meta import *  # noqa: F403

from buildtools import dependencies, ros


def get_requires_for_build_wheel(config_settings: object = None) -> list[str]:
    """All that `make` builds with, since the wheels do not declare all that their CMake needs."""
    return dependencies.GROUPS["ros"] if ros.uses_wheels() else []


get_requires_for_build_editable = get_requires_for_build_wheel
