"""`pdmpc run` against `pdmpc lab-sim`, as separate processes over real DDS."""

import sys
from contextlib import closing

import pytest
from bridges import kill_and_see_them_drive_on, press_stop
from fleets import wait_for

import pdmpc
from pdmpc_core.settings import load_settings
from pdmpc_plant.cpm_lab.editions import open_bridge
from pdmpc_plant.cpm_lab.handshake import Handshake


def test_in_simulated_time_cars_drive_from_the_labs_start_to_its_stop(lab):
    shared = "--json", "--set=lab.simulated_time=true"
    mishaps = "--silence", 3, 8, 5, "--pick-up", 1, 8, 5
    stand_in = lab.start("lab-sim", *shared, "--period=400", "--stop-after=10", *mishaps)
    fleet = lab.start("run", *shared, "--duration=0")
    verdict = stand_in.summary()
    assert (verdict["rejected"], verdict["braked"], verdict["still_moving"]) == ({}, {}, [])
    assert verdict["distance"] > 0.5 and verdict["duration"] == 10 + 2  # with the roll-out
    assert fleet.summary(4)["adrift"] == [1, 3]
    for words in "vehicle 1 is lost", "vehicle 3 is lost", "the lab has stopped the run":
        assert words in fleet.stderr


@pytest.mark.parametrize("lab", ["cpm_ros"], indirect=True)
def test_in_real_time_cars_outlive_a_killed_bridge_and_stop_on_ctrl_c(lab, watcher, tmp_path):
    stand_in = lab.start("lab-sim", "--json", "--stop-after=600")
    fleet = lab.start("run", "--duration=0", "--json", "--record=bag")
    kill_and_see_them_drive_on(watcher, fleet.pid("plant"), {1, 3})
    fleet.ctrl_c()
    summary, recording = fleet.real_time_summary(130), pdmpc.load_bag(tmp_path / "bag")
    assert summary == recording.summary.as_dict() and not summary["partial"]
    assert recording.steps["step"].tolist() == list(range(summary["steps"] + 1))
    assert "the plant was killed" in fleet.stderr and "deploy it anew before" in fleet.stderr
    assert press_stop(stand_in)["rejected"]["period_without_command"]  # while the bridge was down


def test_the_lab_starts_only_once(lab):
    """The 2023 edition lists no state before the start, so this is the other handshake too."""
    stand_in = lab.start("lab-sim", "--set=lab.keyed=false", "--edition=2023", "--stop-after=600")
    given = {"plant": "cpm_dds", "vehicle_ids": [1, 3], "lab.domain": lab.domain}
    settings = load_settings(None, given | {"lab.keyed": False})

    def until_it_lists(bridge):
        wait_for(lambda: bridge.mismatches() == [], "the lab")
        handshake = Handshake(bridge, (1, 3))
        handshake.missing()  # which says that it is ready
        wait_for(handshake.poll, "a state list")
        return handshake

    with closing(open_bridge(settings)) as bridge:
        assert until_it_lists(bridge).start is not None
    with closing(open_bridge(settings)) as bridge:
        assert "kill the lab's side and deploy it anew" in until_it_lists(bridge).missing()
        stand_in.until_it_says("start is greyed out")


RUNNING_LAB = """
import sys, time
import numpy as np
from pdmpc_core.settings import load_settings
from pdmpc_plant.cpm_lab import ros_edition as ros
from pdmpc_plant.tracking.link import CarState, StateList, Trajectory

settings = load_settings(None, {"plant": "cpm_ros", "lab.domain": sys.argv[1]})
lab, bridge = ros.RosLabEnd(settings, [1]), ros.RosBridge(settings, 0)
node = lab._shell.node
node.destroy_publisher(lab._states)
lab._states = lab._shell.publisher(ros.msg.VehicleStateList, ros.STATES, ros.Qos(1, reliable=False))

now = time.time_ns()
state = CarState(now - 60_000_000, 1.0, 2.0, -2.5, 0.4, 30_000_000)

def hear_a_list():
    while not (listed := bridge.poll()):
        lab.publish(StateList(now, 1, {1: state}))
        time.sleep(0.02)
    return listed

listed = hear_a_list()
assert listed.time == now and np.allclose(np.subtract(listed.cars[1], state), 0, atol=1e-9)
bridge.announce([1])
hear_a_list()
assert bridge.start is None
while bridge.start is None:
    lab.trigger(time.time_ns())
    hear_a_list()

points = np.array([[1, 2, 3, 0.5], [1.1, 2.1, -3, -0.25], [1.2, 2.3, 0, 0]])
sent = Trajectory(1, now + 5, now + 10**8 * np.arange(3), points)
while not (commands := lab.poll()):
    bridge.send([sent])
    time.sleep(0.02)
heard, created = commands[0]
assert heard[:2] == sent[:2] and now < created < time.time_ns()
assert (heard.times == sent.times).all() and np.allclose(heard.points, points)

assert not bridge.stopped
while not bridge.stopped:
    lab.trigger(None)
    hear_a_list()
"""


@pytest.mark.parametrize("lab", ["cpm_ros"], indirect=True)
def test_states_and_commands_arrive_whole_but_an_earlier_runs_states_are_no_start(lab, start):
    """These states are best effort."""
    ends = start(lab.domain, command=(sys.executable, "-c", RUNNING_LAB), **lab.environment)
    assert ends.end() == 0
