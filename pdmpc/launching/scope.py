"""Turns the scope that ROS gives an executable into the options of a run."""

import argparse
import re
from difflib import get_close_matches

from pdmpc.launching.ros_arguments import RosArguments, parse_ros_arguments
from pdmpc_core.errors import InputError
from pdmpc_core.process.terminal import tell
from pdmpc_core.settings import Settings
from pdmpc_core.settings.limits import MAX_VEHICLE_ID
from pdmpc_core.settings.parameters import Assignment, as_parameters
from pdmpc_core.text import quoted

VEHICLE = "vehicle_id"
_OWN_NAMESPACE = re.compile(r"(.*)/(?:fleet|vehicle_(\d{1,9}))/?")


def apply_ros_arguments(arguments: argparse.Namespace) -> list[str]:
    """Completes the options. Returns the ROS arguments for the nodes' processes."""
    given = parse_ros_arguments(arguments.ros_args or ())
    if arguments.launched:
        given.parameters = _settings_among(given.parameters)
    if arguments.role != "fleet":
        if arguments.nodes is not None:
            raise InputError("--nodes is for the executable `fleet`")
        arguments.nodes = _single_node(arguments.role, given)
        if given.name:  # it is not for the second node that some processes have
            given.others += "-r", f"{arguments.role}:__node:={given.name}"
    arguments.pushed_namespace, arguments.parameters = given.namespace, given.parameters
    arguments.parameter_files = given.files
    return given.others


def _settings_among(inherited: list[Assignment]) -> list[Assignment]:
    """An enclosing launch file's parameters are for all its nodes, so a strange one is no error."""
    known = as_parameters(Settings())
    for key in dict.fromkeys(each.key for each in inherited):
        if key not in known and (close := get_close_matches(key, known, n=1, cutoff=0.9)):
            tell(f"warning: {quoted(key)} is no setting of the fleet; did you mean {close[0]}?")
    return [each for each in inherited if each.key in known]


def _single_node(role: str, given: RosArguments) -> str:
    """Its name in the `nodes` option. Takes what is the node's own out of the arguments."""
    vehicles = {str(each.value.value) for each in given.parameters if each.key == VEHICLE}
    given.parameters = [each for each in given.parameters if each.key != VEHICLE]
    if own := _OWN_NAMESPACE.fullmatch(given.namespace):
        given.namespace = own[1]
        vehicles.update(filter(None, [own[2]]))
    if len(vehicles) > 1:
        raise InputError(f"{VEHICLE}: the {role} is given {' and '.join(sorted(vehicles))}")
    if not vehicles:
        if role == "planner":
            raise InputError(f"the planner needs its vehicle: --ros-args -p {VEHICLE}:=3")
        return role
    if role not in ("planner", "plant"):
        raise InputError(f"{VEHICLE}: the {role} serves all vehicles, in the namespace fleet")
    [vehicle] = vehicles
    if not re.fullmatch(r"[0-9]{1,9}", vehicle):
        raise InputError(f"{VEHICLE}: expected a whole number from 1 to {MAX_VEHICLE_ID}")
    return vehicle if role == "planner" else f"plant:{vehicle}"
