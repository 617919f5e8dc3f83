"""Who talks to whom in a running fleet, and that other programs hear it."""

import json
from importlib import import_module

import pytest
from driving import CONVOY
from fleets import wait_for

from pdmpc_core import messages
from pdmpc_core.ros.definitions import full_definition

# Each topic for users, with its type, its QoS, and what a message must hold.
TOPICS = {
    "/vehicle_2/pose": ("geometry_msgs/PoseStamped", "reliable", lambda m: m.pose.position.x > 0),
    "/vehicle_2/path": ("nav_msgs/Path", "reliable", lambda m: len(m.poses) == 8),
    "/clock": ("rosgraph_msgs/Clock", "reliable", lambda m: m.clock.sec),
    "/diagnostics": ("diagnostic_msgs/DiagnosticArray", "reliable", lambda m: m.status[3:]),
    "/fleet/markers": ("visualization_msgs/MarkerArray", "reliable", lambda m: m.markers),
    "/fleet/road": ("visualization_msgs/MarkerArray", "latched", lambda m: m.markers),
    "/fleet/reports": ("pdmpc_msgs/Report", "kept", lambda m: m.step and m.encounters and m.work),
    "/fleet/schedule": ("pdmpc_msgs/Schedule", "kept", lambda m: len(m.levels) == 3 and m.edges),
    "/fleet/proposals": ("pdmpc_msgs/Proposal", "kept", lambda m: any(m.plan.trims) and m.work),
    "/fleet/state": (
        "pdmpc_msgs/FleetState",
        "kept",
        lambda m: len(m.vehicles) == 3 and len(m.motion) == 120 and any(m.motion[3::4]) and m.costs,
    ),
    "/fleet/info": ("pdmpc_msgs/RunInfo", "latched", lambda m: m.run and m.road and m.resolved),
    "/fleet/heartbeats": ("pdmpc_msgs/Heartbeat", "best effort", lambda m: m.run and m.instance),
    "/fleet/notices": ("pdmpc_msgs/Notice", "kept", lambda m: m.text == "the run is over"),
}
LAYOUTS = ["all", "plants,planners,coordinator,monitor"]


@pytest.fixture
def convoy(start, tmp_path):
    (tmp_path / "convoy.yaml").write_text(json.dumps({"fleet": CONVOY, "duration": 0}))
    return lambda nodes: start("--config=convoy.yaml", f"--nodes={nodes}")


def subscribe(shell, topic):
    from pdmpc_core.ros.qos import KEPT, LATCHED, LATEST, RELIABLE

    name, qos, _ = TOPICS[topic]
    profile = {"reliable": RELIABLE, "latched": LATCHED, "kept": KEPT, "best effort": LATEST}[qos]
    package, kind = name.split("/")
    return shell.listen(getattr(import_module(f"{package}.msg"), kind), topic, profile)


def hear_it_filled(inbox):
    is_filled = TOPICS[inbox.topic][2]
    wait_for(lambda: any(map(is_filled, inbox.take())), f"a full message on {inbox.topic}")


def carries_plans(name):
    package, _, kind = name.split("/")
    return package == "pdmpc_msgs" and "MSG: pdmpc_msgs/Plan\n" in full_definition(
        getattr(messages, kind)
    )


def assert_planners_hear_each_other(node):
    def plans_heard_by(name, namespace):
        topics = node.get_subscriber_names_and_types_by_node(name, namespace)
        return {
            topic: {
                (p.node_namespace, p.node_name) for p in node.get_publishers_info_by_topic(topic)
            }
            for topic, (kind,) in topics
            if carries_plans(kind)
        }

    assert node.get_subscriber_names_and_types_by_node("coordinator", "/fleet")
    assert plans_heard_by("coordinator", "/fleet") == {}
    for vehicle in (1, 2, 3):
        heard = plans_heard_by("planner", f"/vehicle_{vehicle}")
        others = {(f"/vehicle_{other}", "planner") for other in {1, 2, 3} - {vehicle}}
        assert heard.pop(f"/vehicle_{vehicle}/neighbours") == others
        assert list(heard) == [f"/vehicle_{vehicle}/observation"]  # which has only its own plan


@pytest.mark.parametrize("nodes", LAYOUTS)
def test_planners_hear_each_other_and_every_topic_for_users_is_filled(convoy, watcher, nodes):
    fleet = convoy(nodes)
    watcher.until_moving({1, 2, 3})
    node = watcher.shell.node
    inboxes = {topic: subscribe(watcher.shell, topic) for topic in TOPICS}
    last = inboxes.pop("/fleet/notices")
    for inbox in inboxes.values():
        hear_it_filled(inbox)
    assert_planners_hear_each_other(node)
    wait_for(lambda: last.publishers, "the plant's notices")
    fleet.ctrl_c()
    hear_it_filled(last)
    assert fleet.end() == 130
