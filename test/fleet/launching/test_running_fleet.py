"""`pdmpc run` with real processes on real DDS."""

import json
import os
import re
import signal
import subprocess
from contextlib import suppress
from pathlib import Path

import pytest
import referee
from benchmark_files import benchmark, goal, problem, rectangle
from computers import last_samples
from corridors import BAY, corridors
from driving import ARMS, CONVOY, THROUGH_NORTH_ARM
from fleets import PATIENCE, PDMPC, wait_for
from overpass_maps import crossing, text_of
from recordings import another_reader
from simulated_time import seconds

import pdmpc
from pdmpc_core.messages import Phase
from pdmpc_core.ros.qos import LATCHED, RELIABLE

ENDLESS = ("--vehicles=1", "--duration=0", "--json")


@pytest.fixture
def both_ways(start, command, tmp_path, monkeypatch):
    """The summary of nodes in lock-step, which have to drive exactly as one process does."""
    monkeypatch.chdir(tmp_path)

    def run(*options, outputs):
        nodes = start(*options, outputs, "--lockstep", "--json", "--csv=nodes.csv")
        assert command("simulate", *options, "--csv=alone.csv")[0] == 0
        summary = nodes.summary()
        assert Path("nodes.csv").read_bytes() == Path("alone.csv").read_bytes()
        return summary

    return run


def test_a_demand_at_lights_drives_exactly_as_in_one_process(both_ways):
    traffic = "--map=junction", "--set=junctions=actuated", "--set=hand_driven=0.3"
    scene = (
        "--set=planners=5",
        "--set=demand_scale=0.5",
        "--duration=30",
        "--set=network.processes=2",
    )
    summary = both_ways(*traffic, *scene, outputs="--record=bag")
    assert summary["arrived"] and summary["throughput"] and not summary["violations"]


def test_robots_of_two_types_make_way_exactly_as_in_one_process(both_ways, tmp_path):
    fleet = [
        {"id": 1, "start": [1, 0], "goal": [3, 0, 1]},
        {"id": 2, "start": [2.6, 0], "goal": "west", "length": 0.25, "max_speed": 0.3},
    ]
    settings = corridors(tmp_path, *BAY) | {"fleet": fleet, "duration": 30}
    (tmp_path / "fleet.yaml").write_text(json.dumps(settings))
    assert both_ways("--config=fleet.yaml", outputs="--record=bag")["arrived"] == 2


def test_planners_that_explore_orders_drive_exactly_as_one_process_does(both_ways, tmp_path):
    planning = "--set=planning.prioritizer=explorative", "--set=planning.coupler=full"
    scene = "--vehicles=4", "--seed=3", "--duration=3", "--set=network.processes=2"
    assert both_ways(*scene, *planning, outputs="--record=bag")["mean_speed"] > 0.2
    with another_reader(tmp_path / "bag") as bag:
        topic = [connection for connection in bag.connections if "proposals" in connection.topic]
        recorded = [bag.deserialize(data, c.msgtype).plan for c, _, data in bag.messages(topic)]
    plans = {(plan.vehicle, plan.step) for plan in recorded}
    assert plans >= {(vehicle + 1, step + 1) for vehicle in range(4) for step in range(15)}


def test_new_routes_and_shunts_travel_between_nodes_to_dynamic_cars(both_ways, tmp_path):
    fleet = [
        {"id": 1, "route": THROUGH_NORTH_ARM, "reroute": True},
        {"id": 2, "start": [1.6, 1.99, 0.2], "goal": 64},
    ]
    (tmp_path / "fleet.yaml").write_text(json.dumps({"fleet": fleet, "obstacles": ARMS[:1]}))
    options = "--config=fleet.yaml", "--plant=dynamic", "--duration=8"
    summary = both_ways(*options, outputs="--record=bag")
    assert (summary["arrived"], summary["faults"]) == (1, {})
    assert "rerouted" in pdmpc.load_bag(tmp_path / "bag").events["kind"].tolist()


def test_nodes_solve_a_planning_problem_as_one_process_does(both_ways, tmp_path):
    task = problem(goal(rectangle(10, 3.5, (60, 0)), time=(40, 50)), velocity=12)
    options = f"--map={benchmark(tmp_path / 'map.xml', task)}", "--set=routes=problems"
    assert both_ways(*options, outputs="--solution=nodes.xml")["solved"] == 1
    assert "<ksTrajectory" in (tmp_path / "nodes.xml").read_text()


def test_nodes_pass_over_each_other_at_speed(start, tmp_path):
    (tmp_path / "map.osm").write_text(text_of(crossing(6)))
    places = {1: [-20, 0], 2: [0, -20]}
    fleet = [{"id": n, "route": [n], "start": at, "start_speed": 10} for n, at in places.items()]
    (tmp_path / "fleet.yaml").write_text(json.dumps({"map": "map.osm", "fleet": fleet}))
    summary = start("--config=fleet.yaml", "--duration=3", "--lockstep", "--json").summary()
    assert (summary["collisions"], summary["faults"]) == (0, {}) and summary["mean_speed"] > 10


def test_the_fleet_outlives_its_planners_and_its_coordinator(start, watcher, tmp_path):
    """Two of the planners share a process, are nodes all the same, and are restarted together."""
    (tmp_path / "fleet.yaml").write_text(json.dumps({"fleet": CONVOY, "network": {"processes": 2}}))
    fleet = start("--config=fleet.yaml", "--duration=0", "--json", "--csv=motion.csv")
    watcher.until_moving({1, 2, 3})
    nodes = watcher.shell.node.get_node_names_and_namespaces
    wait_for(lambda: {("planner", f"/vehicle_{v}") for v in (1, 2, 3)} <= {*nodes()}, "the nodes")

    os.kill(fleet.pid("vehicle_1+1"), signal.SIGKILL)
    os.kill(fleet.pid("vehicle_3"), signal.SIGSTOP)
    watcher.until_event("planner_silent", 3)
    for vehicle in (1, 2, 3):
        watcher.until_event("node_restarted", vehicle)
    watcher.until_moving({1, 2, 3})

    os.kill(fleet.pid("coordinator"), signal.SIGTERM)
    watcher.until_event("node_restarted", 0)
    back = watcher.until(bool, "a state")
    watcher.until(lambda state: state.step > back.step + 7, "the old plans to run out")
    watcher.until_moving({1, 2, 3})

    fleet.ctrl_c()
    assert fleet.real_time_summary(130)["faults"]["node_restarted"] == 4
    assert "the process with the planners of vehicles 1, 2 was killed" in fleet.stderr
    assert "the planner of vehicle 3 has been suspended for 3 s; restarting it" in fleet.stderr
    assert referee.collisions(tmp_path / "motion.csv") == []


def assert_standard_topics_show(name, shell):
    from diagnostic_msgs.msg import DiagnosticArray
    from geometry_msgs.msg import PoseStamped
    from nav_msgs.msg import Path as RosPath
    from rosgraph_msgs.msg import Clock
    from visualization_msgs.msg import MarkerArray

    def first(kind, topic, qos=RELIABLE):
        return wait_for(shell.listen(kind, topic, qos).take, topic)[0]

    pose, path = first(PoseStamped, f"/{name}/pose"), first(RosPath, f"/{name}/path")
    assert pose.header.frame_id == path.header.frame_id == "map"
    assert 0 < pose.pose.position.x < 4.5
    assert len(path.poses) == 8
    assert 0 <= seconds(first(Clock, "/clock").clock) - seconds(pose.header.stamp) < PATIENCE
    assert first(DiagnosticArray, "/diagnostics").status
    assert first(MarkerArray, "/fleet/markers").markers
    assert first(MarkerArray, "/fleet/road", LATCHED).markers


def bound_addresses(fleet):
    links = []
    for process in fleet.processes():
        for file in Path(f"/proc/{process}/fd").iterdir():
            with suppress(FileNotFoundError):  # closed since
                links.append(str(file.readlink()))
    inodes = set(re.findall(r"socket:\[(\d+)", " ".join(links)))
    tables = [Path("/proc/net", name) for name in ("udp", "udp6", "tcp", "tcp6")]
    rows = [row.split() for t in tables if t.exists() for row in t.read_text().splitlines()[1:]]
    return {row[1].partition(":")[0] for row in rows if row[9] in inodes}


def test_a_fleet_shows_itself_keeps_to_itself_and_obeys_the_operator(
    start, watcher, command, remote
):
    options = "--vehicle-ids=7", "--duration=0"
    fleet = start(*options, "--json")
    watcher.until_moving({7})
    twin = start(*options, "--nodes=7")
    assert_standard_topics_show("vehicle_7", watcher.shell)
    assert bound_addresses(fleet) == {"0100007F"}
    status, _, said = command("run", *options, "--nodes=plant")
    assert status == 1 and "another fleet is running on DDS domain" in said
    assert twin.end() == 2 and "the planner of vehicle 7 is already running" in twin.stderr

    for order, phase, vehicles in [
        ("pause", Phase.PAUSED, set()),
        ("resume", Phase.DRIVING, {7}),
        ("emergency-stop", Phase.EMERGENCY_STOP, set()),
    ]:
        watcher.until_moving({7} - vehicles)
        assert remote(order) == 0
        watcher.until(lambda state, phase=phase: state.phase == phase, order)
        watcher.until_moving(vehicles)
    fleet.process.terminate()
    assert fleet.real_time_summary(143)["faults"]["emergency_stop"] == 1


def test_nodes_end_in_order_when_their_launcher_is_killed(start, tmp_path):
    fleet = start(*ENDLESS, "--record=bag", "--csv=motion.csv")
    wait_for(lambda: last_samples(tmp_path / "motion.csv"), "the start")
    os.kill(fleet.pid("vehicle_1"), signal.SIGSTOP)
    fleet.process.kill()
    assert fleet.summary(-signal.SIGKILL)["partial"] is False
    assert (tmp_path / "bag/metadata.yaml").exists()


def test_a_killed_plant_ends_the_run(start, tmp_path):
    fleet = start(*ENDLESS, "--csv=motion.csv")
    wait_for(lambda: last_samples(tmp_path / "motion.csv"), "the start")
    os.kill(fleet.pid("plant"), signal.SIGKILL)
    assert fleet.real_time_summary(1)["partial"] is True
    assert "the plant was killed" in fleet.stderr


def test_a_recording_opens_after_every_process_was_killed(start, command, tmp_path):
    def steps_on_disk():
        status, out, _ = command("report", tmp_path / "bag", "--json")
        return not status and json.loads(out)["steps"]

    fleet = start(*ENDLESS, "--record=bag", "--csv=motion.csv")
    wait_for(lambda: last_samples(tmp_path / "motion.csv"), "the start")
    steps = wait_for(steps_on_disk, "steps to reach the disk", every=0.5)
    fleet.kill()
    summary = pdmpc.load_bag(tmp_path / "bag").summary
    assert summary.partial and summary.steps >= steps


def test_ctrl_c_during_the_start_is_quiet(start):
    fleet = start(*ENDLESS)
    fleet.pid("vehicle_1")
    fleet.ctrl_c()
    assert fleet.end() == 130


def test_without_a_clock_a_simulator_goes_on_and_the_time_out_names_who_is_missing(start):
    options = "--vehicles=3", "--use-sim-time", "--set=network.startup_timeout=0.2"
    fleet = start(*options, "--nodes=plant")
    assert fleet.end() == 1
    assert "no clock has come on /clock within 0.2 s" in fleet.stderr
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
        "import sys, pdmpc.cli; pdmpc.cli.main('simulate --vehicles 1 --duration 0.2'.split());"
        "sys.exit(bool({'rclpy', 'pdmpc_msgs'} & sys.modules.keys()))"
    )
    assert subprocess.run([PDMPC[0], "-c", script], check=False).returncode == 0
