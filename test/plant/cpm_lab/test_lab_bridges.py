"""`pdmpc run` against `pdmpc lab-sim`, as separate processes over real DDS."""

import signal
import subprocess
import sys

import pytest
from bridges import kill_and_see_them_drive_on

import pdmpc


def assert_clean(verdict, real_time=True):
    if real_time:  # a busy machine may hold a command up into the next tick, which is only logged
        for late in ("created_before_the_tick", "period_without_command"):
            assert verdict["rejected"].pop(late, 0) <= verdict["commands"] / 50
    assert verdict["collisions"] == 0
    assert (verdict["rejected"], verdict["braked"], verdict["still_moving"]) == ({}, {}, [])


@pytest.mark.parametrize(
    ("lab", "period", "clock"),
    [("cpm_ros", 100, "false"), ("cpm_dds", 400, "true")],
    indirect=["lab"],
)
def test_five_cars_drive_from_the_labs_start_to_its_stop(lab, period, clock):
    shared = "--json", f"--set=lab.simulated_time={clock}"
    mishaps = "--silence", 3, 8, 3, "--pick-up", 7, 16, 2
    stand_in = lab.start("lab-sim", *shared, "--period", period, "--stop-after", 30, *mishaps)
    fleet = lab.start("run", *shared, "--duration", 0)
    summary, verdict = lab.result(fleet), lab.result(stand_in)
    assert_clean(verdict, real_time=clock == "false")
    assert verdict["distance"] > 25
    assert fleet.returncode == (4 if summary["off_road"] or summary["adrift"] else 0)
    assert summary["duration"] > 25
    assert "vehicle 3 is lost" in lab.log(fleet)
    assert "the lab has stopped the run" in lab.log(fleet)


def test_a_killed_bridge_then_ctrl_c_then_a_second_run(lab, start, watcher, tmp_path):
    """The 2023 edition lists no state before the start, so this is the other handshake too."""
    shared = "--plant=cpm_dds", "--vehicle-ids=1,3", "--set=lab.keyed=false"
    stand_in = lab.start("lab-sim", *shared, "--json", "--edition=2023", "--stop-after=600")
    options = *shared, f"--set=lab.domain={lab.domain}", "--duration=0"
    fleet = start(*options, "--json", "--record=bag", CYCLONEDDS_URI="")
    kill_and_see_them_drive_on(watcher, fleet.pid("plant"), {1, 3}, {1, 3})
    fleet.ctrl_c()
    summary, recording = fleet.summary(130), pdmpc.load_bag(tmp_path / "bag")
    assert summary == recording.summary.as_dict() and not summary["partial"]
    assert recording.steps["step"].tolist() == list(range(summary["steps"] + 1))
    assert "the plant was killed" in fleet.stderr and "deploy it anew before" in fleet.stderr

    second = lab.start("run", *options)
    lab.wait_for(second, "kill the lab's side and deploy it anew")
    lab.wait_for(stand_in, "start is greyed out")
    for process in (second, stand_in):
        process.send_signal(signal.SIGINT)
    assert lab.output(second) == ""
    verdict = lab.result(stand_in)
    assert verdict["rejected"].pop("period_without_command") > 0  # while the bridge was down
    assert_clean(verdict)
    assert verdict["distance"] > 1


RUNNING_LAB = """
import sys, time
from pdmpc_core.settings import load_settings
from pdmpc_plant.cpm_lab import ros_edition as ros
from pdmpc_plant.tracking.link import StateList

settings = load_settings(None, {"plant": "cpm_ros", "lab.domain": sys.argv[1]})
lab, bridge = ros.RosLabEnd(settings, [1]), ros.RosBridge(settings, 0)
node = lab._shell.node
node.destroy_publisher(lab._states)
lab._states = lab._shell.publisher(ros.msg.VehicleStateList, ros.STATES, ros.Qos(1, reliable=False))

def hear_a_list():
    while not bridge.poll():
        lab.publish(StateList(time.time_ns(), 1, {}))
        time.sleep(0.02)

hear_a_list()
bridge.announce([1])
hear_a_list()
print(bridge.start)
while bridge.start is None:
    lab.trigger(time.time_ns())
    hear_a_list()
"""


@pytest.mark.parametrize("lab", ["cpm_ros"], indirect=True)
def test_best_effort_states_are_heard_but_those_of_an_earlier_run_are_no_start(lab):
    command = sys.executable, "-c", RUNNING_LAB, str(lab.domain)
    done = subprocess.run(command, env=lab.environment, capture_output=True, text=True, timeout=90)
    assert (done.returncode, done.stdout.split()[-1:]) == (0, ["None"]), done.stderr
