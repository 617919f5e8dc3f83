"""The launch files' content. Their arguments are the options of `pdmpc run`.

They start `pdmpc node fleet` as one `Node`, which starts and restarts the others. So each of those
gets the namespace, remappings, parameters and environment of the place where the file is included.
"""

import os
import re
import signal
import sys
from collections.abc import Mapping
from contextlib import suppress
from difflib import get_close_matches
from functools import partial
from pathlib import Path
from typing import Any

from launch import LaunchContext, LaunchDescription
from launch.actions import (
    DeclareLaunchArgument,
    EmitEvent,
    GroupAction,
    OpaqueFunction,
    RegisterEventHandler,
    UnsetLaunchConfiguration,
)
from launch.event_handlers import OnProcessStart, OnShutdown
from launch.events import Shutdown
from launch_ros.actions import Node

from pdmpc.launching.process import PATIENCE
from pdmpc.options import NODE_OPTIONS, as_flags, parse_launch_arguments, settings_from
from pdmpc_core.errors import RunError
from pdmpc_core.process.terminal import tell

PREFIX = "pdmpc_"  # of the arguments of the file that is made to be included

# Python answers a Ctrl-C in its first moments with a traceback. So the process ignores signals
# until it has its handlers, and is told to stop again and again.
_INSIST = 0.2  # s
_QUIETLY = "/bin/sh", "-c", 'trap "" INT TERM; exec "$0" "$@"'
_MAIN = "import sys; del sys.path[0]; from pdmpc.cli import main; sys.exit(main())"
_UNKNOWN = 255  # what asyncio reports of a process that it has signalled just as that ended


def describe_launch(file: str = "", **defaults: str) -> LaunchDescription:
    """The launch ends with the run. An argument that is left empty leaves its setting alone."""
    included = Path(file).name not in [Path(word).name for word in sys.argv]
    begin = OpaqueFunction(function=partial(_begin_alone, included=included))
    return LaunchDescription([GroupAction([*_declarations("", defaults), begin])])


def describe_include() -> LaunchDescription:
    """Only the fleet ends with the run. Its arguments are used up, lest the next take them."""
    begin = OpaqueFunction(function=lambda context: _start(_given(context, PREFIX), None))
    used_up = [UnsetLaunchConfiguration(PREFIX + option.name) for option in NODE_OPTIONS]
    return LaunchDescription([*_declarations(PREFIX, {}), begin, *used_up])


def _declarations(prefix: str, defaults: Mapping[str, str]) -> list[Any]:
    return [
        DeclareLaunchArgument(
            prefix + option.name,
            default_value=defaults.get(option.name, ""),
            description=option.help,
        )
        for option in NODE_OPTIONS
    ]


def _given(context: LaunchContext, prefix: str) -> dict[str, str]:
    """ROS takes any argument in silence. A strange one may be meant for an enclosing file."""
    known = [prefix + option.name for option in NODE_OPTIONS]
    for name in (word.partition(":=")[0] for word in context.argv):
        strange = name.startswith(prefix) and name not in known
        if strange and (close := get_close_matches(name, known, n=1, cutoff=0.8)):
            tell(f"warning: {name} is no argument of the fleet; did you mean {close[0]}?")
    return {name.removeprefix(prefix): context.launch_configurations[name] for name in known}


def _begin_alone(context: LaunchContext, included: bool) -> list[Any]:
    given = _given(context, "")
    if included and given["map"].lower().endswith((".yaml", ".yml")):
        tell(f"warning: map:={given['map']} is no road map, so it is left to the enclosing file")
        given["map"] = ""
    if not (given["params_file"] or context.launch_configurations.get("global_params")):
        settings_from(parse_launch_arguments(given))  # a mistake then starts no process at all
    # One that is handed down may be written for other nodes, like the enclosing file's parameters.
    shared = [given.pop("params_file")] if included and given["params_file"] else None
    ends_the_run = re.search(r"^$|all|plant|monitor", given["nodes"].strip())
    return _start(given, partial(_ended, shuts_down=bool(ends_the_run)), shared)


def _start(
    given: Mapping[str, str], on_exit: Any, parameters: list[str] | None = None
) -> list[Any]:
    # launch hears of Ctrl-C by other means. A KeyboardInterrupt on top of that, in the task that
    # spawns a process, makes it wait for that process for ever.
    if signal.getsignal(signal.SIGINT) is signal.default_int_handler:
        signal.signal(signal.SIGINT, lambda *_: None)
    words = "node", "fleet", f"--launched={os.getpid()}", *as_flags(parse_launch_arguments(given))
    fleet = Node(
        executable=_QUIETLY[0],
        arguments=[
            *_QUIETLY[1:],
            sys.executable,
            "-c",
            _MAIN,
            *words,
        ],
        parameters=parameters,
        exec_name="pdmpc",
        output="screen",
        output_format="{line}",
        sigterm_timeout=str(PATIENCE + 5),
        on_exit=on_exit,
    )

    def stop(_: object, context: LaunchContext) -> None:
        process = fleet.process_details or {}
        if context.is_shutdown and "pid" in process and fleet.return_code is None:
            with suppress(ProcessLookupError):
                os.kill(process["pid"], signal.SIGTERM)
            context.asyncio_loop.call_later(_INSIST, stop, None, context)

    return [
        RegisterEventHandler(OnProcessStart(target_action=fleet, on_start=stop)),
        RegisterEventHandler(OnShutdown(on_shutdown=stop)),
        fleet,
    ]


def _ended(event: Any, context: LaunchContext, shuts_down: bool) -> list[Any]:
    status = event.returncode
    if status and not (context.is_shutdown and (status < 0 or status == _UNKNOWN)):
        # An exception is the one way to make `ros2 launch` exit with a failure.
        raise RunError(f"the fleet ended with exit status {status}")
    if shuts_down and not context.is_shutdown:
        return [EmitEvent(event=Shutdown(reason="the run is over"))]
    return []
