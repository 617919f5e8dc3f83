"""Fleets across network namespaces, which stand in for computers."""

import os
import shutil
import sys
import time
from pathlib import Path

import pytest
from computers import computers_fixture
from fleets import PDMPC, wait_for

computers = computers_fixture(3)


@pytest.fixture
def serve(start):
    """Starts Fast DDS's own discovery server on a computer, at that address."""
    folders = os.pathsep.join([str(Path(sys.executable).parent), os.environ["PATH"]])
    server = shutil.which("fastdds", path=folders)
    if not server:
        pytest.skip("needs Fast DDS's discovery server")
    return lambda computer, address: start(
        "discovery", "-i", "0", "-l", address, command=(*computer.prefix, server), PATH=folders
    )


def test_nodes_find_each_other_through_a_discovery_server(computers, start, serve):
    first, second, third = computers
    serve(third, third.address)
    options = ("--vehicles=1", "--duration=1", "--lockstep")
    options += (f"--set=network.discovery_server={third.address}",)
    planners = start(*options, "--nodes=planners", command=second.run)
    fleet = start(*options, "--nodes=plant,coordinator,monitor", "--json", command=first.run)
    assert fleet.summary()["mean_speed"] > 0
    assert planners.end() == 0


CAR = """
import rclpy
from geometry_msgs.msg import PoseStamped, Twist
rclpy.init(args=["--ros-args", "--disable-external-lib-logs"])
node = rclpy.create_node("car")
node.create_subscription(Twist, "/wheels", print, 10)
poses = node.create_publisher(PoseStamped, "/elsewhere", 10)
rclpy.spin(node)
"""


def test_the_doctor_sees_through_a_discovery_server(computers, start, serve):
    here = computers[0]
    serve(here, "127.0.0.1")
    client = {"ROS_DISCOVERY_SERVER": "127.0.0.1", "FASTDDS_BUILTIN_TRANSPORTS": "UDPv4"}
    start(command=(*here.prefix, sys.executable, "-c", CAR), **client)
    settings = "network.discovery_server=127.0.0.1", "ros.command=twist", "ros.command_topic=wheels"
    options = "--plant=ros", "--vehicles=1", "--listen=2", *(f"--set={s}" for s in settings)

    def sees_the_car():
        doctor = start(*options, command=(*here.prefix, *PDMPC, "doctor"))
        assert doctor.end() == 1
        return "listens on /wheels" in doctor.stdout and "poses are on /elsewhere" in doctor.stdout

    wait_for(sees_the_car, "the doctor to see the car's topics")


ASKING = """
from pdmpc_core.ros.shell import why_unheard
from pdmpc_core.settings.network import NetworkSettings
for server, seconds in ("127.0.0.1:11812", 0.3), ("127.0.0.1", 60):
    print(why_unheard(NetworkSettings(discovery_server=server), seconds))
"""


def test_a_discovery_server_that_is_down_is_told_from_one_that_answers(computers, start, serve):
    serve(computers[0], "127.0.0.1")
    asking = start(command=(*computers[0].prefix, sys.executable, "-c", ASKING))
    assert asking.end() == 0
    assert "127.0.0.1:11812 does not answer" in asking.stdout
    assert "127.0.0.1:11811 answers" in asking.stdout


TOOL = """
import rclpy, sys
from geometry_msgs.msg import PoseStamped
rclpy.init(args=["--ros-args", "--disable-external-lib-logs"])
node = rclpy.create_node("tool")
node.create_subscription(PoseStamped, "/vehicle_1/pose", lambda _: sys.exit(), 10)
rclpy.spin(node)
"""


def test_a_tool_without_settings_sees_the_fleet_on_its_own_computer_only(computers, start):
    here, there, _ = computers
    start("--vehicles=1", "--duration=0", command=here.run)
    default = {"ROS_AUTOMATIC_DISCOVERY_RANGE": "SUBNET", "FASTDDS_BUILTIN_TRANSPORTS": "UDPv4"}
    remote = start(command=(*there.prefix, sys.executable, "-c", TOOL), **default)
    local = start(command=(*here.prefix, sys.executable, "-c", TOOL), **default)
    assert local.end() == 0
    time.sleep(1)
    assert remote.process.poll() is None
