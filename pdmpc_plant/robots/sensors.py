"""The cars' poses from odometry, stamped poses or TF, as those of their centres on the map."""

import math
import time
from collections.abc import Callable, Iterator
from importlib import import_module
from typing import Any, NamedTuple

import numpy as np
from geometry_msgs.msg import PoseStamped
from nav_msgs.msg import Odometry
from rclpy.time import Time

from pdmpc_core.ros import frames, topics
from pdmpc_core.ros.qos import KEPT, PROMPT, Qos
from pdmpc_core.ros.shell import Shell
from pdmpc_core.settings import Settings
from pdmpc_plant.robots.naming import named, topic_of
from pdmpc_plant.robots.port import Reading
from pdmpc_plant.tracking.link import SECOND, SIMULATED_BEFORE

TILTED = math.radians(45)
TYPES = {"odometry": Odometry, "pose_stamped": PoseStamped}
_NEWEST = Qos(4, reliable=False)  # hears reliable ones too


class Sample(NamedTuple):
    """One message, before anything is made of it."""

    vehicle: int
    header: Any
    position: Any
    orientation: Any
    arrival: int  # ns on the wall clock, or on the simulated one

    @property
    def stamp(self) -> int:
        return int(self.header.stamp.sec * SECOND + self.header.stamp.nanosec)


class Sensors:
    def __init__(
        self, shell: Shell, settings: Settings, simulated: Callable[[], int] | None = None
    ) -> None:
        """`simulated` is the cars' clock, unless that is the wall's."""
        ros = settings.ros
        self._shell = shell
        self._simulated = simulated
        self._settings = settings
        self._to_map = np.linalg.inv(frames.placement(ros.map_origin))
        self._to_centre = np.linalg.inv(frames.placement(ros.frame_offset))
        self._inboxes: dict[int, Any] = {}
        self._stamps: dict[int, int] = {}  # the last of each car
        self._tree = _Tree(shell) if ros.pose == "tf" else None

    def listen(self, vehicle: int) -> None:
        ros = self._settings.ros
        if self._tree:
            self._inboxes[vehicle] = named(ros.car_frame, self._settings, vehicle)
        else:
            topic = topic_of(ros.pose_topic, self._settings, vehicle)
            self._inboxes[vehicle] = self._shell.listen(TYPES[ros.pose], topic, _NEWEST)

    def source(self, vehicle: int) -> str:
        if self._tree:
            return f"by TF from {self._settings.ros.world} to {self._inboxes[vehicle]}"
        return f"on {self._inboxes[vehicle].topic}"

    def samples(self) -> Iterator[Sample]:
        """One that repeats the last stamp is left out."""
        for sample in self._from_tree(self._tree) if self._tree else self._from_topics():
            if sample.stamp != self._stamps.get(sample.vehicle) or not (sample.stamp or self._tree):
                self._stamps[sample.vehicle] = sample.stamp
                yield sample._replace(arrival=self._simulated()) if self._simulated else sample

    def is_dated(self, sample: Sample) -> bool:
        """Whether its stamp counts, and not the moment at which it came."""
        earliest = 0 if self._simulated else SIMULATED_BEFORE
        return self._settings.ros.use_stamps and sample.stamp > earliest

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
            for message, arrival in inbox.arrivals():
                pose = message.pose.pose if inbox.kind is Odometry else message.pose
                yield Sample(vehicle, message.header, pose.position, pose.orientation, arrival)

    def _from_tree(self, tree: "_Tree") -> Iterator[Sample]:
        unsound = tree.update()
        for vehicle, frame in self._inboxes.items():
            if found := unsound.get(frame) or tree.latest(self._settings.ros.world, frame):
                shift, turn = found.transform.translation, found.transform.rotation
                yield Sample(vehicle, found.header, shift, turn, time.time_ns())


class _Tree:
    """ROS's own buffer of transforms, fed without an executor."""

    def __init__(self, shell: Shell) -> None:
        self._tf = import_module("tf2_ros")
        self._buffer = self._tf.Buffer()
        kind = import_module("tf2_msgs.msg").TFMessage
        self._inboxes = (
            (
                shell.listen(kind, f"{topics.TF}_static", KEPT),
                self._buffer.set_transform_static,
            ),
            (shell.listen(kind, topics.TF, PROMPT), self._buffer.set_transform),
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
