"""`pdmpc run` with real processes on real DDS."""

import json
import os
import re
import signal
import subprocess
from pathlib import Path

import pytest
import referee
from benchmark_files import benchmark, goal, problem, rectangle
from driving import ARMS, THROUGH_NORTH_ARM
from fleets import PDMPC, wait_for
from overpass_maps import crossing, text_of
from recordings import another_reader

import pdmpc
from pdmpc_core.messages import Phase

ENDLESS = ("--vehicles=2", "--duration=0", "--json")


@pytest.mark.parametrize(
    "scene",
    [
        "--vehicles=8 --seed=3 --set=network.processes=3",
        "--vehicles=3 --plant=dynamic",
        "--vehicles=6 --seed=3 --set=planning.prioritizer=explorative --set=planning.coupler=full",
    ],
)
def test_lockstep_drives_exactly_as_one_process_does(start, tmp_path, scene):
    options = (*scene.split(), "--duration=8", "--json")
    nodes = start(*options, "--lockstep", "--csv=nodes.csv", "--record=bag", PYTHONHASHSEED="1")
    alone = start(*options, "--csv=alone.csv", command=(*PDMPC, "simulate"), PYTHONHASHSEED="2")
    summary = nodes.summary()
    assert summary["mean_speed"] == alone.summary()["mean_speed"] > 0.2
    assert (tmp_path / "nodes.csv").read_bytes() == (tmp_path / "alone.csv").read_bytes()
    with another_reader(tmp_path / "bag") as bag:
        topic = [connection for connection in bag.connections if "proposals" in connection.topic]
        recorded = [bag.deserialize(data, c.msgtype).plan for c, _, data in bag.messages(topic)]
    plans = {(plan.vehicle, plan.step) for plan in recorded}
    assert plans >= {(v + 1, step + 1) for v in range(summary["vehicles"]) for step in range(40)}


def test_new_routes_and_shunts_travel_between_nodes(start, tmp_path):
    fleet = [
        {"id": 1, "route": THROUGH_NORTH_ARM, "reroute": True},
        {"id": 2, "start": [1.6, 1.99, 0.2], "goal": 64},
    ]
    (tmp_path / "fleet.yaml").write_text(json.dumps({"fleet": fleet, "obstacles": ARMS[:1]}))
    options = "--config=fleet.yaml", "--duration=8", "--json"
    nodes = start(*options, "--lockstep", "--csv=nodes.csv", "--record=bag")
    alone = start(*options, "--csv=alone.csv", command=(*PDMPC, "simulate"))
    summary = nodes.summary()
    assert (summary["arrived"], summary["faults"]) == (alone.summary()["arrived"], {}) == (1, {})
    assert (tmp_path / "nodes.csv").read_bytes() == (tmp_path / "alone.csv").read_bytes()
    assert "rerouted" in pdmpc.load_bag(tmp_path / "bag").events["kind"].tolist()


def test_nodes_solve_a_planning_problem_as_one_process_does(start, tmp_path):
    task = problem(goal(rectangle(10, 3.5, (60, 0)), time=(40, 50)), velocity=12)
    options = f"--map={benchmark(tmp_path / 'map.xml', task)}", "--set=routes=problems", "--json"
    nodes = start(*options, "--lockstep", "--solution=nodes.xml", "--csv=nodes.csv")
    alone = start(*options, "--csv=alone.csv", command=(*PDMPC, "simulate"))
    assert nodes.summary()["solved"] == alone.summary()["solved"] == 1
    assert (tmp_path / "nodes.csv").read_bytes() == (tmp_path / "alone.csv").read_bytes()
    assert "<ksTrajectory" in (tmp_path / "nodes.xml").read_text()


def test_nodes_pass_over_each_other_at_speed(start, tmp_path):
    (tmp_path / "map.osm").write_text(text_of(crossing(6)))
    places = {1: [-20, 0], 2: [0, -20]}
    fleet = [{"id": n, "route": [n], "start": at, "start_speed": 10} for n, at in places.items()]
    (tmp_path / "fleet.yaml").write_text(json.dumps({"map": "map.osm", "fleet": fleet}))
    summary = start("--config=fleet.yaml", "--duration=3", "--lockstep", "--json").summary()
    assert (summary["collisions"], summary["faults"]) == (0, {}) and summary["mean_speed"] > 10


def test_a_collision_is_exit_status_3(start, tmp_path):
    (tmp_path / "circle.yaml").write_text("map: circle\nvehicles: 2\nrules: none\nduration: 6\n")
    assert start("--config=circle.yaml", "--lockstep", "--json").summary(3)["collisions"] == 1


def test_the_fleet_outlives_its_planners_and_its_coordinator(start, watcher, tmp_path):
    fleet = start(*ENDLESS, "--csv=motion.csv")
    watcher.until_moving({1, 2})

    os.kill(fleet.pid("vehicle_2"), signal.SIGKILL)
    watcher.until_event("node_restarted", 2)
    watcher.until_moving({1, 2})

    os.kill(fleet.pid("vehicle_1"), signal.SIGSTOP)
    watcher.until_event("planner_silent", 1)
    watcher.until_event("node_restarted", 1)
    watcher.until_moving({1, 2})

    os.kill(fleet.pid("coordinator"), signal.SIGTERM)
    watcher.until_event("node_restarted", 0)
    back = watcher.until_moving({1, 2})
    watcher.until(lambda state: state.step > back.step + 7, "the old plans to run out")
    watcher.until_moving({1, 2})

    fleet.ctrl_c()
    assert fleet.summary(130)["faults"]["node_restarted"] == 3
    assert "the planner of vehicle 2 was killed" in fleet.stderr
    assert "the planner of vehicle 1 has been suspended for 3 s; restarting it" in fleet.stderr
    assert referee.collisions(tmp_path / "motion.csv") == []


def test_planners_that_share_a_process_are_nodes_and_are_restarted_together(start, watcher):
    fleet = start("--vehicles=3", "--duration=0", "--json", "--set=network.processes=1")
    watcher.until_moving({1, 2, 3})
    nodes = watcher.shell.node.get_node_names_and_namespaces
    wait_for(lambda: {("planner", f"/vehicle_{v}") for v in (1, 2, 3)} <= {*nodes()}, "the nodes")
    os.kill(fleet.pid("vehicle_1+2"), signal.SIGKILL)
    for vehicle in (1, 2, 3):
        watcher.until_event("node_restarted", vehicle)
    watcher.until_moving({1, 2, 3})
    fleet.ctrl_c()
    assert fleet.summary(130)["collisions"] == 0
    assert "the process with the planners of vehicles 1, 2, 3 was killed" in fleet.stderr


def test_pause_resume_and_emergency_stop(start, watcher):
    fleet = start(*ENDLESS)
    for command, phase, vehicles in [
        ("pause", Phase.PAUSED, set()),
        ("resume", Phase.DRIVING, {1, 2}),
        ("emergency-stop", Phase.EMERGENCY_STOP, set()),
    ]:
        watcher.until_moving({1, 2} - vehicles)
        assert start(command=(*PDMPC, command)).end() == 0
        watcher.until(lambda state, phase=phase: state.phase == phase, command)
        watcher.until_moving(vehicles)
    fleet.process.terminate()
    assert fleet.summary(143)["faults"]["emergency_stop"] == 1


def test_standard_topics_show_the_fleet(start, watcher):
    from diagnostic_msgs.msg import DiagnosticArray
    from geometry_msgs.msg import PoseStamped
    from nav_msgs.msg import Path as RosPath
    from rosgraph_msgs.msg import Clock
    from visualization_msgs.msg import MarkerArray

    from pdmpc_core.ros.qos import LATCHED, RELIABLE

    def first(kind, topic, qos=RELIABLE):
        return wait_for(watcher.shell.listen(kind, topic, qos).take, topic)[0]

    start("--vehicle-ids=7", "--duration=0")
    watcher.until_moving({7})
    pose, path = first(PoseStamped, "/vehicle_7/pose"), first(RosPath, "/vehicle_7/path")
    assert pose.header.frame_id == path.header.frame_id == "map"
    assert 0 < pose.pose.position.x < 4.5
    assert len(path.poses) == 8
    clock = first(Clock, "/clock").clock
    assert (clock.sec, clock.nanosec) > (pose.header.stamp.sec, pose.header.stamp.nanosec)
    assert first(DiagnosticArray, "/diagnostics").status
    assert first(MarkerArray, "/fleet/markers").markers
    assert first(MarkerArray, "/fleet/road", LATCHED).markers


def test_a_fleet_keeps_to_this_computer_and_to_itself(start, watcher):
    fleet = start(*ENDLESS)
    watcher.until_moving({1, 2})
    links = [str(f.readlink()) for p in fleet.processes() for f in Path(f"/proc/{p}/fd").iterdir()]
    inodes = set(re.findall(r"socket:\[(\d+)", " ".join(links)))
    tables = [Path("/proc/net", name) for name in ("udp", "udp6", "tcp", "tcp6")]
    rows = [row.split() for t in tables if t.exists() for row in t.read_text().splitlines()[1:]]
    assert {row[1].partition(":")[0] for row in rows if row[9] in inodes} == {"0100007F"}

    second = start(*ENDLESS)
    assert second.end() == 1
    assert "another fleet is running on DDS domain" in second.stderr
    twin = start(*ENDLESS[:2], "--nodes=2")
    assert twin.end() == 2
    assert "the planner of vehicle 2 is already running" in twin.stderr
    watcher.until_moving({1, 2})


def test_nodes_end_in_order_when_their_launcher_is_killed(start, watcher, tmp_path):
    fleet = start(*ENDLESS, "--record=bag")
    watcher.until_moving({1, 2})
    os.kill(fleet.pid("vehicle_1"), signal.SIGSTOP)
    fleet.process.kill()
    assert fleet.summary(-signal.SIGKILL)["partial"] is False
    assert (tmp_path / "bag/metadata.yaml").exists()


def test_a_killed_plant_ends_the_run(start, watcher):
    fleet = start(*ENDLESS)
    watcher.until(lambda state: state.step > 3, "the start")
    os.kill(fleet.pid("plant"), signal.SIGKILL)
    assert fleet.summary(1)["partial"] is True
    assert "the plant was killed" in fleet.stderr


def test_a_recording_opens_after_every_process_was_killed(start, watcher):
    fleet = start(*ENDLESS, "--record=bag")
    watcher.until(lambda state: state.time > 3, "some driving")
    os.killpg(fleet.process.pid, signal.SIGKILL)
    fleet.end()
    summary = start("bag", "--json", command=(*PDMPC, "report")).summary()
    assert summary["partial"] is True
    assert summary["steps"] > 0


def test_ctrl_c_during_the_start_is_quiet(start):
    fleet = start(*ENDLESS)
    fleet.pid("vehicle_1")
    fleet.ctrl_c()
    assert fleet.end() == 130


def test_the_time_out_names_who_is_missing(start):
    fleet = start("--vehicles=3", "--nodes=plant", "--set=network.startup_timeout=0.5")
    assert fleet.end() == 1
    assert "the planners of vehicles 1, 2, 3 and the coordinator and the monitor" in fleet.stderr


def test_nodes_with_different_settings_name_the_difference(start):
    planner = start("--vehicles=2", "--levels=2", "--nodes=1")
    plant = start("--vehicles=2", "--levels=3", "--nodes=plant")
    assert plant.end() == 2
    assert (
        "the planner of vehicle 1 disagrees with the plant on levels (2 against 3)" in plant.stderr
    )
    assert planner.end() == 2
    assert "levels (2 against 3)" in planner.stderr


def test_a_strategy_that_fails_ends_the_run_with_its_message(start, tmp_path):
    (tmp_path / "mine.py").write_text("class Odd:\n    def prioritize(self, graph): 1 / 0\n")
    fleet = start(*ENDLESS, "--set=planning.prioritizer=mine:Odd")
    assert fleet.end() == 1
    assert fleet.stderr.count("ZeroDivisionError") == 1


def test_simulate_imports_no_ros():
    script = (
        "import sys, pdmpc.cli; pdmpc.cli.main('simulate --vehicles 1 --duration 1'.split());"
        "sys.exit(bool({'rclpy', 'pdmpc_msgs'} & sys.modules.keys()))"
    )
    assert subprocess.run([PDMPC[0], "-c", script], check=False).returncode == 0
