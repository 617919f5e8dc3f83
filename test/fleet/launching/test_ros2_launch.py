"""The launch file under the real `ros2 launch`."""

import os
import shutil
import signal
from pathlib import Path

import pytest
from fleets import PDMPC

PREFIXES = os.environ.get("AMENT_PREFIX_PATH", "").split(os.pathsep)
BUILT = any(Path(prefix, "share/pdmpc/launch").is_dir() for prefix in PREFIXES if prefix)
FILE = (
    ("pdmpc", "fleet.launch.py")
    if BUILT
    else (Path(__file__).parents[3] / "launch/fleet.launch.py",)
)
LAUNCH = ("ros2", "launch", *FILE)

pytestmark = pytest.mark.skipif(not shutil.which("ros2"), reason="needs `ros2 launch`")


def test_launch_drives_as_simulate_does_and_ends_by_itself(start, tmp_path):
    arguments = ("vehicles:=3", "levels:=2", "duration:=4", "lockstep:=true", "record:=bag")
    launch = start(*arguments, "csv:=launched.csv", command=LAUNCH)
    flags = ("--vehicles=3", "--levels=2", "--duration=4", "--csv=alone.csv")
    assert start(*flags, command=(*PDMPC, "simulate")).end() == launch.end() == 0
    assert "3 vehicles drove 4 s" in launch.stdout
    assert "[ERROR]" not in launch.stdout
    assert (tmp_path / "launched.csv").read_bytes() == (tmp_path / "alone.csv").read_bytes()
    assert (tmp_path / "bag/metadata.yaml").exists()


def test_launch_restarts_crashed_nodes_and_stops_on_ctrl_c(start, watcher):
    launch = start("vehicle_ids:=[2,5]", "duration:=0", command=LAUNCH)
    for module, vehicle in [("pdmpc_planner.node", 5), ("pdmpc_coordinator.node", 0)]:
        watcher.until_moving({2, 5})
        os.kill(launch.pid(module, vehicle), signal.SIGKILL)
        watcher.until_event("node_restarted", vehicle)
    watcher.until_moving({2, 5})
    launch.ctrl_c()
    assert launch.end() == 0
    assert "2 vehicles drove" in launch.stdout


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
