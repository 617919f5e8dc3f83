"""`plant: ros` on real DDS, against cars that know nothing of pdmpc."""

import json
import math
import re
import sys
import time
from importlib.util import find_spec
from pathlib import Path

import numpy as np
import pytest
from driving import scenario_of
from fleets import PDMPC, moving, places, repeating, wait_for
from simulated_time import SteppingCars, suspended

from pdmpc_core.messages import FleetState
from pdmpc_core.ros.qos import COMPLETE, PROMPT, Qos
from pdmpc_core.settings.network import NetworkSettings
from pdmpc_plant.robots.port import Drive
from pdmpc_plant.tracking.course import Course

EXAMPLES = Path(__file__).parents[3] / "examples"
TWO_CARS = "--car", "1", "1.8", "3.745", "0", "--car", "2", "2.7", "3.745", "0"


@pytest.fixture
def example(start, loopback):
    return lambda name, *options: start(
        *options, command=(sys.executable, EXAMPLES / name), **loopback
    )


def until_driven(stepping):
    stepping.until(lambda state: moving(state) and stepping.speed > 0.25, "the car to be driven")


def until_the_end(stepping, fleet):
    wait_for(lambda: (stepping.receive(), fleet.process.poll())[1] is not None, "the end")
    stepping.hears_command()


@pytest.fixture
def in_sim(start):
    """Listens to the fleet in the namespace /sim."""
    from pdmpc_core.ros.shell import Shell

    with Shell("test", "/", NetworkSettings(namespace="sim")) as shell:
        shell.subscribe(FleetState, COMPLETE)
        yield shell


def test_kinematic_cars_are_driven_and_every_end_is_a_stop(start, example, in_sim):
    scope = "--ros-args", "-r", "__ns:=/sim", "-p", "use_sim_time:=true"
    example("kinematic_cars.py", *TWO_CARS, *scope)
    options = "--plant=ros", "--vehicles=2", "--duration=0", "--json"
    fleet = start(*options, *scope, command=(*PDMPC, "node", "fleet"))
    stepping = SteppingCars(in_sim, fleet, last_car=2)
    stepping.until(bool, "the start")
    with stepping.without_guard():
        until_driven(stepping)
        assert not [event for event in stepping.events if event.kind.startswith("car_")]

    with suspended(fleet.process.pid, fleet.pid("plant")):  # or the launcher would kill it
        wait_for(lambda: stepping.hears_command() and stepping.speed == 0, "the guard's stop")
        stepping.awaits_plant, end = False, stepping.clock.time + 1
        while stepping.clock.time < end:
            stepping.receive()
        stepping.awaits_plant = True
    with stepping.without_guard():
        for vehicle in (1, 2):
            stepping.until_event("car_anchored", vehicle)
        until_driven(stepping)

    fleet.ctrl_c()
    until_the_end(stepping, fleet)
    summary = fleet.real_time_summary()
    assert (summary["collisions"], summary["off_road"], summary["adrift"]) == (0, 0, [])
    assert stepping.speed == 0


def test_the_doctor_names_what_is_wrong_with_each_car(example, doctor):
    example("kinematic_cars.py", *TWO_CARS[:5], "--car", "2", "1", "3", "0")
    doctor(
        finds=(
            "vehicle 1: poses come at",
            "ok       vehicle 1: its poses are in the frame map",
            "PROBLEM  vehicle 2 at (1.00, 3.00) is off the road",
        )
    )
    doctor(
        "--set=ros.command=twist_stamped",
        "--set=ros.world_frame=mocap",
        finds=(
            "takes geometry_msgs/msg/Twist, not geometry_msgs/msg/TwistStamped",
            "in the frame 'map', not in mocap",
        ),
    )


@pytest.mark.skipif(not find_spec("pybullet"), reason="needs pybullet")
def test_pybullets_racecars_drive_without_contact(example, watcher):
    options = "--vehicles=2", "--duration=0", "--noise=0.002", "--use-sim-time", "--json"
    run = example("drive_racecars.py", *options)
    stepping = SteppingCars(watcher.shell, run, last_car=2)
    first = places(stepping.until(bool, "the start"))
    with stepping.without_guard():
        stepping.until(lambda state: min(abs(places(state) - first)) > 1.5, "both to drive")
    seen = engines_verdict(stepping, run)
    assert seen["contacts"] == 0 and seen["mean_speed"] * seen["duration"] > 1.4


@pytest.mark.skipif(not find_spec("pybullet"), reason="needs pybullet")
def test_pybullets_robots_turn_round_on_odometry_and_rare_poses(example, watcher):
    options = "--vehicles=2", "--duration=0", "--amcl", "--use-sim-time", "--json"
    run = example("drive_turtlebots.py", *options)
    stepping = SteppingCars(watcher.shell, run, last_car=2)
    stepping.until(bool, "the start")
    with stepping.without_guard():
        for vehicle in (1, 2):
            stepping.until_event("goal_reached", vehicle)
    assert not [event for event in stepping.events if event.kind.startswith("car_") and event.fault]
    seen = engines_verdict(stepping, run)
    assert seen["contacts"] == 0 and seen["turns_on_the_spot"] > 0.9


def engines_verdict(stepping, run):
    run.process.terminate()
    until_the_end(stepping, run)
    summary = run.real_time_summary(143)
    assert (summary["collisions"], summary["off_road"], summary["adrift"]) == (0, 0, [])
    return json.loads(run.stderr.rpartition("the engine saw: ")[2])


ELSEWHERE = {
    "map_origin": [10, 20, math.pi / 2],
    "frame_offset": [-0.1, 0, 0.05, math.pi / 2, 0, 0],  # behind the centre, and lying on its side
}
# That frame, when the car stands at (1, 2) on the map and looks along its x axis.
PLACE, TURN = (8.0, 20.9, 0.05), (0.5, 0.5, 0.5, 0.5)
UPRIGHT = 0.0, 0.0, 0.0, 1.0


def fill(position, orientation, place=PLACE, turn=TURN):
    position.x, position.y, position.z = place
    orientation.x, orientation.y, orientation.z, orientation.w = turn


def publishing(node, source, reliable):
    """Returns a function that publishes the frame's pose once."""
    from geometry_msgs.msg import PoseStamped, TransformStamped
    from nav_msgs.msg import Odometry

    from pdmpc_core.ros.qos import KEPT, LATEST, RELIABLE
    from pdmpc_core.ros.shell import profile

    qos = profile(RELIABLE if reliable else LATEST)
    if source == "tf":
        kind = pytest.importorskip("tf2_msgs.msg").TFMessage
        link, base = TransformStamped(child_frame_id="red/base_link"), TransformStamped()
        link.header.frame_id, base.header.frame_id, base.child_frame_id = "odom", "world", "odom"
        node.create_publisher(kind, "/tf_static", profile(KEPT)).publish(kind(transforms=[base]))
        message, topic, header = kind(transforms=[link]), "/tf", link.header
        parts = link.transform.translation, link.transform.rotation
    else:
        message, topic = Odometry() if source == "odometry" else PoseStamped(), "/mocap/red_3"
        pose, header = message.pose.pose if source == "odometry" else message.pose, message.header
        parts = pose.position, pose.orientation
    publisher = node.create_publisher(type(message), topic, qos)

    def publish(frame=None, **pose):
        header.frame_id = frame or header.frame_id
        header.stamp.sec, header.stamp.nanosec = divmod(time.time_ns() - 10**9, 10**9)
        fill(*parts, **pose)
        publisher.publish(message)

    return publish


@pytest.mark.parametrize(
    ("source", "reliable"), [("odometry", False), ("pose_stamped", True), ("tf", True)]
)
def test_each_source_gives_the_centre_on_the_map(watcher, source, reliable):
    from pdmpc_plant.robots.sensors import Sensors

    if source == "tf":
        pytest.importorskip("tf2_ros")
    ros = {"pose": source, "pose_topic": "mocap/{name}_{id}", **ELSEWHERE}
    settings = scenario_of(fleet=[{"id": 3, "name": "red"}], ros=ros).settings
    sensors, publish = (
        Sensors(watcher.shell, settings),
        publishing(watcher.shell.node, source, reliable),
    )
    sensors.listen(3)

    def reading(wanted, **pose):
        def look():
            publish(**pose)
            return [
                r for r in map(sensors.reading, sensors.samples()) if wanted in (r.flaw or "sound")
            ]

        return wait_for(look, wanted)[0]

    sound = reading("sound")
    assert sound.pose == pytest.approx((1, 2, 0)) and sound.stamp < time.time_ns() - 10**9
    assert reading("NaN", place=(math.nan, 0.0, 0.0)).vehicle == 3
    assert reading("zeros", turn=(0.0,) * 4).vehicle == 3
    assert reading("tilted by 90", turn=UPRIGHT).vehicle == 3
    if source != "tf":
        assert reading("sound", frame="/world").pose == sound.pose
        assert reading("is in the frame 'odom', not in world", frame="odom").vehicle == 3


def test_a_pose_in_another_frame_counts_while_tf_keeps_placing_that(watcher):
    pytest.importorskip("tf2_ros")
    from geometry_msgs.msg import TransformStamped
    from tf2_msgs.msg import TFMessage

    from pdmpc_plant.robots.sensors import Sensors

    ros = {"pose_topic": "mocap/{name}_{id}"}
    settings = scenario_of(fleet=[{"id": 3, "name": "red"}], ros=ros).settings
    sensors, node = Sensors(watcher.shell, settings), watcher.shell.node
    publish, tf = publishing(node, "odometry", True), node.create_publisher(TFMessage, "/tf", 10)
    link = TransformStamped(child_frame_id="red/odom")
    link.header.frame_id = "map"
    fill(link.transform.translation, link.transform.rotation, (1.0, 2.0, 0.0), (0.0, 0.0, 1.0, 0.0))
    sensors.listen(3)

    def look(wanted, localizing):
        if localizing:
            link.header.stamp.sec, link.header.stamp.nanosec = divmod(time.time_ns(), 10**9)
            tf.publish(TFMessage(transforms=[link]))
        publish("red/odom", place=(0.5, 0.0, 0.0), turn=UPRIGHT)
        return [r for r in map(sensors.reading, sensors.samples()) if wanted in (r.flaw or "sound")]

    assert wait_for(lambda: look("TF does not join the two", False), "a refusal")
    x, y, yaw = wait_for(lambda: look("sound", True), "a pose")[0].pose
    assert (x, y, abs(yaw)) == pytest.approx((0.5, 2, math.pi))
    assert wait_for(lambda: look("TF last joined the two", False), "the localizer to be missed")


@pytest.mark.parametrize("command", ["twist", "twist_stamped", "ackermann"])
def test_each_kind_of_command_and_the_trajectory(watcher, command):
    from trajectory_msgs.msg import MultiDOFJointTrajectory

    from pdmpc_plant.robots.drives import Drives

    if command == "ackermann":
        pytest.importorskip("ackermann_msgs")
    scenario = scenario_of(vehicles=1, plant="ros", ros={"command": command, **ELSEWHERE})
    drives = Drives(watcher.shell, scenario)
    drives.connect(1)
    assert "on /vehicle_1/cmd_vel" in drives.unheeded(1)
    (offer,) = wait_for(
        lambda: watcher.shell.node.get_publishers_info_by_topic("/vehicle_1/cmd_vel"), "it"
    )
    assert offer.qos_profile.reliability.name == "BEST_EFFORT"
    samples = np.array([[1 + 0.01 * k, 2, 0, 0.5 * (k < 10)] for k in range(11)])
    course = Course.standing((1, 2, 0), 0).continued(0, samples, 0)

    def heard(kind, topic, send):
        inbox = watcher.shell.listen(kind, topic, Qos(10, reliable=True))
        return wait_for(lambda: drives.review() or send() or inbox.take(), topic)[0]

    told = heard(drives.kind, "/vehicle_1/cmd_vel", lambda: drives.drive(1, Drive(-0.5, 2.0)))
    if command == "ackermann":
        assert (told.drive.speed, told.drive.steering_angle) == pytest.approx(
            (-0.5, math.atan(0.3))
        )
    else:
        twist = getattr(told, "twist", told)
        assert (twist.linear.x, twist.angular.z) == (-0.5, -1.0)
    path = heard(
        MultiDOFJointTrajectory, "/vehicle_1/trajectory", lambda: drives.announce(1, course, 0)
    )
    assert path.header.frame_id == "world" and len(path.points) == 3
    first, middle, last = path.points
    shift, turn = first.transforms[0].translation, first.transforms[0].rotation
    assert (shift.x, shift.y, shift.z, turn.x, turn.y, turn.z, turn.w) == pytest.approx(
        PLACE + TURN
    )
    assert (middle.velocities[0].linear.y, last.velocities[0].linear.y) == pytest.approx((0.5, 0))
    assert last.time_from_start.nanosec == 2 * 10**8


@pytest.mark.parametrize("command", ["twist", "ackermann"])
def test_each_vehicle_is_told_by_its_own_build(watcher, command):
    from trajectory_msgs.msg import MultiDOFJointTrajectory

    from pdmpc_plant.robots.drives import Drives

    if command == "ackermann":
        pytest.importorskip("ackermann_msgs")
    fleet = [{"id": 1}, {"id": 2, "wheelbase": 0.1, "frame_offset": [0, 0.1]}]
    drives = Drives(watcher.shell, scenario_of(fleet=fleet, plant="ros", ros={"command": command}))
    drives.connect(2)
    twists = watcher.shell.listen(drives.kind, "/vehicle_2/cmd_vel", PROMPT)
    paths = watcher.shell.listen(MultiDOFJointTrajectory, "/vehicle_2/trajectory", PROMPT)
    told = wait_for(lambda: drives.drive(2, Drive(0.0, 2.0, 1.5)) or twists.take(), "a command")[0]
    if command == "ackermann":
        assert told.drive.steering_angle == pytest.approx(math.atan(0.2))
    else:
        assert (told.linear.x, told.angular.z) == (0, 1.5)
    samples = np.array([[1, 2, 0.02 * k, 0] for k in range(11)])
    spin = Course.standing((1, 2, 0), 0).continued(0, samples, 0)
    points = wait_for(lambda: drives.announce(2, spin, 0) or paths.take(), "a path")[0].points
    assert points[0].transforms[0].translation.y == pytest.approx(2.1)
    assert [point.velocities[0].angular.z for point in points[1:]] == pytest.approx([1, 0])


@pytest.mark.parametrize(
    ("option", "words"),
    [
        ("--set=ros.pose_topic=/{name}/pose", "taken by what the planner publishes"),
        ("--set=ros.command_topic=/cmd_vel", "ros.command_topic: /cmd_vel is taken"),
        ("--set=ros.pose_topic=/{id}/odom", "'/1/odom', for vehicle 1, is no topic name"),
        ("--set=ros.frame_offset=1,2,3,4", "ros.frame_offset: expected"),
        ("--set=ros.world_frame=/red/odom", "a car's own frame, which drifts"),
        ("--set=ros.clock_topic=a b", "ros.clock_topic: '/a b', for vehicle 1, is no topic name"),
        ("--set=ros.tf_topic={id}/tf", "ros.tf_topic: '/1/tf', for vehicle 1, is no topic name"),
        ("--set=ros.pose=tf --set=ros.car_frame=base_link", "base_link on /tf is taken"),
        ("--set=ros.pose=pose_with_covariance --set=ros.odometry_topic=odom", "/odom is taken"),
        ("--set=fleet=[{id: 1, frame_offset: [1]}]", "vehicle 1: frame_offset: expected"),
        (
            "--set=ros.command=ackermann --set=fleet=[{id: 2, profile: turtlebot}]",
            "ackermann cannot tell a robot to turn on the spot",
        ),
        ("--lockstep", "do not wait"),
        ("--rules=paper", "may not drive real cars"),
    ],
)
def test_wrong_settings_are_refused_before_any_node_starts(option, words, capsys):
    from pdmpc.cli import main

    assert main(["run", "--plant=ros", "--vehicles=2", *re.split(" (?=--)", option)]) == 2
    assert words in capsys.readouterr().err


def test_cars_on_their_wheels_odometry_are_not_started(start, watcher):
    from geometry_msgs.msg import Twist
    from nav_msgs.msg import Odometry

    odometry = Odometry()
    odometry.header.frame_id = "odom"
    fill(odometry.pose.pose.position, odometry.pose.pose.orientation, (1.8, 3.745, 0.0), UPRIGHT)
    publisher = watcher.shell.node.create_publisher(Odometry, "/vehicle_1/odom", 10)
    commands = watcher.shell.listen(Twist, "/vehicle_1/cmd_vel", PROMPT)
    fleet = start("--plant=ros", "--vehicles=1", PDMPC_PROGRESS_AFTER="0")
    with repeating(lambda: publisher.publish(odometry), 0.02):
        wait_for(lambda: "its pose is in the frame 'odom', not in map" in fleet.stderr, "a reason")
        assert all(twist == Twist() for twist in wait_for(commands.take, "a command"))
    assert watcher.shell.receive(0) == []
