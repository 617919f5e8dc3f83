"""Shows the settings as a node's ROS parameters."""

from collections.abc import Callable, Mapping
from typing import Any

from rcl_interfaces.msg import ParameterDescriptor, SetParametersResult
from rclpy.parameter_service import ParameterService

from pdmpc_core.errors import InputError
from pdmpc_core.settings import Settings
from pdmpc_core.settings.parameters import as_parameters, changed

_FIXED = "A setting of the fleet. It is read-only, since all nodes must agree on it."
_AT_THE_START = "The level limit at the start. It is read-only here; set it on the coordinator."
_OPEN = "The level limit: 1 is all parallel, 0 no limit, auto what fits. It can be set."


def declare(node: Any, settings: Settings, set_levels: Callable[[Any], None] | None = None) -> None:
    """Whatever a command line says of them, the launcher has already made a setting."""

    def descriptor(key: str) -> Any:
        if key == "levels" and set_levels:
            return ParameterDescriptor(description=_OPEN, dynamic_typing=True)
        text = _AT_THE_START if key == "levels" else _FIXED
        return ParameterDescriptor(description=text, read_only=True)

    subscriptions = set(node.subscriptions)
    node.undeclare_parameter("use_sim_time")
    declarations = [(key, v, descriptor(key)) for key, v in as_parameters(settings).items()]
    node.declare_parameters("", declarations, ignore_override=True)
    for clock in set(node.subscriptions) - subscriptions:  # the plant keeps the time for all
        node.destroy_subscription(clock)
    if set_levels:
        node.add_on_set_parameters_callback(
            lambda given: _set({p.name: p.value for p in given}, settings, set_levels)
        )
    ParameterService(node)


def _set(given: Mapping[str, object], settings: Settings, act: Callable[[Any], None]) -> Any:
    try:
        if "levels" in given:
            act(changed(settings, "levels", given["levels"]).levels)
    except InputError as error:
        return SetParametersResult(successful=False, reason=str(error))
    return SetParametersResult(successful=True)
