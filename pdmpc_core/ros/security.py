"""ROS reads its security settings from the environment. This is what it would let pass."""

import os

from pdmpc_core.errors import RunError


def is_enabled() -> bool:
    return os.environ.get("ROS_SECURITY_ENABLE") == "true"  # to the letter, as ROS has it


def has_own_enclaves() -> bool:
    """Whether each node needs its own, and so a process of its own."""
    return is_enabled() and not os.environ.get("ROS_SECURITY_ENCLAVE_OVERRIDE")


def check_environment() -> None:
    if os.environ.get("ROS_SECURITY_STRATEGY", "").strip().lower() != "enforce":
        return
    for name, value in (("ROS_SECURITY_STRATEGY", "Enforce"), ("ROS_SECURITY_ENABLE", "true")):
        if os.environ.get(name) != value:
            raise RunError(
                f"ROS_SECURITY_STRATEGY asks to enforce security, but ROS would run unprotected "
                f"unless {name} is exactly `{value}`"
            )


def explained(error: str) -> str:
    """Why ROS could not make a context or a node."""
    if "security libraries" in error:
        return (
            "ROS_SECURITY_ENABLE is on, but this Fast DDS was built without security, as that of "
            "PyPI's wheels is; use an installed ROS"
        )
    return error + "; see ROS_SECURITY_KEYSTORE" * is_enabled()
