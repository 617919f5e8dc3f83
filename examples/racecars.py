"""PyBullet's racecars as a ROS 2 node. It knows nothing of pdmpc.

Car N obeys /vehicle_N/cmd_vel, and publishes the pose of its rear axle on /vehicle_N/odom. On
Ctrl-C it prints what the engine has seen, as JSON. With `use_sim_time` it follows /clock.
"""

import argparse
import json
import math
import random
import signal
from collections import deque
from itertools import combinations
from pathlib import Path
from typing import Any

import pybullet
import pybullet_data
import rclpy
from geometry_msgs.msg import Twist
from nav_msgs.msg import Odometry
from rclpy.executors import SingleThreadedExecutor
from rclpy.qos import QoSProfile, ReliabilityPolicy
from rclpy.signals import SignalHandlerOptions
from rclpy.utilities import remove_ros_args

CYCLE, SUBSTEPS = 0.02, 4  # s between two poses, and the engine's steps in that time
WHEELBASE, TRACK, WHEEL_RADIUS, LOCK = 0.325, 0.245, 0.05, 0.42  # m and rad
BODY = 0.58, 0.31, 0.1  # m; the model has no shape for its chassis, so this box stands in
STEERING_RATE = 3.2  # rad/s
WHEEL_TORQUE = 0.4  # N m
WHEELS = [f"{side}_{end}_wheel_joint" for end in ("rear", "front") for side in ("left", "right")]
HINGES = ["left_steering_hinge_joint", "right_steering_hinge_joint"]
DROPOUT_EVERY = 10.0  # s, on average
TIMEOUT = 10  # cycles without a command, after which a car stops
NEWEST = QoSProfile(depth=1, reliability=ReliabilityPolicy.BEST_EFFORT)


class Racecar:
    def __init__(self, x: float, y: float, yaw: float) -> None:
        """The pose is that of its centre."""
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
        self.untold = 0  # cycles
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


class Referee:
    """Counts a contact where the engine has one, and where the boxes around two cars touch."""

    def __init__(self, cars: list[Racecar]) -> None:
        self._cars = cars
        self._box = pybullet.createCollisionShape(
            pybullet.GEOM_BOX, halfExtents=[size / 2 for size in BODY]
        )
        self._touching: set[tuple[int, ...]] = set()
        self._contacts = 0
        self._closest = BODY[0]
        self._speeds: list[float] = []  # the fleet's mean in each cycle, from its first motion on

    def look(self) -> None:
        bodies = {car.body for car in self._cars}
        pairs = (tuple(sorted(point[1:3])) for point in pybullet.getContactPoints())
        touching = {pair for pair in pairs if bodies.issuperset(pair)}
        centres = {car.body: car.centre() for car in self._cars}
        for a, b in combinations(centres, 2):
            if math.dist(centres[a][0], centres[b][0]) < 2 * BODY[0]:
                gap = self._gap(centres[a], centres[b])
                self._closest = min(self._closest, gap)
                touching |= {(a, b)} if gap <= 0 else set()
        self._contacts += len(touching - self._touching)
        self._touching = touching
        speed = sum(math.hypot(*pybullet.getBaseVelocity(body)[0][:2]) for body in bodies)
        if self._speeds or speed > 0.1 * len(bodies):
            self._speeds.append(speed / len(bodies))

    def verdict(self) -> dict[str, float]:
        moving = [k for k, speed in enumerate(self._speeds) if speed > 0.05]
        speeds = self._speeds[: max(moving, default=-1) + 1]
        return {
            "contacts": self._contacts,
            "min_distance": round(self._closest, 3),
            "duration": round(len(speeds) * CYCLE, 2),
            "mean_speed": round(sum(speeds) / max(len(speeds), 1), 3),
            "final_speed": round(self._speeds[-1] if self._speeds else 0.0, 3),
        }

    def _gap(self, first: Any, second: Any) -> float:
        points = pybullet.getClosestPoints(
            -1,
            -1,
            BODY[0],
            collisionShapeA=self._box,
            collisionShapeB=self._box,
            collisionShapePositionA=first[0],
            collisionShapeOrientationA=first[1],
            collisionShapePositionB=second[0],
            collisionShapeOrientationB=second[1],
        )
        return float(min((point[8] for point in points), default=BODY[0]))


class Odometer:
    """Publishes one car's pose, as badly as the options say."""

    def __init__(self, node: Any, number: int, options: argparse.Namespace) -> None:
        self._publisher = node.create_publisher(Odometry, f"/vehicle_{number}/odom", 10)
        self._message = Odometry(child_frame_id=f"vehicle_{number}/base_link")
        self._message.header.frame_id = "map"
        self._options = options
        self._random = random.Random(1000 * options.seed + number)
        self._under_way: deque[tuple[float, Any, Any]] = deque()
        self._silent_until = 0.0

    def measure(self, car: Racecar, stamp: float) -> None:
        noise, draw = self._options.noise, self._random
        if draw.random() < CYCLE / DROPOUT_EVERY and stamp > self._silent_until + CYCLE:
            self._silent_until = stamp + self._options.dropouts
        if stamp >= self._silent_until:
            turn = pybullet.getQuaternionFromEuler((0, 0, draw.gauss(0, noise / WHEELBASE)))
            shift = draw.gauss(0, noise), draw.gauss(0, noise), 0
            self._under_way.append((stamp, *pybullet.multiplyTransforms(*car.axle(), shift, turn)))

    def publish(self, now: float) -> None:
        header, pose = self._message.header, self._message.pose.pose
        while self._under_way and self._under_way[0][0] <= now - self._options.delay:
            stamp, position, turn = self._under_way.popleft()
            header.stamp.sec, header.stamp.nanosec = divmod(round(stamp * 1e9), 10**9)
            pose.position.x, pose.position.y, pose.position.z = position
            pose.orientation.x, pose.orientation.y, pose.orientation.z, pose.orientation.w = turn
            self._publisher.publish(self._message)


def read_options() -> argparse.Namespace:
    parser = argparse.ArgumentParser(description=__doc__)
    add, fields = parser.add_argument, ("N", "X", "Y", "YAW")
    add("--car", nargs=4, type=float, action="append", required=True, metavar=fields)
    add("--noise", type=float, default=0.0, metavar="M", help="standard deviation of the poses")
    add("--delay", type=float, default=0.0, metavar="S", help="until a pose is published")
    add("--dropouts", type=float, default=0.0, metavar="S", help="so long, about every 10 s")
    add("--seed", type=int, default=1)
    add("--gui", action="store_true", help="show PyBullet's window")
    return parser.parse_args(remove_ros_args()[1:])


def main() -> None:
    options, stop = read_options(), list[int]()
    for caught in (signal.SIGINT, signal.SIGTERM):
        signal.signal(caught, lambda number, _: stop.append(number))
    pybullet.connect(pybullet.GUI if options.gui else pybullet.DIRECT)
    pybullet.setGravity(0, 0, -9.81)
    pybullet.setPhysicsEngineParameter(fixedTimeStep=CYCLE / SUBSTEPS, numSolverIterations=20)
    pybullet.createMultiBody(0, pybullet.createCollisionShape(pybullet.GEOM_PLANE))
    cars = {int(number): Racecar(*pose) for number, *pose in options.car}
    rclpy.init(signal_handler_options=SignalHandlerOptions.NO)
    node = rclpy.create_node("racecars")
    odometers = {number: Odometer(node, number, options) for number in cars}
    heard: deque[tuple[Racecar, Twist]] = deque()
    for number, car in cars.items():
        topic = f"/vehicle_{number}/cmd_vel"
        node.create_subscription(
            Twist, topic, lambda told, to=car: heard.append((to, told)), NEWEST
        )
    executor = SingleThreadedExecutor()
    executor.add_node(node)

    def now() -> float:
        return float(node.get_clock().now().nanoseconds / 1e9)

    referee, clock = Referee(list(cars.values())), now()
    while not stop:
        clock = max(clock + CYCLE, now() - 1.0)  # it catches up, but not for ever
        while not stop and (wait := clock - now()) > 0:
            executor.spin_once(wait)
        for _ in range(SUBSTEPS):
            pybullet.stepSimulation()
        for number, car in cars.items():
            odometers[number].measure(car, clock)
            odometers[number].publish(now())
            car.untold += 1
            if car.untold > TIMEOUT:
                car.obey(Twist())
        referee.look()
        for _ in cars:  # also while it catches up
            waiting = len(heard)
            executor.spin_once(0.0)
            if len(heard) == waiting:
                break
        while heard:
            Racecar.obey(*heard.popleft())
    print(json.dumps(referee.verdict()), flush=True)
    rclpy.shutdown()


if __name__ == "__main__":
    main()
