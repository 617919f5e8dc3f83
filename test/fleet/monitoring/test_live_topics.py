import math
from pathlib import Path

import pytest
import yaml
from recordings import state

from pdmpc.monitoring.observer import Observer
from pdmpc.monitoring.scene import Scene, scenery
from pdmpc.outputs import Outputs
from pdmpc_core.messages import Edge, Event, Obstacle, Schedule, Status
from pdmpc_core.ros import topics
from pdmpc_core.ros.standard import FRAME
from pdmpc_core.ros.wire import encode
from pdmpc_core.scenario import build_scenario
from pdmpc_core.settings import Settings

serialization = pytest.importorskip("rclpy.serialization")
CARS = {1: (1, 1, 0, 0.5), 2: (2, 1, math.pi / 2, 0.5)}
ON_THE_ROAD = {1: (2.0, 3.82, 0, 0.5), 2: (2.5, 3.82, 0, 0.5)}


@pytest.fixture(scope="module")
def scenario():
    return build_scenario(Settings(vehicles=2))


def over_the_wire(message):
    from pdmpc_core.ros.shell import ros_type

    return serialization.deserialize_message(encode(message), ros_type(type(message)))


def health(observer):
    array = over_the_wire(observer.diagnostics())
    return {s.name.removeprefix("pdmpc: "): (s.level[0], s.message) for s in array.status}


def test_a_fault_shows_as_a_warning_for_a_while(scenario):
    observer = Observer(scenario, Outputs())
    assert health(observer) == {"fleet": (0, "waiting for the start")}
    observer.receive(
        state(0, ON_THE_ROAD, {2: Status.SILENT}, events=(Event("late", 2, "zu spät"),))
    )
    now = health(observer)
    assert (now["fault late"], now["fleet"][0]) == ((1, "zu spät"), 1)
    assert (now["vehicle 1"][0], now["vehicle 2"][0]) == (0, 1)
    observer.receive(state(30, ON_THE_ROAD))
    assert {level for level, _ in health(observer).values()} == {0}


def test_a_collision_stays_an_error(scenario):
    observer = Observer(scenario, Outputs())
    observer.receive(state(0, {1: CARS[1], 2: CARS[1]}))
    observer.receive(state(99, CARS, deadlocked=(1,)))
    now = health(observer)
    assert now["fault collision"] == (2, "vehicles 1 and 2 collide")
    assert (now["fleet"][0], now["vehicle 1"]) == (2, (2, "deadlocked"))


def test_markers_show_bodies_and_couplings_and_drop_who_has_left(scenario):
    schedule = Schedule(1, 1, 1, 4, (1, 2), (1, 2), (Edge(1, 2, 1.0, True),), (), (), 0)
    traffic = (Obstacle(-1, 3.0, 3.0, 0.0, 0.0, 0.3, 0.1),)
    first = over_the_wire(Scene(scenario, state(1, CARS, obstacles=traffic)).markers(schedule))
    shown = {marker.ns: marker for marker in first.markers}
    assert len(shown["vehicles"].points) == len(shown["vehicles"].colors) == 3 * 6
    assert max(point.y for point in shown["vehicles"].points[6:12]) == pytest.approx(1.11)
    assert [(point.x, point.y) for point in shown["sequential"].points] == [(1, 1), (2, 1)]
    later = Scene(scenario, state(2, {1: CARS[1]}, {2: Status.GONE})).markers(schedule)
    clearing, *left = over_the_wire(later).markers
    assert clearing.action == clearing.DELETEALL
    assert {(marker.ns, marker.id) for marker in left} == {
        ("ids", 1),
        ("plans", 0),
        ("vehicles", 0),
    }
    assert len(over_the_wire(scenery(scenario.road, (), 0.1, 0.0)).markers[1].points) > 400


def test_each_vehicle_has_a_frame(scenario):
    stamped = over_the_wire(Scene(scenario, state(6, CARS)).transforms().transforms[1])
    assert (stamped.header.frame_id, stamped.child_frame_id) == ("map", "vehicle_2/base_link")
    assert (stamped.header.stamp.sec, stamped.header.stamp.nanosec) == (1, 200_000_000)
    assert stamped.transform.translation.x == 2
    assert stamped.transform.rotation.z == pytest.approx(math.sqrt(0.5))


def test_the_rviz_configuration_shows_the_topics_that_are_published():
    file = Path(__file__).parents[3] / "config/fleet.rviz"
    manager = yaml.safe_load(file.read_text())["Visualization Manager"]
    shown = {display["Topic"]["Value"] for display in manager["Displays"] if "Topic" in display}
    assert shown >= {topics.ROAD, topics.MARKERS}
    assert manager["Global Options"]["Fixed Frame"] == FRAME
