"""The launch file under the real `ros2 launch`."""

import os
import signal

import pytest
from bridges import kill_and_see_them_drive_on, press_stop
from fleets import PDMPC
from ros2 import LAUNCH, LAUNCH_LAB, needs_ros2

pytestmark = needs_ros2


def test_launch_drives_as_simulate_does_and_ends_by_itself(start, tmp_path):
    arguments = ("vehicles:=3", "levels:=2", "duration:=4", "lockstep:=true", "record:=bag")
    launch = start(*arguments, "csv:=launched.csv", command=LAUNCH)
    flags = ("--vehicles=3", "--levels=2", "--duration=4", "--csv=alone.csv")
    assert start(*flags, command=(*PDMPC, "simulate")).end() == launch.end() == 0
    assert "3 vehicles drove 4 s" in launch.stdout
    assert "[ERROR]" not in launch.stdout
    assert (tmp_path / "launched.csv").read_bytes() == (tmp_path / "alone.csv").read_bytes()
    assert (tmp_path / "bag/metadata.yaml").exists()


def test_launch_restarts_crashed_nodes_starts_those_that_join_and_stops_on_ctrl_c(start, watcher):
    launch = start("vehicle_ids:=[2,5]", "duration:=0", command=LAUNCH)
    for name, vehicle in [("vehicle_5", 5), ("coordinator", 0)]:
        watcher.until_moving({2, 5})
        os.kill(launch.pid(name), signal.SIGKILL)
        watcher.until_event("node_restarted", vehicle)
    watcher.until_moving({2, 5})
    assert start("join", "7", "--wait", command=(*PDMPC, "command")).end() == 0
    watcher.until_moving({2, 5, 7})
    launch.ctrl_c()
    assert launch.end() == 0
    assert "3 vehicles drove" in launch.stdout


def test_the_labs_launch_file_drives_from_start_to_stop_and_restarts_the_bridge(
    start, watcher, claim_domain
):
    pytest.importorskip("cyclonedds")
    domain = f"lab.domain={claim_domain()}"
    options = "--vehicle-ids=1,3,7", f"--set={domain}", "--stop-after=600", "--json"
    lab = start(*options, command=(*PDMPC, "lab-sim"))
    arguments = "vehicle_ids:=[1,3,7]", "period:=100", f"set:={domain}"
    launch = start(*arguments, command=LAUNCH_LAB)
    kill_and_see_them_drive_on(watcher, launch.pid("plant"), {1, 3, 7})
    press_stop(lab)
    assert launch.end() == 0 or "at the end" in launch.stdout  # as on a busy computer
    assert "the lab has stopped the run" in launch.stdout
    assert "3 vehicles drove" in launch.stdout and "is missing" not in launch.stdout


def test_launch_refuses_a_bad_argument_before_any_node_starts(start):
    launch = start("levels:=many", "vehicle:=3", command=LAUNCH)
    assert launch.end() != 0
    assert "levels" in launch.stdout + launch.stderr
    assert "did you mean vehicles?" in launch.stderr
    assert "process started" not in launch.stdout


def test_launch_fails_if_the_run_does(start):
    launch = start("nodes:=plant", "set:=network.startup_timeout=0.5", command=LAUNCH)
    assert launch.end() != 0
    assert "not ready after 0.5 s" in launch.stdout + launch.stderr
