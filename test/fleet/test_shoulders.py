import pytest
import shapely
from driving import Fleet, scenario_of
from map_files import commonroad, lanelet2, straight

from pdmpc import simulate
from pdmpc_core.errors import InputError
from pdmpc_core.maps import load_map
from pdmpc_core.messages import FleetState
from pdmpc_core.road.route_book import RouteName
from pdmpc_core.settings import Settings

LENGTH = 60  # m, of each lanelet


def stretch(index, low, high, **tags):
    ends = LENGTH * index, LENGTH * (index + 1)
    return [(x, high) for x in ends], [(x, low) for x in ends], tags


@pytest.fixture
def road(tmp_path):
    """Lanes 1 to 5 in a row above y = 0, and below them the shoulders 11 to 15."""
    lanes = {1 + k: stretch(k, 0, 3.5) for k in range(5)}
    lanes |= {11 + k: stretch(k, -3, 0, subtype="emergency_lane") for k in range(5)}
    (tmp_path / "road.osm").write_text(lanelet2(lanes))
    return str(tmp_path / "road.osm")


def test_a_vehicle_pulls_out_from_a_shoulder(tmp_path):
    lanes = {101: stretch(0, 0, 3.5), 102: stretch(0, -3, 0, subtype="road_shoulder")}
    (tmp_path / "a.osm").write_text(lanelet2(lanes))
    fleet = [{"id": 1, "start": 102, "goal": 101}]
    summary = simulate(map=str(tmp_path / "a.osm"), fleet=fleet, duration=30)
    assert (summary.arrived, summary.off_road) == (1, 0)


@pytest.mark.parametrize("kind", ["shoulder", "parking"])
def test_commonroad_tells_a_shoulder_by_its_type(tmp_path, kind):
    beside = straight(2, 0, 90, f"<laneletType>{kind}</laneletType>", y=-3.5)
    (tmp_path / "a.xml").write_text(commonroad(straight(1, 0, 90), beside))
    lanelets = load_map(Settings(map=str(tmp_path / "a.xml"))).lanelets
    assert [lanelet.shoulder for lanelet in lanelets.values()] == [False, True]


def test_from_shoulder_to_shoulder_a_vehicle_takes_the_lane(road):
    fleet = Fleet(map=road, fleet=[{"id": 1, "start": 11, "goal": [290, -1.5]}])
    fleet.drive(55)
    places = [s.vehicles[0].plan.pose[:2] for s in fleet.all(FleetState)]
    assert min(y for x, y in places if 60 < x < 240) > 1
    assert places[-1] == pytest.approx((290, -1.5), abs=3.5)
    assert places[-1][1] < -0.5


def test_without_a_goal_it_leaves_the_shoulder_too(road):
    scenario = scenario_of(map=road, fleet=[{"id": 1, "start": 11}])
    assert scenario.itineraries[0].lanelets == (11, 1, 2, 3, 4, 5)


@pytest.mark.parametrize("x", [80, 62])  # the second is just inside its lanelet
def test_commands_park_a_vehicle_on_a_shoulder_and_fetch_it_back(road, x):
    fleet = Fleet(map=road, fleet=[{"id": 1, "start": 1}])
    fleet.drive(1)
    for goal in ([x, -1.5], [160, 1.75]):
        fleet.tell("goal", vehicle=1, place=goal)
        fleet.drive(22)
        x, y, _ = fleet.states[1].plan.pose
        assert (x, y) == (pytest.approx(goal[0], abs=4), pytest.approx(goal[1], abs=1))


def test_nothing_that_is_drawn_uses_a_shoulder(road):
    scenario = scenario_of(map=road, vehicles=12)
    assert max(max(itinerary.lanelets) for itinerary in scenario.itineraries) == 5
    assert min(mission.start[1] for mission in scenario.missions.values()) > 1


def test_those_who_pass_keep_off_it_even_when_their_lane_is_blocked(road):
    blocked = {"map": road, "obstacles": [{"x": 85, "y": 1.75}]}
    fleet = Fleet(fleet=[{"id": 1, "route": [2, 3, 4]}], **blocked)
    assert shapely.bounds(fleet.scenario.route(RouteName(0)).surface)[1] > -0.1
    fleet.drive(10)
    assert fleet.motion()[0, :, 0].max() < 85
    with pytest.raises(InputError, match="vehicle 1"):
        scenario_of(fleet=[{"id": 1, "start": 1, "goal": 5}], **blocked)
