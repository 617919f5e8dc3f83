"""ROS reads its security settings from the environment. This is what it would let pass."""

import os
import re

from pdmpc_core.errors import RunError

_SOURCE_PLACE = re.compile(r", at \S+:\d+")


def is_enabled() -> bool:
    return os.environ.get("ROS_SECURITY_ENABLE") == "true"  # to the letter, as ROS has it


def check_environment() -> None:
    if os.environ.get("ROS_SECURITY_STRATEGY", "").strip().lower() != "enforce":
        return
    for name, value in (("ROS_SECURITY_STRATEGY", "Enforce"), ("ROS_SECURITY_ENABLE", "true")):
        if os.environ.get(name) != value:
            raise RunError(
                f"ROS_SECURITY_STRATEGY asks to enforce security, but ROS would run unprotected "
                f"unless {name} is exactly `{value}`"
            )


def explained(error: Exception) -> str:
    """Why ROS could not make a context or a node."""
    if "security libraries" in str(error):
        return (
            "ROS_SECURITY_ENABLE is on, but this Fast DDS was built without security, as that of "
            "PyPI's wheels is; use an installed ROS"
        )
    return plain(error) + "; see ROS_SECURITY_KEYSTORE" * is_enabled()


def plain(error: Exception) -> str:
    """On one line, and without the places in ROS's source."""
    return " ".join(_SOURCE_PLACE.sub("", str(error)).split()).rstrip(".")
