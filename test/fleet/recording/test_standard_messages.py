"""What a reader finds in a bag that knows only ROS's standard messages."""

import json
import math
from collections import defaultdict
from pathlib import Path

import numpy as np
import pytest
import yaml

highlevel = pytest.importorskip("rosbags.highlevel")
rosbag2 = pytest.importorskip("rosbags.rosbag2")
typesys = pytest.importorskip("rosbags.typesys")


@pytest.fixture(scope="module")
def found(recorded):
    """(log time, message) by topic, decoded by the library's own definitions."""
    store, found = typesys.get_typestore(typesys.Stores.ROS2_HUMBLE), defaultdict(list)
    with rosbag2.Reader(recorded[0] / "bag/run_0.mcap") as reader:
        for connection, time, data in reader.messages():
            if not connection.msgtype.startswith("pdmpc"):
                message = store.deserialize_cdr(data, connection.msgtype)
                found[connection.topic].append((time, message))
    return dict(found)


@pytest.fixture(scope="module")
def driven(recorded):
    """(x, y, yaw) by nanosecond and vehicle."""
    rows = np.loadtxt(recorded[0] / "motion.csv", delimiter=",", skiprows=1).tolist()
    return {(round(time * 1e9), int(vehicle)): pose for time, vehicle, *pose, _ in rows}


def stamp(message):
    return message.header.stamp.sec * 10**9 + message.header.stamp.nanosec


def assert_at(pose, place, turn=None):
    assert [place.x, place.y] == pytest.approx(pose[:2], abs=1e-6)
    if turn:
        assert math.remainder(2 * math.atan2(turn.z, turn.w) - pose[2], math.tau) == pytest.approx(
            0, abs=1e-6
        )


def test_poses_and_paths_agree_with_the_csv(found, driven):
    for vehicle in range(1, 21):
        poses, paths = (found[f"/vehicle_{vehicle}/{name}"] for name in ("pose", "path"))
        assert len(poses) == len(paths) == 21
        for (time, pose), (_, path) in zip(poses, paths, strict=True):
            assert stamp(pose) == stamp(path) == time and pose.header.frame_id == "map"
            assert [stamp(each) - time for each in path.poses] == [k * 2 * 10**8 for k in range(8)]
            for each in (pose, path.poses[0]):
                assert_at(driven[time, vehicle], each.pose.position, each.pose.orientation)


def test_transforms_agree_with_the_csv(found, driven):
    assert len(found["/tf"]) == 21
    for time, message in found["/tf"]:
        for vehicle, link in zip(range(1, 21), message.transforms, strict=True):
            assert (stamp(link), link.header.frame_id) == (time, "map")
            assert link.child_frame_id == f"vehicle_{vehicle}/base_link"
            assert_at(driven[time, vehicle], link.transform.translation, link.transform.rotation)


def test_markers_agree_with_the_csv_and_first_delete_all_others(found, driven):
    assert len(found["/fleet/markers"]) == 21
    for time, array in found["/fleet/markers"] + found["/fleet/road"]:
        first, *rest = array.markers
        assert (first.action, first.ns) == (first.DELETEALL, "")
        assert {(marker.action, stamp(marker)) for marker in rest} == {(first.ADD, time)}
    for time, array in found["/fleet/markers"]:
        labels = [marker for marker in array.markers if marker.ns == "ids"]
        [bodies] = [marker for marker in array.markers if marker.ns == "vehicles"]
        corners = np.reshape([(point.x, point.y) for point in bodies.points], (-1, 6, 2))
        assert len(labels) == len(corners) == 20
        for label, body in zip(labels, corners, strict=True):
            pose = driven[time, int(label.text)]
            assert_at(pose, label.pose.position)
            heading = np.array([math.cos(pose[2]), math.sin(pose[2])])
            assert np.abs((body - pose[:2]) @ heading) == pytest.approx([0.11] * 6, abs=1e-5)


def test_the_bag_tells_a_player_which_topics_are_latched(small):
    from mcap.reader import make_reader

    [metadata] = yaml.safe_load((small / "metadata.yaml").read_text()).values()
    entries = [entry["topic_metadata"] for entry in metadata["topics_with_message_count"]]
    listed = {entry["name"]: entry["offered_qos_profiles"] for entry in entries}
    with (small / "run_0.mcap").open("rb") as file:
        channels = make_reader(file).get_summary().channels.values()
    assert listed == {each.topic: each.metadata["offered_qos_profiles"] for each in channels}
    with highlevel.AnyReader([small]) as reader:
        offered = {c.topic: c.ext.offered_qos_profiles[0] for c in reader.connections}
    assert {qos.reliability.name for qos in offered.values()} == {"RELIABLE"}
    for topic, depth, durability in [
        ("/fleet/info", 1, "TRANSIENT_LOCAL"),
        ("/fleet/road", 1, "TRANSIENT_LOCAL"),
        ("/fleet/state", 100, "TRANSIENT_LOCAL"),
        ("/tf", 10, "VOLATILE"),
    ]:
        assert (offered[topic].depth, offered[topic].durability.name) == (depth, durability)


def test_the_foxglove_layout_names_what_a_bag_holds(found, small):
    layout = json.loads((Path(__file__).parents[3] / "config/fleet.foxglove.json").read_text())
    panels = layout["configById"]

    def tiles(part):
        return [part] if isinstance(part, str) else tiles(part["first"]) + tiles(part["second"])

    assert sorted(tiles(layout["layout"])) == sorted(panels)
    assert {"/fleet/road", "/fleet/markers"} <= panels["3D!fleet"]["topics"].keys() <= found.keys()
    assert panels["DiagnosticSummary!health"]["topicToRender"] in found
    with highlevel.AnyReader([small]) as reader:
        last = {c.topic: (data, c.msgtype) for c, _, data in reader.messages()}
        for path in (path for panel in panels.values() for path in panel.get("paths", ())):
            topic, *fields = path["value"].split(".")
            value = reader.deserialize(*last[topic])
            for field in fields:
                value = getattr(value, field)
            assert value >= 0
