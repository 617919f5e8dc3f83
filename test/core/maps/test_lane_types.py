"""Where cars may drive, for every type of lanelet that the two formats define."""

import pytest
from map_files import commonroad, lanelet2, straight

COMMONROAD = {
    "road": "urban country highway interstate driveWay mainCarriageWay accessRamp exitRamp "
    "intersection unknown",
    "shoulder": "shoulder parking",
    "closed": "busLane busStop restricted",
    "left out": "sidewalk crosswalk bicycleLane border restricted_area",
}
LANELET2 = {
    "road": "road highway play_street exit",
    "shoulder": "emergency_lane road_shoulder",
    "closed": "bus_lane",
    "left out": "bicycle_lane walkway shared_walkway crosswalk stairs pedestrian_lane",
}


def cases(table):
    return [(name, fate) for fate, names in table.items() for name in names.split()]


def fate_of_lanelet_2(road):
    if 2 not in road.lanelets:
        return "left out"
    return "closed" if 2 in road.closed else "shoulder" if road.lanelets[2].shoulder else "road"


def beside_a_lane(kinds, users=""):
    more = "".join(f"<laneletType>{kind}</laneletType>" for kind in kinds.split())
    more += "".join(f"<userOneWay>{user}</userOneWay>" for user in users.split())
    return commonroad(straight(1, 0, 50), straight(2, 0, 50, more, y=-3.5))


@pytest.mark.parametrize(("kind", "fate"), cases(COMMONROAD))
def test_commonroad_types(read, kind, fate):
    assert fate_of_lanelet_2(read(beside_a_lane(f"urban {kind}"))) == fate


@pytest.mark.parametrize(
    ("kind", "users", "fate"),
    [
        ("urban", "bus taxi priorityVehicle", "closed"),
        ("urban", "truck car", "road"),
        ("busLane", "vehicle", "closed"),
        ("busLane", "bus car", "road"),
        ("border", "vehicle", "left out"),
        ("sidewalk", "vehicle", "road"),
    ],
)
def test_commonroad_users(read, kind, users, fate):
    assert fate_of_lanelet_2(read(beside_a_lane(kind, users))) == fate


@pytest.mark.parametrize(("subtype", "fate"), cases(LANELET2))
def test_lanelet2_subtypes(read, subtype, fate):
    a, b, c = ([(0, y), (50, y)] for y in (3, 0, -3))
    assert (
        fate_of_lanelet_2(read(lanelet2({1: (a, b, {}), 2: (b, c, {"subtype": subtype})}))) == fate
    )
