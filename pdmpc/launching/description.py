"""A session as a launch description. The launch arguments are the options of `pdmpc run`."""

import atexit
from difflib import get_close_matches
from typing import Any

from launch import LaunchContext, LaunchDescription
from launch.actions import DeclareLaunchArgument, EmitEvent, OpaqueFunction
from launch.events import IncludeLaunchDescription, Shutdown
from launch_ros.actions import Node

from pdmpc.launching.listing import NodeSpec
from pdmpc.launching.session import ENVIRONMENT, PATIENCE, Reaction, Session
from pdmpc.options import NODE_OPTIONS, parse_launch_arguments
from pdmpc_core.errors import RunError
from pdmpc_core.ros.topics import namespace
from pdmpc_core.terminal import tell

_POLL = 0.2  # s


def describe_launch(**defaults: str) -> LaunchDescription:
    """An argument that is left empty leaves its setting alone."""
    declarations = [
        DeclareLaunchArgument(
            option.name, default_value=defaults.get(option.name, ""), description=option.help
        )
        for option in NODE_OPTIONS
    ]
    return LaunchDescription([*declarations, OpaqueFunction(function=_begin)])


def _begin(context: LaunchContext) -> list[Node]:
    _warn_of_typos(context.argv)
    session = Session(parse_launch_arguments(context.launch_configurations))
    atexit.register(session.close)
    return _Launch(session).start_all(context)


def _warn_of_typos(words: list[str]) -> None:
    """ROS takes any argument in silence. A strange one may be meant for an enclosing file."""
    known = [option.name for option in NODE_OPTIONS]
    for name in (word.partition(":=")[0] for word in words):
        if name not in known and (close := get_close_matches(name, known, n=1, cutoff=0.8)):
            tell(f"warning: {name} is no argument of the fleet; did you mean {close[0]}?")


class _Launch:
    def __init__(self, session: Session) -> None:
        self._session = session
        self._running: set[NodeSpec] = set()

    def start_all(self, context: LaunchContext) -> list[Node]:
        self._recruit(context)
        return [self._start(node) for node in self._session.nodes]

    def _recruit(self, context: LaunchContext) -> None:
        """Starts the planners of vehicles that join, for as long as the launch goes on."""
        if not context.is_shutdown and (nodes := self._session.recruits()):
            added = LaunchDescription([self._start(node) for node in nodes])
            context.emit_event_sync(IncludeLaunchDescription(added))
        context.asyncio_loop.call_later(_POLL, self._recruit, context)

    def _start(self, node: NodeSpec) -> Node:
        self._running.add(node)
        executable, *arguments = self._session.command(node)
        return Node(
            executable=executable,
            arguments=arguments,
            name=node.role,
            namespace=namespace(node.vehicle),
            exec_name=node.name,
            additional_env=ENVIRONMENT,
            output="screen",
            output_format="{line}",
            sigterm_timeout=str(PATIENCE),
            on_exit=lambda event, context: self._ended(node, event.returncode, context),
        )

    def _ended(self, node: NodeSpec, status: int, context: LaunchContext) -> list[Any]:
        session = self._session
        self._running.discard(node)
        session.stopping |= context.is_shutdown
        reaction = session.ended(node, status)
        if reaction is Reaction.RESTART:
            return [self._start(node)]
        if not self._running:
            session.wind_up()
        if not self._running and session.exit_status:
            # An exception is the one way to make `ros2 launch` exit with a failure.
            raise RunError(f"the fleet ended with exit status {session.exit_status}")
        return (
            [EmitEvent(event=Shutdown(reason=f"{node} ended"))] if reaction is Reaction.STOP else []
        )
