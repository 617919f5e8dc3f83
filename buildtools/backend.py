"""setuptools' build backend, which also asks for ROS's build tools where no ROS is sourced."""

from setuptools.build_meta import *  # noqa: F403

from buildtools import ros


def get_requires_for_build_wheel(config_settings: object = None) -> list[str]:
    return ros.BUILD_WHEELS if ros.uses_wheels() else []


get_requires_for_build_editable = get_requires_for_build_wheel
