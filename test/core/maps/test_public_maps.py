"""Public files, against a plain scan of each and against the libraries of their formats."""

import numpy as np
import pytest
import shapely

COMMONROAD = {
    "cpm_lab_2020a.xml": (104, 4.4, 3.9),
    "cpm_lab_2018b_two_problems.xml": (168, 4.4, 3.9),
    "DEU_A9-3_1_T-1.xml": (32, 2289, 111.4),
    "USA_Peach-4_8_T-1.xml": (79, 143.1, 152.8),
    "ARG_Carcarana-4_5_T-1.xml": (368, 725.5, 645.4),
}
SCANNED = COMMONROAD | {
    "cpm_lab_reduced.osm": (128, 4.4, 3.9),
    "lanelet2_mapping_example.osm": (345, 3353.5, 1041.2),
    "autoware_local_only.osm": (3, 128, 21.2),
}


@pytest.mark.parametrize("name", SCANNED)
def test_count_and_extent(public_map, name):
    road = public_map(name)
    x0, y0, x1, y1 = road.bounds
    count = sum(not lanelet.is_reverse for lanelet in road.lanelets.values())
    assert count == SCANNED[name][0]
    assert (x1 - x0, y1 - y0) == pytest.approx(SCANNED[name][1:], rel=0.002, abs=0.05)


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("name", [name for name in COMMONROAD if "2018b" not in name])
def test_commonroad_io_reads_the_same(public_map, reference_data, name):
    """The library cannot open the lab's 2018b file, which has no `tags`."""
    library = pytest.importorskip("commonroad.common.file_reader")
    road, reader = public_map(name), library.CommonRoadFileReader(reference_data / "maps" / name)
    theirs = reader.open_lanelet_network().lanelets
    assert set(road.lanelets) == {other.lanelet_id for other in theirs}
    for other in theirs:
        own = road.lanelets[other.lanelet_id]
        assert set(own.successors) == set(other.successor)
        assert own.left_neighbour == (other.adj_left if other.adj_left_same_direction else None)
        assert own.right_neighbour == (other.adj_right if other.adj_right_same_direction else None)
        lines = shapely.LineString(own.centre), shapely.LineString(other.center_vertices)
        assert shapely.hausdorff_distance(*lines) < 1e-5
    if name.startswith(("USA", "ARG")):  # the others have no traffic with exact states
        scenario, _ = reader.open()
        assert len(road.traffic) == len(scenario.dynamic_obstacles)
        for car in road.traffic:
            last = scenario.obstacle_by_id(car.id).prediction.trajectory.final_state
            expected = last.time_step * scenario.dt, *last.position, last.velocity
            np.testing.assert_allclose(car.states[-1, [0, 1, 2, 4]], expected)


def test_lanelet2_reads_the_same(public_map, reference_data):
    library = pytest.importorskip("lanelet2")
    name = "lanelet2_mapping_example.osm"
    road = public_map(name)
    projector = library.projection.LocalCartesianProjector(library.io.Origin(49.005, 8.43))
    theirs = library.io.load(str(reference_data / "maps" / name), projector)
    traffic = library.traffic_rules
    rules = traffic.create(traffic.Locations.Germany, traffic.Participants.Vehicle)
    graph = library.routing.RoutingGraph(theirs, rules)
    passable = [
        way for one in theirs.laneletLayer for way in (one, one.invert()) if rules.canPass(way)
    ]

    def number(way):
        return -way.id if way.inverted() else way.id

    closed = {*road.closed, *(road.lanelets[n].twin for n in road.closed)}
    assert set(road.lanelets) - closed == set(map(number, passable))
    for other in passable:
        own = road.lanelets[number(other)]
        assert set(own.successors) - closed == set(map(number, graph.following(other)))
        first, *_, last = other.leftBound
        step = last.x - first.x, last.y - first.y
        np.testing.assert_allclose(own.left[-1] - own.left[0], step, atol=0.05)
