"""Cars whose clocks are not ours, on real DDS."""

import re
import sys
from pathlib import Path

import pytest
from driving import scenario_of
from fleets import places, wait_for
from simulated_time import seconds

from pdmpc_core.ros.qos import NEWEST, PROMPT

CARS = Path(__file__).parents[2] / "stamped_cars.py"
STAMPED = "--set=ros.command=twist_stamped"
CAMERAS = "--set=ros.pose=pose_stamped", "--set=ros.pose_topic={name}/seen"
AHEAD = {1: -5, 2: 5}  # s


@pytest.fixture
def cars(start, loopback):
    both = f"1,1.8,3.745,0,{AHEAD[1]}", f"2,2.7,0.255,3.1416,{AHEAD[2]}"
    return start(*both, command=(sys.executable, CARS), **loopback)


def test_cars_with_clocks_5_s_off_drive_and_are_stopped_when_the_fleet_is_killed(
    start, cars, watcher
):
    """A car drops a command that seems old, and obeys one from its future past its time-out."""
    from geometry_msgs.msg import TwistStamped

    fleet = start("--plant=ros", "--vehicles=2", STAMPED, *CAMERAS, "--duration=0")
    first = places(watcher.until(bool, "the start"))
    inboxes = {v: watcher.shell.listen(TwistStamped, f"vehicle_{v}/cmd_vel", PROMPT) for v in AHEAD}
    speeds = {}

    def last_speeds():
        for vehicle, inbox in inboxes.items():
            for told, arrival in inbox.arrivals():
                speeds[vehicle] = told.twist.linear.x
                if speeds[vehicle]:
                    assert seconds(told.header.stamp) - AHEAD[vehicle] <= arrival / 1e9
        return [speeds.get(vehicle) for vehicle in AHEAD]

    wait_for(lambda: all(inbox.publishers == 2 for inbox in inboxes.values()), "plant and guard")
    watcher.until(lambda state: min(abs(places(state) - first)) > 0.05, "both to obey")
    wait_for(lambda: all(last_speeds()), "both to be driven")
    fleet.kill()
    wait_for(lambda: last_speeds() == [0, 0], "the guard to stop both")


def test_the_doctor_tells_each_cars_clock(cars, doctor):
    said = doctor(STAMPED, finds=[f"vehicle {v}: its commands are stamped by its" for v in AHEAD])
    clocks = re.findall(r"ok .*stamped by its own clock, (\S+) s", said)
    assert list(map(float, clocks)) == pytest.approx([*AHEAD.values()], abs=1)
    assert "use_stamps" not in said


@pytest.mark.parametrize("topic", [None, "vehicle_1/odom"])
def test_behind_a_relay_the_start_waits_until_it_is_told_where_the_clock_is(cars, watcher, topic):
    from geometry_msgs.msg import TwistStamped

    from pdmpc_plant.robots.drives import Drives

    ros = {"command": "twist_stamped", "command_topic": "relay", "clock_topic": topic}
    scenario = scenario_of(vehicles=1, plant="ros", ros=ros)
    drives = Drives(watcher.shell, scenario)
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

    from pdmpc_plant.robots.samples import Sample
    from pdmpc_plant.robots.sensors import Sensors

    sensors, message = Sensors(watcher.shell, scenario_of(vehicles=1).settings), PoseStamped()
    sensors.listen(1)

    def moment(taken, latency):
        stamp, pose = message.header.stamp, message.pose
        stamp.sec, stamp.nanosec = divmod(round((taken + ahead) * 1e9), 10**9)
        arrival = round((taken + latency) * 1e9)
        return sensors.reading(Sample(1, message.header, pose.position, pose.orientation, arrival))

    moments = [moment(100 + 0.02 * k, late).stamp / 1e9 for k, late in enumerate((0.03, 0.25))]
    assert moments == pytest.approx([100.03 - delay, 100.05 - delay])
