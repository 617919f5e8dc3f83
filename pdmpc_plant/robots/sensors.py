"""The cars' poses from odometry, stamped poses, a localizer or TF, as their centres' on the map."""

import math
import time
from collections import deque
from collections.abc import Callable, Iterator
from importlib.util import find_spec
from typing import Any

import numpy as np
from geometry_msgs.msg import PoseStamped, PoseWithCovarianceStamped
from nav_msgs.msg import Odometry

from pdmpc_core.geometry import Array
from pdmpc_core.ros import frames
from pdmpc_core.ros.qos import Qos
from pdmpc_core.ros.shell import Inbox, Shell
from pdmpc_core.settings import Settings
from pdmpc_core.text import quoted
from pdmpc_plant.robots.estimator import FUTURE
from pdmpc_plant.robots.localizer import Localizer
from pdmpc_plant.robots.naming import frame_offset, named, topic_of
from pdmpc_plant.robots.port import Reading
from pdmpc_plant.robots.samples import Sample, nanoseconds
from pdmpc_plant.robots.transforms import Tree
from pdmpc_plant.tracking.link import SECOND

TILTED = math.radians(45)
LONGEST_DELAY = 3 * SECOND  # a stamp that is older when it comes is from another clock
LOCALIZED_WITHIN = SECOND  # of a pose, its frame must have been placed in the world's
RECENT = 25  # poses, of which the one that came quickest tells how far another clock is off
TYPES = {
    "odometry": Odometry,
    "pose_stamped": PoseStamped,
    "pose_with_covariance": PoseWithCovarianceStamped,
}
_NEWEST = Qos(4, reliable=False)  # hears reliable ones too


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
        self._to_centre: dict[int, Any] = {}
        # Each car is in one of these three:
        self._inboxes: dict[int, Inbox] = {}
        self._localizers: dict[int, Localizer] = {}
        self._frames: dict[int, str] = {}
        self._tf_topics: dict[int, str] = {}
        self._trees: dict[str, Tree] = {}  # by topic, each from when it is needed
        self._stamps: dict[int, int] = {}  # the last of each car
        self._in_step: dict[int, bool] = {}  # whether its first stamp was by a clock like ours
        self._leads: dict[int, deque[int]] = {}  # of its stamps over their arrivals
        self._by_tf = ros.pose == "tf"

    def listen(self, vehicle: int) -> None:
        ros = self._settings.ros
        self._leads[vehicle] = deque(maxlen=RECENT)
        offset = frames.placement(frame_offset(self._settings, vehicle))
        self._to_centre[vehicle] = np.linalg.inv(offset)
        self._tf_topics[vehicle] = topic_of(ros.tf_topic, self._settings, vehicle)
        topic = topic_of(ros.pattern("pose_topic"), self._settings, vehicle)
        if self._by_tf:
            self._frames[vehicle] = named(ros.pattern("car_frame"), self._settings, vehicle)
            self._tree(vehicle)
        elif ros.is_carried:
            odometry = topic_of(ros.odometry_topic, self._settings, vehicle)
            self._localizers[vehicle] = Localizer(self._shell, vehicle, topic, odometry)
        else:
            self._inboxes[vehicle] = self._shell.listen(TYPES[ros.pose], topic, _NEWEST)

    def source(self, vehicle: int) -> str:
        if self._by_tf:
            world, topic = self._settings.ros.world, self._tf_topics[vehicle]
            return f"by TF from {world} to {self._frames[vehicle]} on {topic}"
        if vehicle in self._localizers:
            return self._localizers[vehicle].source
        return f"on {self._inboxes[vehicle].topic}"

    def samples(self) -> Iterator[Sample]:
        """One that repeats the last stamp is left out."""
        unsound = {topic: tree.update() for topic, tree in self._trees.items()}
        for sample in self._from_trees(unsound) if self._by_tf else self._from_topics():
            last = self._stamps.get(sample.vehicle)
            if sample.stamp != last or not (sample.stamp or self._by_tf):
                self._stamps[sample.vehicle] = sample.stamp
                yield sample._replace(arrival=self._simulated()) if self._simulated else sample

    def is_dated(self, sample: Sample) -> bool:
        """Whether its stamp counts as it is."""
        if not (self._settings.ros.use_stamps and sample.stamp):
            return False
        in_step = -FUTURE <= sample.arrival - sample.stamp <= LONGEST_DELAY
        return self._in_step.setdefault(sample.vehicle, in_step)

    def reading(self, sample: Sample) -> Reading:
        stamp = self._moment(sample)
        try:
            if sample.flaw:
                raise ValueError(sample.flaw)
            measured = frames.matrix_of(sample.position, sample.orientation)
            if sample.frame not in ("", self._settings.ros.world):
                measured = self._placed(sample) @ measured
        except ValueError as error:
            return Reading(sample.vehicle, stamp, (0.0, 0.0, 0.0), str(error))
        matrix = self._to_map @ measured @ self._to_centre[sample.vehicle]
        tilt = frames.tilt(matrix)
        flaw = f"is tilted by {math.degrees(tilt):.0f} degrees" if tilt > TILTED else ""
        return Reading(sample.vehicle, stamp, frames.planar(matrix), flaw)

    def _moment(self, sample: Sample) -> int:
        """By our clock. Another's stamps still tell a pose that was held up from one that jumps."""
        if self.is_dated(sample):
            return sample.stamp
        if not (self._settings.ros.use_stamps and sample.stamp):
            return sample.arrival
        leads = self._leads[sample.vehicle]
        leads.append(sample.stamp - sample.arrival)
        return sample.stamp - max(leads)

    def _from_topics(self) -> Iterator[Sample]:
        for vehicle, inbox in self._inboxes.items():
            for message, arrival in inbox.arrivals():
                yield Sample.of(vehicle, message, arrival)
        for localizer in self._localizers.values():
            yield from localizer.samples()

    def _from_trees(self, unsound: dict[str, dict[str, Any]]) -> Iterator[Sample]:
        """In the odometry's frame, whose newest place then counts.

        AMCL dates that place a second ahead, so a lookup of the whole chain would get it as late.
        """
        for vehicle, frame in self._frames.items():
            tree, found = self._tree(vehicle), unsound[self._tf_topics[vehicle]].get(frame)
            above = tree.moves_in(frame) or self._settings.ros.world
            if found := found or tree.latest(above, frame):
                shift, turn = found.transform.translation, found.transform.rotation
                yield Sample(vehicle, found.header, shift, turn, time.time_ns())

    def _tree(self, vehicle: int) -> Tree:
        if (topic := self._tf_topics[vehicle]) not in self._trees:
            self._trees[topic] = Tree(self._shell, topic)
        return self._trees[topic]

    def _placed(self, sample: Sample) -> Array:
        """Its frame in the world's. That of odometry drifts unless a localizer keeps placing it."""
        world = self._settings.ros.world
        elsewhere = f"is in the frame {quoted(sample.frame)}, not in {world}"
        if not (self._trees or find_spec("tf2_ros")):
            raise ValueError(f"{elsewhere}, and without tf2_ros it cannot be transformed")
        if not (link := self._tree(sample.vehicle).latest(world, sample.frame)):
            topic = self._tf_topics[sample.vehicle]
            raise ValueError(f"{elsewhere}, and TF does not join the two on {topic}")
        placed = nanoseconds(link.header.stamp)  # 0 if it is static
        if placed and (age := (sample.stamp or sample.arrival) - placed) > LOCALIZED_WITHIN:
            raise ValueError(f"{elsewhere}, and TF last joined the two {age / SECOND:.0f} s ago")
        return frames.matrix_of(link.transform.translation, link.transform.rotation)
