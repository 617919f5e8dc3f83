"""What the cars are sent: twists or Ackermann drives, and trajectories."""

import math
import time
from collections.abc import Callable
from importlib import import_module
from typing import Any

import numpy as np
from geometry_msgs.msg import Transform, Twist, TwistStamped
from trajectory_msgs.msg import MultiDOFJointTrajectory, MultiDOFJointTrajectoryPoint

from pdmpc_core.messages import SAMPLE_TIME
from pdmpc_core.ros import frames
from pdmpc_core.ros.qos import RELIABLE
from pdmpc_core.ros.shell import Shell
from pdmpc_core.scenario import Scenario
from pdmpc_plant.robots.naming import named, topic_of
from pdmpc_plant.robots.port import Drive
from pdmpc_plant.tracking.course import POINT_SPACING, Course
from pdmpc_plant.tracking.link import SAMPLE, SECOND


class Drives:
    def __init__(
        self, shell: Shell, scenario: Scenario, clock: Callable[[], int] = time.time_ns
    ) -> None:
        self._shell = shell
        self._clock = clock  # for the stamps
        self._settings = scenario.settings
        self._ros = ros = scenario.settings.ros
        self._wheelbase = scenario.profile.wheelbase
        self._to_world, self._to_frame = map(frames.placement, (ros.map_origin, ros.frame_offset))
        self.kind: Any = {"twist": Twist, "twist_stamped": TwistStamped}.get(ros.command)
        if ros.command == "ackermann":
            self.kind = import_module("ackermann_msgs.msg").AckermannDriveStamped
        self._commands: dict[int, tuple[Any, Any]] = {}  # a publisher, and a message to reuse
        self._trajectories: dict[int, Any] = {}

    def connect(self, vehicle: int, trajectory: bool = True) -> None:
        if self.kind and vehicle not in self._commands:
            message = self.kind()
            if self.kind is not Twist:
                message.header.frame_id = named(self._ros.car_frame, self._settings, vehicle)
            publisher = self._advertise(self.kind, self._ros.command_topic, vehicle)
            self._commands[vehicle] = publisher, message
        if trajectory and vehicle not in self._trajectories:
            kind, pattern = MultiDOFJointTrajectory, self._ros.trajectory_topic
            self._trajectories[vehicle] = self._advertise(kind, pattern, vehicle)

    def unheeded(self, vehicle: int) -> str:
        publisher = self._commands[vehicle][0] if self.kind else self._trajectories[vehicle]
        wanted = f"a subscriber for {publisher.msg_type.__name__} on {publisher.topic_name}"
        return "" if publisher.get_subscription_count() else wanted

    def drive(self, vehicle: int, drive: Drive) -> None:
        if self.kind is None:
            return
        publisher, message = self._commands[vehicle]
        if self.kind is not Twist:
            _date(message.header.stamp, self._clock())
        if self._ros.command == "ackermann":
            message.drive.speed = drive.speed
            message.drive.steering_angle = math.atan(drive.curvature * self._wheelbase)
        else:
            twist = message if self.kind is Twist else message.twist
            twist.linear.x, twist.angular.z = drive.speed, drive.speed * drive.curvature
        publisher.publish(message)

    def stop(self) -> None:
        for vehicle in self._commands:
            self.drive(vehicle, Drive())

    def announce(self, vehicle: int, course: Course, now: int) -> None:
        """The motion of the frame that is measured, in the world's frame."""
        publisher = self._trajectories[vehicle]
        if not publisher.get_subscription_count():
            return
        message = MultiDOFJointTrajectory()
        _date(message.header.stamp, self._clock())
        message.header.frame_id = self._ros.world
        message.joint_names = [named(self._ros.car_frame, self._settings, vehicle)]
        for time_ahead in range(0, max(course.rests_from - now, 0) + POINT_SPACING, POINT_SPACING):
            point = self._point(course, now + time_ahead)
            _date(point.time_from_start, time_ahead)
            message.points.append(point)
        publisher.publish(message)

    def _point(self, course: Course, moment: int) -> Any:
        samples = course.at(moment + np.array([-SAMPLE // 2, 0, SAMPLE // 2]))
        before, matrix, after = (
            self._to_world @ frames.placement(sample[:3]) @ self._to_frame
            for sample in samples.tolist()
        )
        transform, velocity = Transform(), Twist()
        frames.fill(transform.translation, transform.rotation, matrix)
        if samples[1, 3]:
            linear, angular = velocity.linear, velocity.angular
            linear.x, linear.y, linear.z = ((after - before)[:3, 3] / SAMPLE_TIME).tolist()
            yaw_rate = (samples[2, 2] - samples[0, 2]) / SAMPLE_TIME
            angular.x, angular.y, angular.z = (yaw_rate * self._to_world[:3, 2]).tolist()
        return MultiDOFJointTrajectoryPoint(transforms=[transform], velocities=[velocity])

    def _advertise(self, kind: type, pattern: str, vehicle: int) -> Any:
        return self._shell.publisher(kind, topic_of(pattern, self._settings, vehicle), RELIABLE)


def _date(stamp: Any, nanoseconds: int) -> None:
    stamp.sec, stamp.nanosec = divmod(nanoseconds, SECOND)
