"""ROS's own buffer of transforms, fed without an executor."""

from importlib import import_module
from typing import Any

from rclpy.time import Time

from pdmpc_core.ros import frames
from pdmpc_core.ros.qos import KEPT, PROMPT
from pdmpc_core.ros.shell import Shell


class Tree:
    def __init__(self, shell: Shell, topic: str) -> None:
        self._tf = import_module("tf2_ros")
        self._buffer = self._tf.Buffer()
        kind = import_module("tf2_msgs.msg").TFMessage
        self._inboxes = (
            (shell.listen(kind, f"{topic}_static", KEPT), False),
            (shell.listen(kind, topic, PROMPT), True),
        )
        self._parents: dict[str, tuple[str, bool]] = {}  # and whether the frame moves in that

    def update(self) -> dict[str, Any]:
        """Returns by frame the transforms that are none. The buffer would just drop those."""
        unsound = {}
        for inbox, moves in self._inboxes:
            store = self._buffer.set_transform if moves else self._buffer.set_transform_static
            for link in [link for message in inbox.take() for link in message.transforms]:
                try:
                    frames.matrix_of(link.transform.translation, link.transform.rotation)
                except ValueError:
                    unsound[link.child_frame_id] = link
                else:
                    store(link, "a car")
                    parent = link.header.frame_id.lstrip("/")
                    self._parents[link.child_frame_id.lstrip("/")] = parent, moves
        return unsound

    def moves_in(self, frame: str) -> str | None:
        """The nearest frame above it to which it is not fixed, such as its odometry's."""
        for _ in self._parents:  # and no longer, since they may go in a circle
            frame, moves = self._parents.get(frame, (frame, False))
            if moves:
                return frame
        return None

    def latest(self, world: str, frame: str) -> Any:
        try:
            return self._buffer.lookup_transform(world, frame, Time())
        except self._tf.TransformException:
            return None
