"""The real `ros2 run`, `ros2 param` and `ros2 node` on a fleet."""

import pytest
import yaml
from fleets import PATIENCE, PDMPC, wait_for
from ros2 import LAUNCH, needs_ros2, needs_workspace
from simulated_time import Stepping

from pdmpc_core.messages import Schedule
from pdmpc_core.ros.qos import KEPT

pytestmark = needs_ros2


@pytest.fixture
def ros2(start, loopback):
    def ask(*words, expecting):
        """A tool that has just started may not have found the nodes yet."""

        def answer():
            tool = start(*words, "--no-daemon", "--spin-time=2", command=("ros2",), **loopback)
            tool.process.wait(PATIENCE)
            return expecting in tool.stdout + tool.stderr and tool.stdout + tool.stderr

        return wait_for(answer, f"{expecting} from ros2 {' '.join(words)}")

    return ask


def test_parameters_go_in_by_file_and_come_out_by_ros2_param(start, ros2, watcher, tmp_path):
    (tmp_path / "in.yaml").write_text("/**: {ros__parameters: {vehicles: 2, planning.horizon: 6}}")
    launch = start("namespace:=site_a", "params_file:=in.yaml", "duration:=0", command=LAUNCH)
    schedules = watcher.shell.listen(Schedule, "/site_a/fleet/schedule", KEPT)
    wait_for(schedules.take, "the fleet")
    coordinator = "/site_a/fleet/coordinator"
    for node in coordinator, "/site_a/vehicle_2/planner":
        ros2("node", "list", expecting=node)
    assert "planning.horizon" in ros2("param", "list", "/site_a/fleet/plant", expecting="levels")
    ros2("param", "get", "/site_a/vehicle_1/planner", "planning.horizon", expecting="is: 6")
    ros2("param", "set", coordinator, "seed", "2", expecting="read-only")
    ros2("param", "describe", coordinator, "seed", expecting="Read only: true")
    ros2("param", "set", coordinator, "levels", "1", expecting="successful")
    wait_for(lambda: any(schedule.limit == 1 for schedule in schedules.take()), "the new limit")
    dumped = ros2("param", "dump", coordinator, expecting="ros__parameters")
    launch.ctrl_c()
    assert launch.end() == 0

    assert yaml.safe_load(dumped)[coordinator]["ros__parameters"]["levels"] == 1
    (tmp_path / "out.yaml").write_text(dumped)
    options = "--params-file=out.yaml", "--namespace=site_a", "--duration=1", "--json"
    again = start(*options, command=(*PDMPC, "simulate")).summary()
    assert (again["vehicles"], again["max_levels"]) == (2, 1)


def test_listing_the_parameters_of_all_nodes_ends(start, ros2, loopback):
    launch = start("vehicles:=1", "duration:=0", "plant:=ros", command=LAUNCH)
    listed = ros2("param", "list", expecting="/fleet/guard:")
    assert listed.count("  planning.horizon\n") >= 1 and "timed out" not in listed
    launch.ctrl_c()
    assert launch.end() == 0


def test_a_bad_parameter_file_fails_the_launch_with_its_line(start, tmp_path):
    (tmp_path / "in.yaml").write_text("/**:\n  ros__parameters:\n    levels: many\n")
    launch = start("params_file:=in.yaml", command=LAUNCH)
    assert launch.end() == 1 and "in.yaml:3: levels: expected" in launch.stdout


def test_use_sim_time_waits_for_the_clock_and_follows_it(start, watcher):
    launch = start("vehicles:=1", "duration:=2", "use_sim_time:=true", command=LAUNCH)
    wait_for(lambda: "no clock has come" in launch.stdout, "the word of no clock")
    Stepping(watcher.shell).until(lambda state: state.step == 10, "the end")
    assert launch.end() == 0 and "keeps the time itself" not in launch.stdout


def test_launch_refuses_to_run_unprotected(start):
    launch = start("vehicles:=1", command=LAUNCH, ROS_SECURITY_STRATEGY="Enforce")
    assert launch.end() == 1 and "would run unprotected" in launch.stdout


@needs_workspace
def test_ros2_run_starts_each_node(start):
    listed = start("executables", "pdmpc", command=("ros2", "pkg"))
    assert listed.end() == 0
    assert listed.stdout.split()[1::2] == ["coordinator", "fleet", "monitor", "planner", "plant"]
    common = "--ros-args", "-p", "vehicle_ids:=[4]", "-p", "duration:=1.0", "-r"
    run = "ros2", "run", "pdmpc"
    nodes = [
        start("monitor", "--json", *common, "__ns:=/site", command=run),
        start("coordinator", *common, "__ns:=/site", command=run),
        start("planner", *common, "__ns:=/site/vehicle_4", command=run),
        start("plant", *common, "__ns:=/site", command=run),
    ]
    assert [node.end() for node in nodes] == [0] * 4 and nodes[0].summary()["steps"] == 5
