"""The same commands from a settings file, from Python and over ROS, and in a bag."""

import json

import pytest
from driving import scenario_of
from fleets import PDMPC, wait_for

import pdmpc
from pdmpc_core.messages import Status
from pdmpc_core.ros import standard, wire
from pdmpc_core.routing.places import lanes_at

SCRIPT = [
    {"at": 0, "do": "add_obstacle", "name": "cone", "place": [4.395, 2.0], "length": 0.1},
    {"at": 0.6, "do": "goal", "vehicle": 1, "lanelets": [60]},
    {"at": 1, "do": "join", "vehicle": 7},
    {"at": 1, "do": "close", "lanelets": [13, 14]},
    {"at": 1.4, "do": "priority", "vehicle": 3, "priority": -1},
    {"at": 2, "do": "leave", "vehicle": 2},
    {"at": 3, "do": "speed", "vehicle": 3, "speed": 0.4},
    {"at": 4, "do": "goal", "vehicle": 3, "place": [9, 9]},
]


def test_a_file_python_and_nodes_in_lockstep_drive_alike(start, tmp_path):
    settings = {"vehicles": 3, "duration": 7, "commands": SCRIPT[::-1]}
    (tmp_path / "script.yaml").write_text(json.dumps(settings))
    nodes = start("--config=script.yaml", "--lockstep", "--json", "--csv=nodes.csv", "--record=bag")
    summary = pdmpc.simulate(tmp_path / "script.yaml", csv=tmp_path / "file.csv")
    with pdmpc.Simulation(vehicles=3, duration=7, csv=tmp_path / "python.csv") as fleet:
        for at, fields in ((entry["at"], {**entry}) for entry in SCRIPT[:-1]):
            fleet.step(at - fleet.time)
            fleet.command(**{key: fields[key] for key in fields if key != "at"})
        fleet.step(100)
        assert fleet.finished and fleet.time == 7
    assert nodes.summary()["faults"] == summary.faults == {"command_refused": 1}
    assert len({(tmp_path / f"{way}.csv").read_bytes() for way in ("file", "python", "nodes")}) == 1
    run = pdmpc.load_bag(tmp_path / "bag")
    assert run.summary.as_dict() == nodes.summary() and run.summary.vehicles == 4
    rows = run.commands[["kind", "vehicle", "state", "reason"]].tolist()
    assert {("join", 7, "done", ""), ("leave", 2, "done", ""), ("goal", 1, "accepted", "")} < {
        *rows
    }
    assert ("goal", 3, "refused", "off_road") in rows and len(rows) == 11
    assert run.commands[run.commands["kind"] == "close"]["lanelets"].tolist() == [(13, 14)]


@pytest.mark.parametrize(
    ("entry", "words"),
    [
        ("{do: fly}", r"script.yaml.*commands\[0\]: 'fly' is no kind of command"),
        ("{at: 1}", r"commands\[0\].do: is required"),
        ("{do: speed, vehicle: 1}", "speed needs speed"),
        ("{do: close, lanelets: [1], vehicle: 2}", "close takes no vehicle"),
        ("{do: goal, vehicle: 1, place: [1, 2, 3, 4]}", "place: expected"),
        ("{do: leave, vehicle: 1, at: -1}", r"commands\[0\].at"),
    ],
)
def test_a_wrong_one_is_named_before_the_start(tmp_path, entry, words):
    (tmp_path / "script.yaml").write_text(f"commands:\n- {entry}\n")
    with pytest.raises(pdmpc.InputError, match=words):
        pdmpc.simulate(tmp_path / "script.yaml")


@pytest.fixture
def client(watcher):
    """A node like any user's, and a way to wait for its futures."""
    from rclpy.executors import SingleThreadedExecutor

    node, executor = (
        watcher.shell.create_node("user"),
        SingleThreadedExecutor(context=watcher.shell.context),
    )
    executor.add_node(node)

    def result(future):
        wait_for(lambda: executor.spin_once(0.05) or future.done(), "an answer")
        return future.result()

    yield node, result
    executor.shutdown()
    for action in list(node.waitables):  # or the node stays on the domain, where later tests see it
        action.destroy()
    node.destroy_node()


def test_with_real_nodes_one_joins_one_leaves_a_lanelet_closes_and_goals_come(
    start, watcher, client, tmp_path
):
    from geometry_msgs.msg import PoseStamped
    from pdmpc_msgs.action import DriveToGoal
    from pdmpc_msgs.msg import Command
    from pdmpc_msgs.srv import SendCommand
    from rclpy.action import ActionClient
    from rclpy.serialization import deserialize_message

    def pose_stamped(*values):
        return deserialize_message(wire.encode(standard.pose_stamped(*values)), PoseStamped)

    (node, result), feedback = client, []
    fleet = start("--vehicles=3", "--duration=0", "--json", "--record=bag")
    service = node.create_client(SendCommand, "/fleet/send_command")
    action = ActionClient(node, DriveToGoal, "/fleet/drive_to_goal")
    clicks = node.create_publisher(PoseStamped, "/vehicle_3/goal_pose", 10)
    watcher.until_moving({1, 2, 3})
    joining = start("join", "21", "--wait", command=(*PDMPC, "command"))
    refused = start("close", "999", command=(*PDMPC, "command"))
    lowered = start("priority", "1", "-4", command=(*PDMPC, "command"))
    wait_for(lambda: service.service_is_ready() and action.server_is_ready(), "the command server")
    for command in (
        Command(kind="close", lanelets=[21]),
        Command(kind="priority", vehicle=3, priority=0),
        Command(kind="leave", vehicle=2),
    ):
        receipt = result(service.call_async(SendCommand.Request(command=command))).receipt
        assert receipt.state <= receipt.DONE and receipt.command.kind == command.kind

    def send(x, y):
        goal = DriveToGoal.Goal(vehicle=1, pose=pose_stamped(0, x, y, 0))
        return result(action.send_goal_async(goal, lambda told: feedback.append(told.feedback)))

    outcome = result(send(9.0, 9.0).get_result_async())
    assert (outcome.status, outcome.result.reason) == (6, "off_road")  # aborted
    plan = watcher.until(lambda _: True, "a state").vehicles[0].plan
    cancelled = send(4.245 if plan.x < 2.25 else 0.255, 2.0)
    result(cancelled.cancel_goal_async())
    outcome = result(cancelled.get_result_async())
    assert (outcome.status, outcome.result.reason) == (5, "cancelled")
    waiting = watcher.until(lambda state: state.vehicles[0].status == Status.PARKED, "it to wait")
    plan = waiting.vehicles[0].plan
    lanes = scenario_of(vehicles=1).corridors
    under = lanes_at(lanes, plan.pose)[0]
    ahead = lanes.road.lanelets[max(under.successors, key=lambda number: number != 21)]
    x, y = ahead.centre[-4].tolist()
    feedback.clear()
    ending = send(x, y).get_result_async()
    wait_for(clicks.get_subscription_count, "the goal's topic")
    elsewhere = pose_stamped(0, 2.25, 3.745, 0)
    elsewhere.header.frame_id = "odom"
    clicks.publish(elsewhere)
    clicks.publish(pose_stamped(0, 2.25, 3.745, 0))
    assert (result(ending).status, ending.result().result.reason) == (4, "")  # succeeded
    assert feedback[0].distance_remaining >= feedback[-1].distance_remaining
    assert feedback[-1].current_pose.pose.position.x == pytest.approx(x, abs=0.2)
    assert joining.end() == 0 and "vehicle 21 has joined" in joining.stdout
    assert lowered.end() == 0 and "vehicle 1 has priority -4" in lowered.stdout
    assert refused.end() == 2 and "no lanelet 999 (unknown_lanelet)" in refused.stderr
    watcher.until_event("command", 3)
    watcher.until_event("command_refused", 3)
    watcher.until(lambda s: 21 in s.moved and s.motion[-1] > 0.3, "vehicle 21 to drive")
    done = [Status.PARKED, Status.GONE]
    watcher.until(lambda s: [v.status for v in s.vehicles[:2]] == done, "1 to park and 2 to leave")
    fleet.ctrl_c()
    summary = fleet.real_time_summary(130)
    assert (summary["vehicles"], summary["collisions"], summary["partial"]) == (4, 0, False)
    assert "node_restarted" not in summary["faults"]
    commands = pdmpc.load_bag(tmp_path / "bag").commands
    assert {"join", "leave", "close", "goal", "cancel", "priority"} == set(commands["kind"])
