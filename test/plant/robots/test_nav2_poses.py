"""Poses as Nav2's robots publish them, on real DDS."""

import math
import time

import pytest
from driving import scenario_of
from fleets import repeating, wait_for

from pdmpc_core.ros.qos import KEPT, LATCHED, RELIABLE

SECOND = 10**9
COVARIANCE = {"pose": "pose_with_covariance"}


def stamped(message, frame, stamp, pose):
    message.header.frame_id = frame
    message.header.stamp.sec, message.header.stamp.nanosec = divmod(stamp, SECOND)
    if hasattr(message, "transform"):
        place, turn = message.transform.translation, message.transform.rotation
    else:
        place, turn = message.pose.pose.position, message.pose.pose.orientation
    place.x, place.y, yaw = map(float, pose)
    turn.z, turn.w = math.sin(yaw / 2), math.cos(yaw / 2)
    return message


def listening(shell, ros, vehicles=(1,)):
    from pdmpc_plant.robots.sensors import Sensors

    sensors = Sensors(shell, scenario_of(vehicles=len(vehicles), ros=ros).settings)
    for vehicle in vehicles:
        sensors.listen(vehicle)
    return sensors


class Robot:
    """Its odometry and its localizer, each of which speaks when it is told to."""

    def __init__(self, shell, name="vehicle_1"):
        from geometry_msgs.msg import PoseWithCovarianceStamped
        from nav_msgs.msg import Odometry
        from std_srvs.srv import Empty

        self.asked, self.stamp = [], time.time_ns()
        self._fixes = shell.publisher(PoseWithCovarianceStamped, f"{name}/amcl_pose", LATCHED)
        self._odometry = shell.publisher(Odometry, f"{name}/odom", RELIABLE)
        self._shell = shell
        service = f"{name}/request_nomotion_update"
        shell.serve(Empty, service, lambda: self.asked.append(self.stamp) or Empty.Response())

    def fix(self, pose, stamp):
        self._fixes.publish(stamped(self._fixes.msg_type(), "map", stamp, pose))

    def roll(self, pose):
        self.stamp += SECOND // 1000
        self._odometry.publish(stamped(self._odometry.msg_type(), "odom", self.stamp, pose))
        self._shell.receive(0)

    def until(self, sensors, odometry, wanted, fix=None):
        """The readings of the first look that meets the condition."""

        def look():
            if fix:
                self.fix(*fix)
            self.roll(odometry)
            readings = list(map(sensors.reading, sensors.samples()))
            return wanted(readings) and [readings]

        return wait_for(look, "the readings")[0]


def at(*pose):
    return lambda readings: readings and readings[-1].pose == pytest.approx(pose, abs=1e-6)


def test_odometry_carries_a_localizers_pose_on_from_the_moment_that_it_is_of(watcher):
    robot = Robot(watcher.shell)
    sensors, old = listening(watcher.shell, COVARIANCE), ((9, 9, 0), robot.stamp - SECOND)
    robot.until(sensors, (5, 0, 0), lambda _: robot.asked)
    assert robot.until(sensors, (5, 0, 0), lambda _: len(robot.asked) > 1, old) == []
    assert "request_nomotion_update is called" in sensors.source(1)

    robot.until(sensors, (5, 0, 0), at(1, 2, math.pi / 2), ((1, 2, math.pi / 2), robot.stamp))
    then = robot.stamp
    robot.until(sensors, (5.2, 0, 0.3), at(1, 2.2, math.pi / 2 + 0.3))
    robot.until(sensors, (5.2, 0, 0.3), at(1.25, 2, 0.3), ((1.05, 2, 0), then))


@pytest.mark.parametrize(("half", "far"), [((0.6, 0, 0), (1.1, 0, 0)), ((0, 0, 2), (0, 0, 3.5))])
def test_a_localizer_that_falls_silent_is_asked_and_then_missed(watcher, half, far):
    robot, sensors = Robot(watcher.shell), listening(watcher.shell, COVARIANCE)
    robot.until(sensors, (0, 0, 0), lambda _: robot.asked)
    robot.until(sensors, (0, 0, 0), at(0, 0, 0), ((0, 0, 0), robot.stamp))
    robot.until(sensors, half, at(*half))
    asked = len(robot.asked)
    robot.until(sensors, half, lambda _: len(robot.asked) > asked + 1)
    robot.until(sensors, far, lambda readings: any("for too long" in r.flaw for r in readings))
    robot.until(sensors, far, at(3, 3, 0), ((3, 3, 0), robot.stamp))
    nan = (math.nan, 0, 0), robot.stamp
    robot.until(sensors, far, lambda readings: any("NaN" in r.flaw for r in readings), nan)


@pytest.mark.parametrize("ros", [{}, {"odometry_topic": "none"}])
def test_without_odometry_such_poses_count_as_they_come(watcher, ros):
    robot, sensors = Robot(watcher.shell), listening(watcher.shell, COVARIANCE | ros)
    samples = wait_for(lambda: robot.fix((1, 2, 3), time.time_ns()) or [*sensors.samples()], "one")
    assert sensors.reading(samples[0]).pose == pytest.approx((1, 2, 3))


def test_the_doctor_tells_a_localized_robot_from_one_that_has_only_odometry(watcher, doctor):
    robots = Robot(watcher.shell), Robot(watcher.shell, "vehicle_2")

    def publish():
        for robot in robots:
            robot.stamp = time.time_ns()
            robot.roll((0, 0, 0))
        if robots[0].asked:
            robots[0].fix((1.8, 3.745, 0), robots[0].asked.pop())

    with repeating(publish, 0.02):
        doctor(
            "--set=ros.pose=pose_with_covariance",
            "--listen=2",
            finds=(
                "Hz on /vehicle_1/odom, placed by /vehicle_1/amcl_pose",
                "PROBLEM  vehicle 2: no pose has come on /vehicle_2/amcl_pose",
                "that the localizer has its initial pose",
            ),
        )


def broadcasting(shell):
    """Two trees with the same names, in which odom is placed ahead of time, as by AMCL."""
    pytest.importorskip("tf2_ros")
    from geometry_msgs.msg import TransformStamped
    from nav_msgs.msg import Odometry
    from tf2_msgs.msg import TFMessage

    def link(parent, child, stamp, pose):
        return stamped(TransformStamped(child_frame_id=child), parent, stamp, pose)

    trees = {k: shell.publisher(TFMessage, f"vehicle_{k}/tf", RELIABLE) for k in (1, 2)}
    wheels = {k: shell.publisher(Odometry, f"vehicle_{k}/odom", RELIABLE) for k in trees}
    for k in trees:
        fixed = link("base_footprint", "base_link", 0, (0, 0, 0))
        shell.publisher(TFMessage, f"vehicle_{k}/tf_static", KEPT).publish(
            TFMessage(transforms=[fixed])
        )

    def publish():
        now = time.time_ns()
        for k, tree in trees.items():
            placed = link("map", "odom", now + 1000 * SECOND, (k, 3.745, 0))
            rolled = link("odom", "base_footprint", now, (0.7, 0, 0))
            tree.publish(TFMessage(transforms=[placed, rolled]))
            wheels[k].publish(stamped(Odometry(), "odom", now, (0.7, 0, 0)))

    return repeating(publish, 0.02)


@pytest.mark.parametrize("pose", ["tf", "odometry"])
def test_each_robot_is_looked_up_in_its_own_tree(watcher, pose):
    places = {}

    def look():
        readings = map(sensors.reading, sensors.samples())
        places.update({reading.vehicle: reading.pose for reading in readings if not reading.flaw})
        return len(places) == 2

    with broadcasting(watcher.shell):
        sensors = listening(watcher.shell, {"pose": pose, "tf_topic": "{name}/tf"}, (1, 2))
        wait_for(look, "both poses")
    assert [*places[1], *places[2]] == pytest.approx([1.7, 3.745, 0, 2.7, 3.745, 0])


def test_the_doctor_finds_such_trees(watcher, doctor):
    with broadcasting(watcher.shell):
        hint = "transforms are on /vehicle_1/tf", "so see ros.tf_topic"
        doctor("--set=ros.pose=tf", "--listen=1", finds=hint)
        found = "Hz by TF from map to base_link on /vehicle_2/tf", "every car stands on the road"
        doctor("--set=ros.pose=tf", "--set=ros.tf_topic={name}/tf", finds=found)
