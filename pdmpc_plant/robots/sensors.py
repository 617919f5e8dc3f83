"""The cars' poses from odometry, stamped poses or TF, as those of their centres on the map."""

import math
import time
from collections import deque
from collections.abc import Callable, Iterator
from importlib.util import find_spec
from typing import Any, NamedTuple

import numpy as np
from geometry_msgs.msg import PoseStamped
from nav_msgs.msg import Odometry

from pdmpc_core.geometry import Array
from pdmpc_core.ros import frames
from pdmpc_core.ros.qos import Qos
from pdmpc_core.ros.shell import Shell
from pdmpc_core.settings import Settings
from pdmpc_core.text import quoted
from pdmpc_plant.robots.estimator import FUTURE
from pdmpc_plant.robots.naming import named, topic_of
from pdmpc_plant.robots.port import Reading
from pdmpc_plant.robots.transforms import Tree
from pdmpc_plant.tracking.link import SECOND

TILTED = math.radians(45)
LONGEST_DELAY = 3 * SECOND  # a stamp that is older when it comes is from another clock
LOCALIZED_WITHIN = SECOND  # of a pose, its frame must have been placed in the world's
RECENT = 25  # poses, of which the one that came quickest tells how far another clock is off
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
        return nanoseconds(self.header.stamp)

    @property
    def frame(self) -> str:
        return str(self.header.frame_id.lstrip("/"))


def nanoseconds(stamp: Any) -> int:
    return int(stamp.sec * SECOND + stamp.nanosec)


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
        self._in_step: dict[int, bool] = {}  # whether its first stamp was by a clock like ours
        self._leads: dict[int, deque[int]] = {}  # of its stamps over their arrivals
        self._by_tf = ros.pose == "tf"
        self._tree = Tree(shell) if self._by_tf else None  # or else once a frame needs it

    def listen(self, vehicle: int) -> None:
        ros = self._settings.ros
        self._leads[vehicle] = deque(maxlen=RECENT)
        if self._by_tf:
            self._inboxes[vehicle] = named(ros.car_frame, self._settings, vehicle)
        else:
            topic = topic_of(ros.pose_topic, self._settings, vehicle)
            self._inboxes[vehicle] = self._shell.listen(TYPES[ros.pose], topic, _NEWEST)

    def source(self, vehicle: int) -> str:
        if self._by_tf:
            return f"by TF from {self._settings.ros.world} to {self._inboxes[vehicle]}"
        return f"on {self._inboxes[vehicle].topic}"

    def samples(self) -> Iterator[Sample]:
        """One that repeats the last stamp is left out."""
        unsound = self._tree.update() if self._tree else {}
        for sample in self._from_tree(unsound) if self._by_tf else self._from_topics():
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
            measured = frames.matrix_of(sample.position, sample.orientation)
            if sample.frame not in ("", self._settings.ros.world):
                measured = self._placed(sample) @ measured
        except ValueError as error:
            return Reading(sample.vehicle, stamp, (0.0, 0.0, 0.0), str(error))
        matrix = self._to_map @ measured @ self._to_centre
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
                pose = message.pose.pose if inbox.kind is Odometry else message.pose
                yield Sample(vehicle, message.header, pose.position, pose.orientation, arrival)

    def _from_tree(self, unsound: dict[str, Any]) -> Iterator[Sample]:
        assert self._tree is not None
        for vehicle, frame in self._inboxes.items():
            if found := unsound.get(frame) or self._tree.latest(self._settings.ros.world, frame):
                shift, turn = found.transform.translation, found.transform.rotation
                yield Sample(vehicle, found.header, shift, turn, time.time_ns())

    def _placed(self, sample: Sample) -> Array:
        """Its frame in the world's. That of odometry drifts unless a localizer keeps placing it."""
        world = self._settings.ros.world
        elsewhere = f"is in the frame {quoted(sample.frame)}, not in {world}"
        if self._tree is None and find_spec("tf2_ros"):
            self._tree = Tree(self._shell)
        if self._tree is None:
            raise ValueError(f"{elsewhere}, and without tf2_ros it cannot be transformed")
        if not (link := self._tree.latest(world, sample.frame)):
            raise ValueError(f"{elsewhere}, and TF does not join the two")
        placed = nanoseconds(link.header.stamp)  # 0 if it is static
        if placed and (age := (sample.stamp or sample.arrival) - placed) > LOCALIZED_WITHIN:
            raise ValueError(f"{elsewhere}, and TF last joined the two {age / SECOND:.0f} s ago")
        return frames.matrix_of(link.transform.translation, link.transform.rotation)
