"""PyBullet's racecars as a ROS 2 node; see engine.py. Their poses are those of the rear axles."""

import argparse
import math
from pathlib import Path
from typing import Any

import pybullet
import pybullet_data
from engine import Vehicle, read_options, simulate
from geometry_msgs.msg import Twist

WHEELBASE, TRACK, WHEEL_RADIUS, LOCK = 0.325, 0.245, 0.05, 0.42  # m and rad
STEERING_RATE = 3.2  # rad/s
WHEEL_TORQUE = 0.4  # N m
WHEELS = [f"{side}_{end}_wheel_joint" for end in ("rear", "front") for side in ("left", "right")]
HINGES = ["left_steering_hinge_joint", "right_steering_hinge_joint"]


class Racecar(Vehicle):
    BOX = 0.58, 0.31, 0.1  # the model has no shape for its chassis, so this stands in
    SPAN = WHEELBASE

    def __init__(self, x: float, y: float, yaw: float) -> None:
        axle = x - WHEELBASE / 2 * math.cos(yaw), y - WHEELBASE / 2 * math.sin(yaw), 0.0
        model = str(Path(pybullet_data.getDataPath(), "racecar", "racecar.urdf"))
        self.body = pybullet.loadURDF(model, axle, pybullet.getQuaternionFromEuler((0, 0, yaw)))
        joints = range(pybullet.getNumJoints(self.body))
        index = {pybullet.getJointInfo(self.body, k)[1].decode(): k for k in joints}
        self._wheels, self._hinges = ([index[name] for name in names] for names in (WHEELS, HINGES))
        self._curvature = 0.0
        self.obey(Twist())

    def obey(self, twist: Twist) -> None:
        """Each wheel is turned and driven for its own radius."""
        speed, lock = twist.linear.x, math.tan(LOCK) / WHEELBASE
        if speed:
            self._curvature = min(max(twist.angular.z / speed, -lock), lock)
        ahead = [1 - side * self._curvature * TRACK / 2 for side in (1, -1)]
        across = self._curvature * WHEELBASE
        for hinge, along in zip(self._hinges, ahead, strict=True):
            angle, mode = math.atan2(across, along), pybullet.POSITION_CONTROL
            pybullet.setJointMotorControl2(self.body, hinge, mode, angle, maxVelocity=STEERING_RATE)
        shares = [*ahead, *(math.hypot(along, across) for along in ahead)]
        pybullet.setJointMotorControlArray(
            self.body,
            self._wheels,
            pybullet.VELOCITY_CONTROL,
            targetVelocities=[speed * share / WHEEL_RADIUS for share in shares],
            forces=[WHEEL_TORQUE] * 4,
        )

    def axle(self) -> Any:
        return pybullet.getBasePositionAndOrientation(self.body)

    def centre(self) -> Any:
        return pybullet.multiplyTransforms(*self.axle(), (WHEELBASE / 2, 0, 0), (0, 0, 0, 1))


if __name__ == "__main__":
    simulate(Racecar, read_options(argparse.ArgumentParser(description=__doc__)))
