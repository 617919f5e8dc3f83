"""The fleet among other ROS programs, as far as rclpy alone can tell."""

import json
import os
import re
import signal
import sys
from pathlib import Path

import pytest
import yaml
from driving import CONVOY, Fleet
from fleets import PDMPC, moving, repeating, wait_for
from rosparams import Parameters

import pdmpc
from pdmpc.cli import main
from pdmpc_core.messages import FleetState, Heartbeat, Notice, Phase, Schedule
from pdmpc_core.ros import standard, topics, wire
from pdmpc_core.ros.qos import COMPLETE, KEPT, LATEST, RELIABLE
from pdmpc_core.settings import Settings
from pdmpc_core.settings.parameters import as_parameters

NODE = (*PDMPC, "node")
EXAMPLES = Path(__file__).parents[3] / "examples"


def until(inbox, condition, what):
    return wait_for(lambda: list(filter(condition, inbox.take())), what)[-1]


def test_two_fleets_share_a_domain_and_serve_their_settings(start, watcher):
    shell, endless = watcher.shell, ("--duration=0", "--json")
    a = start("--vehicles=1", "--namespace=site_a", *endless, PDMPC_PUBLIC_RCLPY="1")
    pushed = "-r", "__ns:=/hall/b", "-r", "/hall/b/clock:=/ticks", "-p", f"fleet:={CONVOY[:2]}"
    b = start("fleet", *endless, "--ros-args", *pushed, command=NODE)
    states = [
        shell.listen(FleetState, f"{ns}/fleet/state", COMPLETE) for ns in ("site_a", "hall/b")
    ]
    for inbox in states:
        until(inbox, lambda state: state.step > 3, inbox.topic)

    def fleet_nodes():
        found = shell.node.get_node_names_and_namespaces_with_enclaves()
        return {f"{space}/{name}": enclave for name, space, enclave in found if space != "/"}

    nodes = wait_for(lambda: len(fleet_nodes()) == 5 + 6 and fleet_nodes(), "all nodes")
    assert all(enclave == name.replace("desk", "monitor") for name, enclave in nodes.items())
    names = {
        name
        for node in nodes
        for role in ("publisher", "subscriber", "service")
        for name, _ in getattr(shell.node, f"get_{role}_names_and_types_by_node")(
            *node.rsplit("/", 1)[::-1]
        )
    }
    outside = {name for name in names if not name.startswith(("/site_a/", "/hall/b/"))}
    assert outside == {"/parameter_events", "/ticks"}

    parameters, coordinator = Parameters(shell), "/hall/b/fleet/coordinator"
    for node in ("fleet/plant", "fleet/monitor", "fleet/desk", "vehicle_2/planner"):
        assert parameters.names(f"/hall/b/{node}") >= as_parameters(Settings()).keys()
    assert parameters.get("/site_a/vehicle_1/planner", "vehicles") == 1
    for node, key, value, words in [
        (coordinator, "seed", 2, "read-only"),
        ("/hall/b/vehicle_1/planner", "levels", 2, "read-only"),
        (coordinator, "use_sim_time", True, "read-only"),
        (coordinator, "levels", -1, "levels: expected a whole number from 0"),
    ]:
        assert words in parameters.set(node, key, value)
    schedules = shell.listen(Schedule, "hall/b/fleet/schedule", KEPT)
    for levels, most in ((1, 1), ("auto", 2)):
        assert parameters.set(coordinator, "levels", levels) == ""
        schedules.take()
        until(schedules, lambda s, most=most: s.limit == most == max(s.levels), "the new limit")
    assert parameters.get(coordinator, "levels") == "auto"

    assert start("--namespace=/site_a/", command=(*PDMPC, "pause")).end() == 0
    until(states[0], lambda state: state.phase == Phase.PAUSED, "the pause")
    assert until(states[1], bool, "the other fleet").phase == Phase.DRIVING
    a.ctrl_c()
    b.ctrl_c()
    for summary, vehicles in ((a.summary(130), 1), (b.summary(0), 2)):
        assert (summary["vehicles"], summary["collisions"]) == (vehicles, 0)
        assert "foreign_run" not in summary["faults"]
    assert "has set levels to auto" in b.stderr


def test_each_node_starts_on_its_own_with_ros_arguments(start, tmp_path):
    sections = {
        "/**": {"ros__parameters": {"vehicles": 2, "duration": 1.0, "levels": 3}},
        "site": {"fleet/coordinator": {"ros__parameters": {"planning": {"horizon": 6}}}},
    }
    (tmp_path / "params.yaml").write_text(yaml.safe_dump(sections))
    common = "--ros-args", "--params-file", "params.yaml", "-r"
    nodes = [
        start("monitor", "--json", "--record=bag", *common, "__ns:=/site", command=NODE),
        start("coordinator", *common, "__ns:=/site/fleet", "-r", "__node:=chief", command=NODE),
        start("planner", *common, "__ns:=/site/vehicle_1", command=NODE),
        start(
            "planner", *common, "__ns:=/site", "-p", "vehicle_id:=2", "--", "--seed=1", command=NODE
        ),
        start("plant", *common, "__ns:=/site", command=NODE),
    ]
    assert [node.end() for node in nodes] == [0] * 5
    assert json.loads(nodes[0].stdout)["steps"] == 5
    settings = pdmpc.load_bag(tmp_path / "bag").settings
    assert (settings["levels"], settings["planning"]["horizon"]) == (3, 6)


class Overheard(Fleet):
    """Keeps the heartbeats and notices too, as `ros2 bag record -a` would."""

    def send(self, sender, messages):
        messages = list(messages)
        self.messages += [m for m in messages if isinstance(m, Heartbeat | Notice)]
        super().send(sender, messages)


def test_a_run_beside_a_playing_bag_and_another_clock_keeps_to_itself(start, watcher, tmp_path):
    old, shell = Overheard(vehicles=3, duration=1), watcher.shell
    old.run()
    for kind in set(map(type, old.messages)):
        shell.advertise(kind, COMPLETE)
    shell.send(old.messages)
    clock = shell.publisher(standard.Clock, "/clock", RELIABLE)
    ticks = shell.listen(standard.Clock, "/clock", RELIABLE)

    def play():
        shell.send(old.all(Heartbeat))
        clock.publish(wire.encode(standard.Clock(standard.stamp(5000))))

    with repeating(play, 0.25):
        options = "--vehicles=2", "--duration=2"
        live = start(*options, "--nodes=monitor,coordinator,planners", "--json", "--record=bag")
        wait_for(lambda: shell.advertise(Notice, COMPLETE).get_subscription_count() == 4, "all")
        shell.flush(10)  # so that they hear the old run, and its end, before the live one
        # The start waits for the suspended job, until the plant has discovered this process.
        os.killpg(live.process.pid, signal.SIGSTOP)
        try:
            plant = start(*options, "--nodes=plant")
            Parameters(shell).names("/fleet/plant")
        finally:
            os.killpg(live.process.pid, signal.SIGCONT)
        summary = live.summary()
    assert (summary["vehicles"], summary["steps"], summary["partial"]) == (2, 10, False)
    assert pdmpc.load_bag(tmp_path / "bag").summary.as_dict() == summary
    assert {tick.clock.sec for tick in ticks.take()} == {5000}
    assert "another program publishes /clock" in plant.stderr and plant.end() == 0


class Clock:
    """A simulator's, which starts at 1000 s."""

    def __init__(self, shell):
        self.time, self.rate = 1000.0, 1.0
        self._publisher = shell.publisher(standard.Clock, "/clock", LATEST)

    def tick(self):
        self.time += 0.01 * self.rate
        self._publisher.publish(wire.encode(standard.Clock(standard.stamp(self.time))))


def seconds(stamp):
    return stamp.sec + stamp.nanosec / 1e9


def test_the_fleet_follows_a_simulated_clock(start, watcher):
    fleet = start("--vehicles=1", "--duration=0", "--json", "--use-sim-time")
    wait_for(lambda: "no clock has come on /clock" in fleet.stderr, "the word of no clock")
    shell, clock = watcher.shell, Clock(watcher.shell)
    assert shell.receive(0) == []
    assert Parameters(shell).get("/vehicle_1/planner", "use_sim_time") is True
    poses = shell.listen(standard.PoseStamped, topics.pose(1), RELIABLE)
    markers = shell.listen(standard.MarkerArray, topics.MARKERS, RELIABLE)
    with repeating(clock.tick, 0.01):
        watcher.until_moving({1})
        clock.rate = 5
        last = watcher.until(lambda state: state.time > 8, "eight seconds")
        clock.rate = 0
        wait_for(lambda: "stands, and the fleet with it" in fleet.stderr, "the word of the pause")
        last = [last, *shell.receive(0)][-1]
        assert 1000 < seconds(poses.take()[-1].header.stamp) < clock.time + 1e-6
        shown = until(markers, bool, "the markers").markers[0].header.stamp
        assert seconds(shown) == pytest.approx(clock.time - 0.1, abs=0.1001)
        assert shell.node.count_publishers("/clock") == 1
        clock.time = 500.0
        summary = fleet.summary(1)
    assert summary["steps"] == last.step + 1
    assert re.search(r"the time on /clock has jumped by -5\d\d", fleet.stderr)


def test_robots_drive_on_a_simulated_clock_in_a_namespace(start, watcher, loopback):
    scope = "--ros-args", "-r", "__ns:=/sim", "-p", "use_sim_time:=true"
    start(*scope, command=(sys.executable, EXAMPLES / "kinematic_cars.py"), **loopback)
    fleet = start(
        "fleet", "--plant=ros", "--vehicles=1", "--duration=0", "--json", *scope, command=NODE
    )
    states, clock = watcher.shell.listen(FleetState, "/sim/fleet/state", KEPT), Clock(watcher.shell)
    clock.rate = 0.7
    with repeating(clock.tick, 0.01):
        state = until(states, lambda state: state.time > 2 and moving(state), "the car to drive")
        assert state.time < 0.8 * state.wall_seconds
        fleet.ctrl_c()
        assert fleet.summary()["off_road"] == 0


@pytest.mark.parametrize(("plant", "goes_on"), [("ideal", True), ("ros", False)])
def test_without_a_clock_only_a_simulator_goes_on(start, plant, goes_on):
    options = "--vehicles=1", "--use-sim-time", "--set=network.startup_timeout=0.2"
    fleet = start(*options, "--nodes=plant", f"--plant={plant}")
    assert fleet.end() == 1
    assert "no clock has come on /clock within 0.2 s" in fleet.stderr
    assert ("waiting for the planner" in fleet.stderr) == goes_on


@pytest.mark.parametrize(
    ("enable", "strategy", "words"),
    [
        ("", "Enforce", "unless ROS_SECURITY_ENABLE is exactly `true`"),
        ("True", "Enforce", "unless ROS_SECURITY_ENABLE is exactly `true`"),
        ("true", "enforce", "unless ROS_SECURITY_STRATEGY is exactly `Enforce`"),
        ("true", "Enforce", "enclaves/site/fleet/plant' does not exist"),
    ],
)
def test_nothing_runs_unprotected_where_security_is_enforced(
    start, monkeypatch, capfd, tmp_path, enable, strategy, words
):
    for name, value in {"ENABLE": enable, "STRATEGY": strategy, "KEYSTORE": tmp_path}.items():
        monkeypatch.setenv(f"ROS_SECURITY_{name}", str(value))
    assert main(["run", "--vehicles=1", "--namespace=site"]) == 1
    said = capfd.readouterr().err
    assert words in said and "starting" not in said


def test_keys_that_the_middleware_cannot_use_start_nothing(start, tmp_path):
    enclave = tmp_path / "enclaves/fleet/plant"
    enclave.mkdir(parents=True)
    names = "cert.pem key.pem governance.p7s permissions.p7s identity_ca.cert.pem"
    for name in (*names.split(), "permissions_ca.cert.pem"):
        (enclave / name).touch()
    security = {"ENABLE": "true", "STRATEGY": "Enforce", "KEYSTORE": str(tmp_path)}
    fleet = start("--vehicles=1", **{f"ROS_SECURITY_{k}": v for k, v in security.items()})
    assert fleet.end() == 1
    assert "/fleet/plant cannot start" in fleet.stderr and "starting" not in fleet.stderr


@pytest.mark.parametrize(
    ("words", "named"),
    [
        ("planner", "needs its vehicle"),
        ("planner --ros-args -p vehicle_id:=x", "vehicle_id: expected a whole number"),
        ("planner --ros-args -p vehicle_id:=21", "no planner for vehicle 21"),
        ("planner --ros-args -p vehicle_id:=2 -r __ns:=/vehicle_3", "is given 2 and 3"),
        ("monitor --ros-args -r __ns:=/vehicle_3", "serves all vehicles"),
        ("plant --nodes=all", "--nodes is for"),
        ("fleet --ros-args -p levls:=2", "did you mean levels?"),
        ("fleet --ros-args -p levels", "-p needs NAME:=VALUE"),
        ("fleet --ros-args --params-file", "needs a file"),
        ("fleet --ros-args --params-file none.yaml", "none.yaml"),
        ("fleet --ros-args -r __ns:=/1st", "is no ROS namespace"),
        ("fleet --vehicles=1 --ros-args -r 1a:=b", "1a:=b"),
        ("fleet --vehicles=1 --ros-args --odd", "--odd"),
    ],
)
def test_bad_ros_arguments_are_refused_before_any_node_starts(
    start, capfd, monkeypatch, words, named
):
    monkeypatch.setattr("signal.signal", lambda *_: None)  # this process keeps its own handlers
    assert main(["node", *words.split()]) == 2
    said = capfd.readouterr().err
    assert named in said and "starting" not in said
