"""Cars whose clocks are not ours, on real DDS."""

import re
import signal
import sys
from pathlib import Path

import numpy as np
import pytest
from driving import scenario_of
from fleets import PDMPC, wait_for

from pdmpc_core.ros.qos import NEWEST

CARS = Path(__file__).parents[2] / "stamped_cars.py"
STAMPED = "--plant=ros", "--vehicles=2", "--set=ros.command=twist_stamped"
CAMERAS = "--set=ros.pose=pose_stamped", "--set=ros.pose_topic={name}/seen"


@pytest.fixture
def cars(start, loopback):
    behind, ahead = "1,1.8,3.745,0,-5", "2,2.7,0.255,3.1416,5"
    return start(behind, ahead, command=(sys.executable, CARS), **loopback)


@pytest.mark.parametrize("poses", [(), CAMERAS], ids=["their own poses", "cameras on our clock"])
def test_cars_with_clocks_5_s_off_drive_and_stop_within_their_timeout_of_a_cut(
    start, cars, watcher, poses
):
    def places(state):
        return np.reshape(state.motion, (2, -1, 4))[:, -1, :2]

    start(*STAMPED, *poses, "--duration=0")
    first = places(watcher.until(bool, "the start"))
    watcher.until(lambda state: np.hypot(*(places(state) - first).T).min() > 0.5, "both to drive")
    cars.process.send_signal(signal.SIGUSR1)
    wait_for(lambda: cars.stdout.count("obeyed") == 2, "both to time out")
    assert max(map(float, re.findall(r"for (\S+) s", cars.stdout))) <= 0.5


def test_the_doctor_tells_each_cars_clock(start, cars):
    doctor = start(*STAMPED, "--listen=60", "--set=ros.stale_after=3", command=(*PDMPC, "doctor"))
    doctor.end()
    clocks = re.findall(r"ok .*stamped by its own clock, (\S+) s", doctor.stdout)
    assert list(map(float, clocks)) == pytest.approx([-5, 5], abs=1)
    assert "use_stamps" not in doctor.stdout


@pytest.mark.parametrize("topic", [None, "vehicle_1/odom"])
def test_behind_a_relay_the_start_waits_until_it_is_told_where_the_clock_is(cars, watcher, topic):
    from geometry_msgs.msg import TwistStamped

    from pdmpc_plant.robots.drives import Drives

    ros = {"command": "twist_stamped", "command_topic": "relay", "clock_topic": topic}
    scenario = scenario_of(vehicles=1, plant="ros", ros=ros)
    drives = Drives(watcher.shell, scenario.settings, scenario.profile.wheelbase)
    drives.connect(1)
    watcher.shell.listen(TwistStamped, "relay", NEWEST)
    wait_for(lambda: watcher.shell.node.count_publishers("/vehicle_1/odom"), "the cars")
    wait_for(lambda: drives.review() or "subscriber" not in drives.unheeded(1), "the relay")
    if topic:
        wait_for(lambda: drives.review() or not drives.unheeded(1), "the clock")
    else:
        assert "Set ros.clock_topic" in drives.unheeded(1)


@pytest.mark.parametrize(("ahead", "delay"), [(0, 0.03), (-5, 0), (5, 0)])
def test_a_pose_that_was_held_up_keeps_its_moment_whatever_its_clock(watcher, ahead, delay):
    from geometry_msgs.msg import PoseStamped

    from pdmpc_plant.robots.sensors import Sample, Sensors

    sensors, message = Sensors(watcher.shell, scenario_of(vehicles=1).settings), PoseStamped()
    sensors.listen(1)

    def moment(taken, latency):
        stamp, pose = message.header.stamp, message.pose
        stamp.sec, stamp.nanosec = divmod(round((taken + ahead) * 1e9), 10**9)
        arrival = round((taken + latency) * 1e9)
        return sensors.reading(Sample(1, message.header, pose.position, pose.orientation, arrival))

    moments = [moment(100 + 0.02 * k, late).stamp / 1e9 for k, late in enumerate((0.03, 0.25))]
    assert moments == pytest.approx([100.03 - delay, 100.05 - delay])
