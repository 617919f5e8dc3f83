import json
import math

import networkx as nx
import pytest
import shapely

from pdmpc_core.errors import InputError
from pdmpc_core.maps import load_map
from pdmpc_core.messages import Itinerary
from pdmpc_core.road.route import Routes
from pdmpc_core.routing.places import pose_on
from pdmpc_core.scenario import build_scenario
from pdmpc_core.settings import Settings, load_settings


def test_the_lab_map_lies_within_a_centimetre_of_the_labs_file(public_map):
    road, original = load_map(Settings()), public_map("cpm_lab_2020a.xml")
    assert set(road.lanelets) == set(original.lanelets)
    for number, theirs in original.lanelets.items():
        own = road.lanelets[number]
        assert (own.successors, own.neighbours) == (theirs.successors, theirs.neighbours)
        for bounds in ((own.left, theirs.left), (own.right, theirs.right)):
            assert shapely.hausdorff_distance(*map(shapely.LineString, bounds), densify=0.1) < 0.01


def test_the_lab_has_the_papers_loops_and_starts(reference_data):
    road = load_map(Settings())
    paper = json.loads((reference_data / "reference" / "routes.json").read_text())
    assert list(map(list, road.loops)) == list(paper["loops"].values())
    assert len(road.starts) == 40
    for number, (loop, lanelet) in enumerate(road.starts, 1):
        path = paper["paths"][str(number)]
        assert (loop + 1, lanelet) == (path["loop"], path["start_lanelet"])
        assert math.dist(pose_on(road.lanelets[lanelet], 0)[:2], path["start_pose"][:2]) < 0.001


@pytest.mark.parametrize(("rows", "columns"), [(1, 1), (1, 4), (3, 2)])
def test_in_a_grid_every_lane_leads_to_every_other(rows, columns):
    road = load_map(Settings(map=f"grid:{rows}x{columns}"))
    links = {number: own.successors + own.neighbours for number, own in road.lanelets.items()}
    assert all(own.successors for own in road.lanelets.values())
    assert nx.is_strongly_connected(nx.DiGraph(links))
    assert road.bounds == pytest.approx((0, 0, 3.4 * columns + 4, 3.4 * rows + 4), abs=1e-3)


@pytest.mark.parametrize("name", ["grid:", "grid:0x2", "grid:2", "grid:-1x2", "grid:9999x9999"])
def test_a_grid_needs_a_sensible_size(name):
    with pytest.raises(InputError, match=r"map: .*grid:"):
        load_map(Settings(map=name))


@pytest.mark.parametrize(("name", "flows"), [("junction", 12), ("roundabout", 12), ("Merge", 2)])
def test_a_passenger_car_can_drive_every_flow_of_a_full_size_map(name, flows):
    scenario = build_scenario(Settings(map=name))
    road, routes = scenario.road, Routes(scenario.corridors)
    links = nx.DiGraph({number: own.successors for number, own in road.lanelets.items()})
    assert scenario.profile.length == 4.5
    assert len(road.demand) == flows
    for flow in road.demand:
        assert {flow.origin, flow.destination} <= set(road.names.values())
        path = nx.shortest_path(links, *flow.origin, *flow.destination)
        assert routes[Itinerary(tuple(path), loop=False)].first_fault(0) is None


@pytest.mark.parametrize(
    ("name", "minor"),
    [("junction", "north south"), ("roundabout", "east north south west"), ("merge", "ramp")],
)
def test_minor_arms_give_way_before_they_reach_another_lane(name, minor):
    road = load_map(Settings(map=name))
    assert [(x.lanelet,) for x in road.stop_lines] == [road.names[f"{a}-in"] for a in minor.split()]
    for line in road.stop_lines:
        assert line.sign == "give-way"
        others = [x.centre for x in road.lanelets.values() if x.id not in _with_turns(road, line)]
        assert shapely.MultiLineString(others).distance(shapely.Point(line.ends.mean(axis=0))) > 3


def _with_turns(road, line):
    return line.lanelet, *road.lanelets[line.lanelet].successors


def test_only_model_maps_grow_for_f1tenth():
    grown = load_settings(None, {"map": "merge", "vehicle.profile": "f1tenth"})
    assert load_map(grown).lane_width == pytest.approx(3.2)
