"""The cars' poses from odometry, stamped poses or TF, as those of their centres on the map."""

import math
import time
from collections.abc import Iterator
from importlib import import_module
from typing import Any, NamedTuple

import numpy as np
from geometry_msgs.msg import PoseStamped
from nav_msgs.msg import Odometry
from rclpy.qos import QoSProfile, ReliabilityPolicy
from rclpy.time import Time

from pdmpc_core.ros import frames, topics
from pdmpc_core.ros.shell import KEPT, PROMPT
from pdmpc_core.settings import Settings
from pdmpc_plant.robots.naming import named, topic_of
from pdmpc_plant.robots.port import Reading
from pdmpc_plant.tracking.link import SECOND, SIMULATED_BEFORE

TILTED = math.radians(45)
TYPES = {"odometry": Odometry, "pose_stamped": PoseStamped}
_NEWEST = QoSProfile(depth=4, reliability=ReliabilityPolicy.BEST_EFFORT)  # hears reliable ones too


class Sample(NamedTuple):
    """One message, before anything is made of it."""

    vehicle: int
    header: Any
    position: Any
    orientation: Any
    arrival: int  # ns on the wall clock

    @property
    def stamp(self) -> int:
        return int(self.header.stamp.sec * SECOND + self.header.stamp.nanosec)


class Sensors:
    def __init__(self, node: Any, settings: Settings) -> None:
        ros = settings.ros
        self._node = node
        self._settings = settings
        self._to_map = np.linalg.inv(frames.placement(ros.map_origin))
        self._to_centre = np.linalg.inv(frames.placement(ros.frame_offset))
        self._inboxes: dict[int, Any] = {}
        self._stamps: dict[int, int] = {}  # the last of each car
        self._tree = _Tree(node) if ros.pose == "tf" else None

    def listen(self, vehicle: int) -> None:
        ros = self._settings.ros
        if self._tree:
            self._inboxes[vehicle] = named(ros.car_frame, self._settings, vehicle)
        else:
            topic = topic_of(ros.pose_topic, self._settings, vehicle)
            self._inboxes[vehicle] = _subscribe(self._node, TYPES[ros.pose], topic, _NEWEST)

    def source(self, vehicle: int) -> str:
        if self._tree:
            return f"by TF from {self._settings.ros.world} to {self._inboxes[vehicle]}"
        return f"on {self._inboxes[vehicle].topic_name}"

    def samples(self) -> Iterator[Sample]:
        """One that repeats the last stamp is left out."""
        for sample in self._from_tree(self._tree) if self._tree else self._from_topics():
            if sample.stamp != self._stamps.get(sample.vehicle) or not (sample.stamp or self._tree):
                self._stamps[sample.vehicle] = sample.stamp
                yield sample

    def is_dated(self, sample: Sample) -> bool:
        """Whether its stamp counts, and not the moment at which it came."""
        return self._settings.ros.use_stamps and sample.stamp > SIMULATED_BEFORE

    def reading(self, sample: Sample) -> Reading:
        stamp = sample.stamp if self.is_dated(sample) else sample.arrival
        try:
            measured = frames.matrix_of(sample.position, sample.orientation)
        except ValueError as error:
            return Reading(sample.vehicle, stamp, (0.0, 0.0, 0.0), str(error))
        matrix = self._to_map @ measured @ self._to_centre
        tilt = frames.tilt(matrix)
        flaw = f"is tilted by {math.degrees(tilt):.0f} degrees" if tilt > TILTED else ""
        return Reading(sample.vehicle, stamp, frames.planar(matrix), flaw)

    def _from_topics(self) -> Iterator[Sample]:
        for vehicle, inbox in self._inboxes.items():
            for message, arrival in _taken(inbox):
                pose = message.pose.pose if inbox.msg_type is Odometry else message.pose
                yield Sample(vehicle, message.header, pose.position, pose.orientation, arrival)

    def _from_tree(self, tree: "_Tree") -> Iterator[Sample]:
        unsound = tree.update()
        for vehicle, frame in self._inboxes.items():
            if found := unsound.get(frame) or tree.latest(self._settings.ros.world, frame):
                shift, turn = found.transform.translation, found.transform.rotation
                yield Sample(vehicle, found.header, shift, turn, time.time_ns())


class _Tree:
    """ROS's own buffer of transforms, fed without an executor."""

    def __init__(self, node: Any) -> None:
        self._tf = import_module("tf2_ros")
        self._buffer = self._tf.Buffer()
        kind = import_module("tf2_msgs.msg").TFMessage
        self._inboxes = (
            (
                _subscribe(node, kind, f"{topics.TF}_static", KEPT),
                self._buffer.set_transform_static,
            ),
            (_subscribe(node, kind, topics.TF, PROMPT), self._buffer.set_transform),
        )

    def update(self) -> dict[str, Any]:
        """Returns by frame the transforms that are none. The buffer would just drop those."""
        unsound = {}
        for inbox, store in self._inboxes:
            for link in [link for message, _ in _taken(inbox) for link in message.transforms]:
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


def _subscribe(node: Any, kind: type, topic: str, qos: QoSProfile) -> Any:
    return node.create_subscription(kind, topic, lambda _: None, qos)


def _taken(inbox: Any) -> Iterator[tuple[Any, int]]:
    """Each with its arrival. No more than the queue holds, lest a flood never end."""
    for _ in range(inbox.qos_profile.depth):
        if (taken := inbox.handle.take_message(inbox.msg_type, False)) is None:
            return
        yield taken[0], taken[1].get("received_timestamp") or time.time_ns()
