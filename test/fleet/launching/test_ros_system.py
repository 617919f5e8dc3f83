"""The fleet among other ROS programs, as far as rclpy alone can tell."""

import json
import os
import re
import signal

import pytest
import yaml
from driving import CONVOY, Fleet
from fleets import PATIENCE, PDMPC, repeating, wait_for
from rosparams import Parameters
from simulated_time import Stepping, seconds

import pdmpc
from pdmpc.cli import main
from pdmpc_core.errors import RunError
from pdmpc_core.messages import Admission, FleetState, Heartbeat, Notice, Phase, Schedule
from pdmpc_core.ros import standard, topics, wire
from pdmpc_core.ros.qos import COMPLETE, KEPT, RELIABLE
from pdmpc_core.settings import Settings, load_settings
from pdmpc_core.settings.parameters import as_parameters

NODE = (*PDMPC, "node")


def until(inbox, condition, what):
    return wait_for(lambda: list(filter(condition, inbox.take())), what)[-1]


def test_two_fleets_share_a_domain_and_serve_their_settings(start, watcher, remote):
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

    assert remote("pause", "--namespace=/site_a/") == 0
    until(states[0], lambda state: state.phase == Phase.PAUSED, "the pause")
    assert until(states[1], bool, "the other fleet").phase == Phase.DRIVING
    a.ctrl_c()
    b.ctrl_c()
    for summary, vehicles in ((a.real_time_summary(130), 1), (b.real_time_summary(), 2)):
        assert (summary["vehicles"], summary["collisions"]) == (vehicles, 0)
        assert "foreign_run" not in summary["faults"]
    assert "has set levels to auto" in b.stderr


def test_each_node_starts_on_its_own_with_ros_arguments(start, tmp_path):
    sections = {
        "/**": {"ros__parameters": {"vehicles": 2, "duration": 1.0, "levels": 3, "lockstep": True}},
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
        options = "--vehicles=2", "--duration=2", "--lockstep"
        live = start(*options, "--nodes=monitor,coordinator,planners", "--json", "--record=bag")
        wait_for(lambda: shell.advertise(Notice, COMPLETE).get_subscription_count() == 4, "all")
        shell.flush(PATIENCE)  # so that they hear the old run, and its end, before the live one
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


def test_the_fleet_follows_a_simulated_clock(start, watcher):
    fleet = start("--vehicles=1", "--duration=0", "--json", "--use-sim-time")
    shell, stepping = watcher.shell, Stepping(watcher.shell)
    poses = shell.listen(standard.PoseStamped, topics.pose(1), RELIABLE)
    markers = shell.listen(standard.MarkerArray, topics.MARKERS, RELIABLE)
    admissions, clock = shell.listen(Admission, topics.topic(Admission), KEPT), stepping.clock
    stepping.until(lambda _: markers.take(), "the markers")
    shown = []
    stepping.until(lambda _: shown.extend(poses.take()) or shown, "a pose")
    assert 1000 < seconds(shown[-1].header.stamp) < clock.time + 1e-6
    last = stepping.until_moving({1})

    fleet.until_it_says("stands, and the fleet with it")
    epoch = until(admissions, lambda admission: admission.epoch, "the time of step 0").epoch
    steps = int((clock.time - epoch) / 0.2 + 1e-6)
    if last.step < steps:
        watcher.until(lambda state: state.step == steps, "the step that is due")
    now = pytest.approx(epoch + 0.2 * steps)
    until(markers, lambda shown: seconds(shown.markers[0].header.stamp) == now, "its markers")
    assert Parameters(shell).get("/vehicle_1/planner", "use_sim_time") is True
    assert shell.node.count_publishers("/clock") == 1

    clock.time = 500.0
    with repeating(clock.tell, 0.1):
        assert fleet.real_time_summary(1)["steps"] == steps + 1
    assert re.search(r"the time on /clock has jumped by -5\d\d", fleet.stderr)


def test_without_a_clock_real_cars_are_not_started(watcher, monkeypatch, capsys):
    from pdmpc_plant.protocol import clock

    monkeypatch.setattr(clock, "QUIET", -1)
    given = {"plant": "ros", "use_sim_time": True, "network.startup_timeout": 0.5}
    with pytest.raises(RunError, match=r"no clock has come on /clock within 0\.5 s"):
        clock.await_clock(watcher.shell, load_settings(None, given))
    assert "no clock has come on /clock; waiting up to 0.5 s" in capsys.readouterr().err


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
