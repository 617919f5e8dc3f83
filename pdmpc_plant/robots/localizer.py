"""A localizer's rare poses, its *fixes*, carried on by the robot's odometry.

Nav2's AMCL gives a fix only once the robot has moved some way. The last one that it keeps for late
subscribers may be off by as much, so a fix counts only if the odometry of its moment was heard.
Where one is wanted, the localizer is asked for it.
"""

import math
import time
from bisect import bisect_left
from collections import deque
from collections.abc import Iterator
from operator import attrgetter
from posixpath import dirname, join
from typing import Any, NamedTuple

import numpy as np
from geometry_msgs.msg import PoseWithCovarianceStamped
from nav_msgs.msg import Odometry
from std_srvs.srv import Empty

from pdmpc_core.geometry import Array
from pdmpc_core.ros import frames
from pdmpc_core.ros.qos import Qos
from pdmpc_core.ros.shell import Shell
from pdmpc_plant.robots.samples import Sample
from pdmpc_plant.tracking.link import SECOND

FURTHEST, WIDEST_TURN = 1.0, math.pi  # m and rad for which odometry alone will do
MEMORY = 3 * SECOND  # by which a fix may be late
ASK_EVERY = 0.5  # s
SERVICE = "request_nomotion_update"  # beside the fixes' topic
_RECENT = Qos(10, reliable=False)


class _Step(NamedTuple):
    """One message of the odometry."""

    stamp: int
    matrix: Array
    wear: float  # how far it has driven and turned so far, in shares of what will do


class _Placement(NamedTuple):
    frame: str  # of the fix
    matrix: Array  # of the odometry's frame in that
    wear: float


class Localizer:
    def __init__(self, shell: Shell, vehicle: int, topic: str, odometry_topic: str) -> None:
        self._vehicle = vehicle
        self._fixes = shell.listen(PoseWithCovarianceStamped, topic, _RECENT)
        self._odometry = shell.listen(Odometry, odometry_topic, _RECENT)
        self._service = join(dirname(topic), SERVICE)
        self._client = shell.node.create_client(Empty, self._service)
        self._steps: deque[_Step] = deque()
        self._early: deque[Sample] = deque(maxlen=_RECENT.depth)  # fixes ahead of the odometry
        self._placed: _Placement | None = None
        self._ask_at = 0.0

    @property
    def source(self) -> str:
        fixes, odometry = self._fixes.topic, self._odometry.topic
        if not self._steps:
            return f"on {fixes} (there is no odometry on {odometry})"
        if self._placed is None:
            return f"on {fixes} for a moment of {odometry}, although {self._service} is called"
        return f"on {odometry}, placed by {fixes}"

    def samples(self) -> Iterator[Sample]:
        """Until there is odometry, the fixes are all that there is."""
        for message, arrival in self._fixes.arrivals():
            fix = Sample.of(self._vehicle, message, arrival)
            if self._steps:
                self._early.append(fix)
            else:
                yield fix
        for message, arrival in self._odometry.arrivals():
            sample = Sample.of(self._vehicle, message, arrival)
            try:
                self._note(sample)
                while self._early and self._early[0].stamp <= sample.stamp:
                    self._place(self._early.popleft())
                yield from self._carried(sample)
            except ValueError as error:
                yield sample._replace(flaw=str(error))

    def _note(self, sample: Sample) -> None:
        steps, wear = self._steps, 0.0
        matrix = frames.matrix_of(sample.position, sample.orientation)
        if steps:
            way, turn = frames.apart(steps[-1].matrix, matrix)
            wear = steps[-1].wear + max(way / FURTHEST, turn / WIDEST_TURN)
        while steps and not sample.stamp - MEMORY <= steps[0].stamp < sample.stamp:
            steps.popleft()
        steps.append(_Step(sample.stamp, matrix, wear))

    def _place(self, fix: Sample) -> None:
        matrix, steps = frames.matrix_of(fix.position, fix.orientation), self._steps
        stamp = fix.stamp or steps[-1].stamp
        if stamp < steps[0].stamp:
            return
        index = bisect_left(steps, stamp, key=attrgetter("stamp"))
        before, after = steps[max(index - 1, 0)], steps[index]
        share = (stamp - before.stamp) / max(after.stamp - before.stamp, 1)
        then = frames.between(before.matrix, after.matrix, share)
        self._placed = _Placement(fix.frame, matrix @ np.linalg.inv(then), after.wear)

    def _carried(self, sample: Sample) -> Iterator[Sample]:
        placed, step = self._placed, self._steps[-1]
        if placed is None or step.wear > placed.wear + 0.5:
            self._ask()
        if placed is None:
            return
        if step.wear > placed.wear + 1:
            raise ValueError(f"has been left to odometry for too long by {self._fixes.topic}")
        sample.header.frame_id = placed.frame
        frames.fill(sample.position, sample.orientation, placed.matrix @ step.matrix)
        yield sample

    def _ask(self) -> None:
        """The answer is empty, and nobody waits for it."""
        if time.monotonic() >= self._ask_at and self._client.service_is_ready():
            self._ask_at = time.monotonic() + ASK_EVERY
            asked: Any = self._client.call_async(Empty.Request())
            self._client.remove_pending_request(asked)
