"""Differential-drive robots in PyBullet as a ROS 2 node; see engine.py.

They have the size, mass and wheel speed of a TurtleBot 3 Burger. With --amcl they publish as with
Nav2: the wheels' odometry in the frame odom, and a pose on /vehicle_N/amcl_pose only once they have
moved or are asked to. That pose is the engine's with --noise, since there is no laser.
"""

import argparse
import cmath
import math
from typing import Any

import pybullet
from engine import Odometer, Vehicle, filled, read_options, simulate
from geometry_msgs.msg import PoseWithCovarianceStamped, Twist
from rclpy.qos import DurabilityPolicy, QoSProfile
from std_srvs.srv import Empty

TRACK, WHEEL_RADIUS, CASTER_RADIUS = 0.16, 0.033, 0.005  # m
FASTEST, WHEEL_TORQUE = 0.22, 0.1  # m/s of each wheel, and N m
CENTRE_OF_MASS = -0.02, 0.0, 0.05  # from the floor below the axle, as the next two
CHASSIS, CASTER = (-0.032, 0.0, 0.08), (-0.081, 0.0, CASTER_RADIUS)
UPRIGHT = 0.0, 0.0, 0.0, 1.0
WHEEL_ERRORS = 1.01, 1.005  # of the radii that the odometry assumes
SCAN_PERIOD, LEAST_WAY, LEAST_TURN = 0.2, 0.25, 0.2  # s, m and rad between two poses


class Turtlebot(Vehicle):
    BOX = 0.21, 0.18, 0.15
    SPAN = TRACK

    def __init__(self, x: float, y: float, yaw: float) -> None:
        shape, turn = pybullet.createCollisionShape, pybullet.getQuaternionFromEuler((0, 0, yaw))
        wheel = shape(
            pybullet.GEOM_CYLINDER,
            radius=WHEEL_RADIUS,
            height=0.018,
            collisionFrameOrientation=pybullet.getQuaternionFromEuler((math.pi / 2, 0, 0)),
        )
        self.body = pybullet.createMultiBody(
            0.85,
            shape(pybullet.GEOM_BOX, halfExtents=[0.07] * 3, collisionFramePosition=CHASSIS),
            basePosition=(x, y, 0.0),
            baseOrientation=turn,
            baseInertialFramePosition=CENTRE_OF_MASS,
            linkMasses=[0.03, 0.03, 0.005],
            linkCollisionShapeIndices=[
                wheel,
                wheel,
                shape(pybullet.GEOM_SPHERE, radius=CASTER_RADIUS),
            ],
            linkVisualShapeIndices=[-1] * 3,
            linkPositions=[(0, TRACK / 2, WHEEL_RADIUS), (0, -TRACK / 2, WHEEL_RADIUS), CASTER],
            linkOrientations=[UPRIGHT] * 3,
            linkInertialFramePositions=[(0, 0, 0)] * 3,
            linkInertialFrameOrientations=[UPRIGHT] * 3,
            linkParentIndices=[0] * 3,
            linkJointTypes=[pybullet.JOINT_REVOLUTE] * 2 + [pybullet.JOINT_FIXED],
            linkJointAxis=[(0, 1, 0)] * 3,
        )
        for link, friction in enumerate((1.0, 1.0, 0.0)):
            pybullet.changeDynamics(self.body, link, lateralFriction=friction)
        self.obey(Twist())

    def obey(self, twist: Twist) -> None:
        speeds = (twist.linear.x + side * twist.angular.z * TRACK / 2 for side in (-1, 1))
        rates = [min(max(speed, -FASTEST), FASTEST) / WHEEL_RADIUS for speed in speeds]
        mode, forces = pybullet.VELOCITY_CONTROL, [WHEEL_TORQUE] * 2
        pybullet.setJointMotorControlArray(
            self.body, (0, 1), mode, targetVelocities=rates, forces=forces
        )

    def axle(self) -> Any:
        back = [-part for part in CENTRE_OF_MASS]
        mass = pybullet.getBasePositionAndOrientation(self.body)
        return pybullet.multiplyTransforms(*mass, back, UPRIGHT)


class Amcl(Odometer):
    def __init__(self, node: Any, number: int, options: argparse.Namespace) -> None:
        super().__init__(node, number, options)
        self._message.header.frame_id = "odom"
        kept = QoSProfile(depth=1, durability=DurabilityPolicy.TRANSIENT_LOCAL)
        kind, name = PoseWithCovarianceStamped, f"/vehicle_{number}"
        self._fixes = node.create_publisher(kind, f"{name}/amcl_pose", kept)
        node.create_service(Empty, f"{name}/request_nomotion_update", self._force)
        self._rolled, self._place, self._yaw = [0.0, 0.0], 0j, 0.0
        self._fixed = complex(math.inf), 0.0  # the odometry at the last pose
        self._scan_at = 0.0
        self._fix: Any = None  # which takes until the next scan to compute

    def _force(self, _: Any, response: Any) -> Any:
        self._fixed = complex(math.inf), 0.0
        return response

    def measure(self, car: Vehicle, stamp: float) -> None:
        angles = (joint[0] for joint in pybullet.getJointStates(car.body, (0, 1)))
        rolled = [WHEEL_RADIUS * a * error for a, error in zip(angles, WHEEL_ERRORS, strict=True)]
        left, right = (now - before for now, before in zip(rolled, self._rolled, strict=True))
        turn = (right - left) / TRACK
        self._place += cmath.rect((left + right) / 2, self._yaw + turn / 2)
        self._rolled, self._yaw = rolled, self._yaw + turn
        super().measure(car, stamp)
        if stamp >= self._scan_at:
            self._scan(car, stamp)

    def _pose(self, car: Vehicle) -> Any:
        turn = pybullet.getQuaternionFromEuler((0, 0, self._yaw))
        return (self._place.real, self._place.imag, 0.0), turn

    def _scan(self, car: Vehicle, stamp: float) -> None:
        if self._fix:
            self._fixes.publish(self._fix)
        self._scan_at, self._fix, (place, yaw) = stamp + SCAN_PERIOD, None, self._fixed
        if abs(self._place - place) > LEAST_WAY or abs(self._yaw - yaw) > LEAST_TURN:
            self._fixed = self._place, self._yaw
            self._fix = filled(PoseWithCovarianceStamped(), stamp, *super()._pose(car))
            self._fix.header.frame_id = "map"


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--amcl", action="store_true", help="wheel odometry, and rare poses")
    options = read_options(parser)
    simulate(Turtlebot, options, Amcl if options.amcl else Odometer)
