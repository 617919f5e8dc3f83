"""Our launch files inside others, under the real `ros2 launch`."""

import os
import signal
import time

import pytest
from fleets import wait_for
from ros2 import FOLDER, LAUNCH, needs_ros2

from pdmpc_core.messages import FleetState
from pdmpc_core.ros.qos import COMPLETE
from pdmpc_core.settings.network import NetworkSettings

pytestmark = needs_ros2

PARENT = """
from launch import LaunchDescription
from launch.actions import *
from launch.launch_description_sources import PythonLaunchDescriptionSource
from launch_ros.actions import PushRosNamespace, SetParameter, SetRemap

def include(name, **arguments):
    source = PythonLaunchDescriptionSource("{folder}/" + name + ".launch.py")
    return IncludeLaunchDescription(source, launch_arguments=arguments.items())

def show(context):
    print("left over:", sorted(context.launch_configurations), flush=True)

def generate_launch_description():
    return LaunchDescription([{actions}, OpaqueFunction(function=show)])
"""


@pytest.fixture
def parent(start, tmp_path):
    def launch(*actions):
        file = tmp_path / "parent.launch.py"
        file.write_text(PARENT.format(folder=FOLDER, actions=", ".join(actions)))
        return start(command=("ros2", "launch", file), ROS_LOG_DIR=str(tmp_path / "log"))

    return launch


def test_a_restarted_node_keeps_the_scope_of_its_group(parent, claim_domain):
    from geometry_msgs.msg import PoseStamped

    from pdmpc_core.ros.qos import RELIABLE
    from pdmpc_core.ros.shell import Shell

    inner = claim_domain()
    launch = parent(
        f"""GroupAction([
            SetEnvironmentVariable("ROS_DOMAIN_ID", "{inner}"), PushRosNamespace("site_a"),
            SetRemap("pose", "/where"), SetParameter("vehicles", 1), SetParameter("robot", "r"),
            include("fleet", duration="0")])"""
    )
    with Shell("test", "/", NetworkSettings(domain=inner, namespace="site_a")) as shell:
        states = shell.subscribe(FleetState, COMPLETE)
        wait_for(states.take, "the fleet in its namespace and on its domain")
        os.kill(launch.pid("vehicle_1"), signal.SIGKILL)
        events = []

        def rejoined():
            events.extend(event.kind for state in states.take() for event in state.events)
            return "node_restarted" in events

        wait_for(rejoined, "the planner to rejoin")
        assert wait_for(shell.listen(PoseStamped, "/where", RELIABLE).take, "the remapped pose")
    launch.ctrl_c()
    assert launch.end() == 0 and "1 vehicle drove" in launch.stdout


def test_an_included_fleet_leaves_a_navigation_stacks_arguments_alone(parent, tmp_path):
    (tmp_path / "nav.yaml").write_text(
        "amcl: {ros__parameters: {seed: x}}\n/**: {ros__parameters: {robot: r, levls: 2}}"
    )
    launch = parent(
        'DeclareLaunchArgument("map", default_value="warehouse.yaml")',
        'DeclareLaunchArgument("params_file", default_value="nav.yaml")',
        'DeclareLaunchArgument("namespace", default_value="robot")',
        'GroupAction([PushRosNamespace("robot"), include("fleet", vehicles="1", duration="1")])',
        'include("fleet", vehicles="2", duration="1", namespace="other", nodes="2")',
    )
    assert launch.end() == 0
    assert "in the namespace /robot\n" in launch.stdout and "1 vehicle drove 1 s" in launch.stdout
    assert "did you mean levels?" in launch.stdout
    given = ["duration", "map", "namespace", "nodes", "params_file", "vehicles"]
    assert f"left over: {given}" in launch.stdout


def test_the_include_takes_only_its_own_arguments_and_ends_only_its_own_nodes(parent, tmp_path):
    launch = parent(
        'DeclareLaunchArgument("map", default_value="warehouse.pgm")',
        'DeclareLaunchArgument("levels", default_value="three floors")',
        'ExecuteProcess(cmd=["sleep", "600"])',
        'include("include", pdmpc_namespace="a", pdmpc_vehicles="1", pdmpc_duration="1", '
        'pdmpc_record="bag")',
        'include("include", pdmpc_namespace="b", pdmpc_vehicles="2", pdmpc_duration="1")',
        'include("include", pdmpc_vehicles="many")',
    )
    wait_for(lambda: launch.stdout.count("finished cleanly") == 2, "both runs to end")
    assert "1 vehicle drove 1 s" in launch.stdout and "2 vehicles drove 1 s" in launch.stdout
    assert "vehicles: expected" in launch.stdout and (tmp_path / "bag/metadata.yaml").exists()
    assert "left over: ['levels', 'map']" in launch.stdout
    time.sleep(1)
    assert ["sleep", "600"] in launch.processes().values()
    launch.ctrl_c()
    assert launch.end() == 0


@pytest.mark.parametrize("moment", ["the launcher", "the plant", "the last planner"])
def test_ctrl_c_while_processes_spawn_is_quiet_and_frees_the_domain(start, moment):
    launch = start("vehicles:=8", "set:=network.processes=0", command=LAUNCH)
    wanted = {"the launcher": 2, "the plant": 3, "the last planner": 13}[moment]
    wait_for(lambda: len(launch.processes()) >= wanted, moment)
    launch.ctrl_c()
    assert launch.end() == 0
    assert "KeyboardInterrupt" not in launch.stdout and "escalating" not in launch.stdout
    assert start("--vehicles=1", "--duration=0.2").end() == 0


def test_the_fleet_ends_in_order_when_the_launch_is_killed(start, watcher, tmp_path):
    launch = start("vehicles:=1", "duration:=0", "record:=bag", command=LAUNCH)
    watcher.until_moving({1})
    launch.process.kill()
    launch.end()
    assert (tmp_path / "bag/metadata.yaml").exists()
