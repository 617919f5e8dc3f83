"""What the cars are sent: twists or Ackermann drives, and trajectories."""

import math
import time
from collections.abc import Callable
from functools import partial
from importlib import import_module
from typing import Any

import numpy as np
from geometry_msgs.msg import Transform, Twist, TwistStamped
from rclpy.qos import ReliabilityPolicy
from trajectory_msgs.msg import MultiDOFJointTrajectory, MultiDOFJointTrajectoryPoint

from pdmpc_core.geometry import Array
from pdmpc_core.messages import SAMPLE_TIME
from pdmpc_core.ros import frames
from pdmpc_core.ros.qos import NEWEST, Qos
from pdmpc_core.ros.shell import Shell
from pdmpc_core.scenario import Scenario
from pdmpc_plant.robots.clocks import UNHEARD, CarClocks, needs_clock
from pdmpc_plant.robots.naming import frame_offset, named, topic_of
from pdmpc_plant.robots.port import Drive
from pdmpc_plant.tracking.course import POINT_SPACING, Course
from pdmpc_plant.tracking.link import SAMPLE, SECOND

REVIEW_PERIOD = 0.2  # s between looks at who takes the commands


class _Outlet:
    """A topic on which each message replaces the last, so that a lost one must hold up no other.

    It is best effort. A subscriber that asks for reliable messages would hear none of those, so it
    gets a second publisher. That keeps one message, and so gives up a lost one with the next.
    """

    def __init__(self, shell: Shell, kind: type, topic: str) -> None:
        self.wanted = f"a subscriber for {kind.__name__} on {topic}"
        self._node, self._topic = shell.node, topic
        self._advertise = partial(shell.publisher, kind, topic)
        self._publishers = [self._advertise(NEWEST)]

    @property
    def is_heard(self) -> bool:
        return any(publisher.get_subscription_count() for publisher in self._publishers)

    def review(self) -> list[Any]:
        """Returns the subscribers."""
        subscribers: list[Any] = self._node.get_subscriptions_info_by_topic(self._topic)
        asked = {subscriber.qos_profile.reliability for subscriber in subscribers}
        if ReliabilityPolicy.RELIABLE in asked and len(self._publishers) == 1:
            self._publishers.append(self._advertise(Qos(1)))
        return subscribers

    def publish(self, message: Any) -> None:
        for publisher in self._publishers:
            publisher.publish(message)


class Drives:
    def __init__(
        self, shell: Shell, scenario: Scenario, simulated: Callable[[], int] | None = None
    ) -> None:
        """`simulated` is our clock, unless that is the wall's."""
        self._shell = shell
        self._now = simulated or time.time_ns
        self._scenario = scenario
        self._settings = settings = scenario.settings
        self._ros = ros = settings.ros
        self._clocks = CarClocks(shell, settings, simulated)
        self._to_world = frames.placement(ros.map_origin)
        self.kind: Any = {"twist": Twist, "twist_stamped": TwistStamped}.get(ros.command)
        if ros.command == "ackermann":
            self.kind = import_module("ackermann_msgs.msg").AckermannDriveStamped
        self._commands: dict[int, _Outlet] = {}
        self._messages: dict[int, Any] = {}  # to reuse
        self._trajectories: dict[int, _Outlet] = {}
        self._review_at = 0.0

    def connect(self, vehicle: int, trajectory: bool = True) -> None:
        if self.kind and vehicle not in self._commands:
            message = self._messages[vehicle] = self.kind()
            if self.kind is not Twist:
                message.header.frame_id = named(
                    self._ros.pattern("car_frame"), self._settings, vehicle
                )
            self._commands[vehicle] = self._outlet(self.kind, self._ros.command_topic, vehicle)
        if trajectory and vehicle not in self._trajectories:
            kind, pattern = MultiDOFJointTrajectory, self._ros.trajectory_topic
            self._trajectories[vehicle] = self._outlet(kind, pattern, vehicle)

    def review(self) -> None:
        """Call it in every cycle."""
        if time.monotonic() < self._review_at:
            return
        self._review_at = time.monotonic() + REVIEW_PERIOD
        for outlets in self._commands, self._trajectories:
            for vehicle, outlet in outlets.items():
                subscribers = outlet.review()
                if outlets is self._obeyed and self.kind is not Twist:
                    self._clocks.review(vehicle, subscribers)

    def unheeded(self, vehicle: int) -> str:
        if not self._obeyed[vehicle].is_heard:
            return self._obeyed[vehicle].wanted
        if needs_clock(self._ros) and vehicle not in self._clocks.ahead:
            return f"the clock of vehicle {vehicle}: {UNHEARD}"
        return ""

    @property
    def _obeyed(self) -> dict[int, _Outlet]:
        return self._commands if self.kind else self._trajectories

    def drive(self, vehicle: int, drive: Drive) -> None:
        if self.kind is None:
            return
        message = self._messages[vehicle]
        if self.kind is not Twist:
            _date(message.header.stamp, self._time_at(vehicle))
        if self._ros.command == "ackermann":
            wheelbase = self._scenario.of(vehicle).profile.wheelbase
            message.drive.speed = drive.speed
            message.drive.steering_angle = math.atan(drive.curvature * wheelbase)
        else:
            twist = message if self.kind is Twist else message.twist
            twist.linear.x, twist.angular.z = drive.speed, drive.yaw_rate
        self._commands[vehicle].publish(message)

    def stop(self) -> None:
        for vehicle in self._commands:
            self.drive(vehicle, Drive())

    def announce(self, vehicle: int, course: Course, now: int) -> None:
        """The motion of the frame that is measured, in the world's frame."""
        outlet = self._trajectories[vehicle]
        if not outlet.is_heard:
            return
        message = MultiDOFJointTrajectory()
        _date(message.header.stamp, self._time_at(vehicle))
        message.header.frame_id = self._ros.world
        message.joint_names = [named(self._ros.pattern("car_frame"), self._settings, vehicle)]
        to_frame = frames.placement(frame_offset(self._settings, vehicle))
        for time_ahead in range(0, max(course.rests_from - now, 0) + POINT_SPACING, POINT_SPACING):
            point = self._point(course, now + time_ahead, to_frame)
            _date(point.time_from_start, time_ahead)
            message.points.append(point)
        outlet.publish(message)

    def _point(self, course: Course, moment: int, to_frame: Array) -> Any:
        samples = course.at(moment + np.array([-SAMPLE // 2, 0, SAMPLE // 2]))
        before, matrix, after = (
            self._to_world @ frames.placement(sample[:3]) @ to_frame for sample in samples.tolist()
        )
        transform, velocity = Transform(), Twist()
        frames.fill(transform.translation, transform.rotation, matrix)
        if course.moves_at(moment):
            linear, angular = velocity.linear, velocity.angular
            linear.x, linear.y, linear.z = ((after - before)[:3, 3] / SAMPLE_TIME).tolist()
            yaw_rate = (samples[2, 2] - samples[0, 2]) / SAMPLE_TIME
            angular.x, angular.y, angular.z = (yaw_rate * self._to_world[:3, 2]).tolist()
        return MultiDOFJointTrajectoryPoint(transforms=[transform], velocities=[velocity])

    def _time_at(self, vehicle: int) -> int:
        return self._now() + self._clocks.ahead.get(vehicle, 0)

    def _outlet(self, kind: type, pattern: str, vehicle: int) -> _Outlet:
        return _Outlet(self._shell, kind, topic_of(pattern, self._settings, vehicle))


def _date(stamp: Any, nanoseconds: int) -> None:
    stamp.sec, stamp.nanosec = divmod(nanoseconds, SECOND)
