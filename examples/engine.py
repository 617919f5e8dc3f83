"""PyBullet as a ROS 2 node, for the vehicles of the other examples. It knows nothing of pdmpc.

Vehicle N obeys /vehicle_N/cmd_vel, and publishes the pose of its axle on /vehicle_N/odom. On
Ctrl-C the node prints what the engine has seen, as JSON. With `use_sim_time` it follows /clock.
"""

import argparse
import json
import math
import random
import signal
from abc import ABC, abstractmethod
from collections import deque
from itertools import combinations
from typing import Any

import pybullet
import rclpy
from geometry_msgs.msg import Twist
from nav_msgs.msg import Odometry
from rclpy.executors import SingleThreadedExecutor
from rclpy.qos import QoSProfile, ReliabilityPolicy
from rclpy.signals import SignalHandlerOptions
from rclpy.utilities import remove_ros_args

CYCLE, SUBSTEPS = 0.02, 4  # s between two poses, and the engine's steps in that time
DROPOUT_EVERY = 10.0  # s, on average
TIMEOUT = 10  # cycles without a command, after which a car stops
STANDING = 0.08  # vehicle lengths a second
SPOT = 0.2  # vehicle lengths of radius; the tightest bend that a robot drives has 0.3
NEWEST = QoSProfile(depth=1, reliability=ReliabilityPolicy.BEST_EFFORT)


class Vehicle(ABC):
    BOX: tuple[float, float, float]  # m, about its centre
    SPAN: float  # m between the markers from which its yaw would be measured
    body: int
    untold = 0  # cycles

    @abstractmethod
    def __init__(self, x: float, y: float, yaw: float) -> None:
        """The pose is that of its centre."""

    @abstractmethod
    def obey(self, twist: Twist) -> None: ...

    @abstractmethod
    def axle(self) -> Any:
        """Its position and orientation."""

    def centre(self) -> Any:
        return self.axle()


class Referee:
    """Counts a contact where the engine has one, and where the boxes around two cars touch."""

    def __init__(self, cars: list[Vehicle]) -> None:
        self._cars = cars
        self._length = cars[0].BOX[0]
        self._box = pybullet.createCollisionShape(
            pybullet.GEOM_BOX, halfExtents=[size / 2 for size in cars[0].BOX]
        )
        self._touching: set[tuple[int, ...]] = set()
        self._contacts = 0
        self._closest = self._length
        self._speeds: list[float] = []  # the fleet's mean in each cycle, from its first motion on
        self._centres = {car.body: car.centre() for car in cars}
        self._spun = 0.0  # rad that all have turned on the spot

    def look(self) -> None:
        bodies = {car.body for car in self._cars}
        pairs = (tuple(sorted(point[1:3])) for point in pybullet.getContactPoints())
        touching = {pair for pair in pairs if bodies.issuperset(pair)}
        centres = {car.body: car.centre() for car in self._cars}
        for a, b in combinations(centres, 2):
            if math.dist(centres[a][0], centres[b][0]) < 2 * self._length:
                gap = self._gap(centres[a], centres[b])
                self._closest = min(self._closest, gap)
                touching |= {(a, b)} if gap <= 0 else set()
        self._contacts += len(touching - self._touching)
        self._touching = touching
        speed = 0.0
        for body, (place, _) in centres.items():
            own = math.dist(place[:2], self._centres[body][0][:2]) / CYCLE
            speed += own
            rate = abs(pybullet.getBaseVelocity(body)[1][2])
            self._spun += rate * CYCLE * (own < SPOT * self._length * rate)
        self._centres = centres
        if self._speeds or speed > 2 * STANDING * self._length * len(bodies):
            self._speeds.append(speed / len(bodies))

    def verdict(self) -> dict[str, float]:
        moving = [k for k, speed in enumerate(self._speeds) if speed > STANDING * self._length]
        speeds = self._speeds[: max(moving, default=-1) + 1]
        return {
            "contacts": self._contacts,
            "min_distance": round(self._closest, 3),
            "duration": round(len(speeds) * CYCLE, 2),
            "mean_speed": round(sum(speeds) / max(len(speeds), 1), 3),
            "final_speed": round(self._speeds[-1] if self._speeds else 0.0, 3),
            "turns_on_the_spot": round(self._spun / math.tau, 2),
        }

    def _gap(self, first: Any, second: Any) -> float:
        points = pybullet.getClosestPoints(
            -1,
            -1,
            self._length,
            collisionShapeA=self._box,
            collisionShapeB=self._box,
            collisionShapePositionA=first[0],
            collisionShapeOrientationA=first[1],
            collisionShapePositionB=second[0],
            collisionShapeOrientationB=second[1],
        )
        return float(min((point[8] for point in points), default=self._length))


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

    def measure(self, car: Vehicle, stamp: float) -> None:
        draw = self._random
        if draw.random() < CYCLE / DROPOUT_EVERY and stamp > self._silent_until + CYCLE:
            self._silent_until = stamp + self._options.dropouts
        if stamp >= self._silent_until:
            self._under_way.append((stamp, *self._pose(car)))

    def _pose(self, car: Vehicle) -> Any:
        noise, draw = self._options.noise, self._random
        turn = pybullet.getQuaternionFromEuler((0, 0, draw.gauss(0, noise / car.SPAN)))
        shift = draw.gauss(0, noise), draw.gauss(0, noise), 0
        return pybullet.multiplyTransforms(*car.axle(), shift, turn)

    def publish(self, now: float) -> None:
        while self._under_way and self._under_way[0][0] <= now - self._options.delay:
            self._publisher.publish(filled(self._message, *self._under_way.popleft()))


def filled(message: Any, stamp: float, position: Any, turn: Any) -> Any:
    header, pose = message.header, message.pose.pose
    header.stamp.sec, header.stamp.nanosec = divmod(round(stamp * 1e9), 10**9)
    pose.position.x, pose.position.y, pose.position.z = position
    pose.orientation.x, pose.orientation.y, pose.orientation.z, pose.orientation.w = turn
    return message


def read_options(parser: argparse.ArgumentParser) -> argparse.Namespace:
    add, fields = parser.add_argument, ("N", "X", "Y", "YAW")
    add("--car", nargs=4, type=float, action="append", required=True, metavar=fields)
    add("--noise", type=float, default=0.0, metavar="M", help="standard deviation of the poses")
    add("--delay", type=float, default=0.0, metavar="S", help="until a pose is published")
    add("--dropouts", type=float, default=0.0, metavar="S", help="so long, about every 10 s")
    add("--seed", type=int, default=1)
    add("--gui", action="store_true", help="show PyBullet's window")
    return parser.parse_args(remove_ros_args()[1:])


def simulate(
    kind: type[Vehicle], options: argparse.Namespace, odometer: type[Odometer] = Odometer
) -> None:
    stop: list[int] = []
    for caught in (signal.SIGINT, signal.SIGTERM):
        signal.signal(caught, lambda number, _: stop.append(number))
    pybullet.connect(pybullet.GUI if options.gui else pybullet.DIRECT)
    pybullet.setGravity(0, 0, -9.81)
    pybullet.setPhysicsEngineParameter(fixedTimeStep=CYCLE / SUBSTEPS, numSolverIterations=20)
    pybullet.createMultiBody(0, pybullet.createCollisionShape(pybullet.GEOM_PLANE))
    cars = {int(number): kind(*pose) for number, *pose in options.car}
    rclpy.init(signal_handler_options=SignalHandlerOptions.NO)
    node = rclpy.create_node(f"{kind.__name__.lower()}s")
    odometers = {number: odometer(node, number, options) for number in cars}
    heard: deque[tuple[Vehicle, Twist]] = deque()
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
            car, twist = heard.popleft()
            car.obey(twist)
            car.untold = 0
    print(json.dumps(referee.verdict()), flush=True)
    rclpy.shutdown()
