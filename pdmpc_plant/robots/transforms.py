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
            (shell.listen(kind, f"{topic}_static", KEPT), self._buffer.set_transform_static),
            (shell.listen(kind, topic, PROMPT), self._buffer.set_transform),
        )

    def update(self) -> dict[str, Any]:
        """Returns by frame the transforms that are none. The buffer would just drop those."""
        unsound = {}
        for inbox, store in self._inboxes:
            for link in [link for message in inbox.take() for link in message.transforms]:
                try:
                    frames.matrix_of(link.transform.translation, link.transform.rotation)
                except ValueError:
                    unsound[link.child_frame_id] = link
                else:
                    store(link, "a car")
        return unsound

    def latest(self, world: str, frame: str) -> Any:
        try:
            return self._buffer.lookup_transform(world, frame, Time())
        except self._tf.TransformException:
            return None
