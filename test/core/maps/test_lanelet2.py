import numpy as np
import pytest
from map_files import lanelet2, lanelet2_of

from pdmpc_core.errors import InputError
from pdmpc_core.maps.lab import lab_road


def lane(begin, end, y=0.0, **tags):
    return [(begin, y + 3), (end, y + 3)], [(begin, y), (end, y)], tags


def as_metres(x, y):
    return f'lat="{y}" lon="{x}"/>'


def as_degrees(x, y):  # at 49° north, a degree is 111,210 m north and 73,172 m east
    return as_metres(8.4 + x / 73172, 49 + y / 111210)


def test_the_lab_map_keeps_its_links_through_a_file(read):
    lab = lab_road()
    road = read(lanelet2_of(lab))
    for number, own in lab.lanelets.items():
        assert road.lanelets[number].successors == own.successors
        assert road.lanelets[number].neighbours == own.neighbours


def test_degrees_are_projected_from_the_south_west_corner(read):
    road = read(lanelet2({1: lane(0, 400)}, as_degrees))
    np.testing.assert_allclose(road.bounds, (0, 0, 400, 3), atol=0.03)
    assert not road.warnings


def test_metres_stored_as_degrees_are_recognised_and_reported(read):
    text = lanelet2({1: lane(0, 40)}, as_metres)
    assert read(text).bounds == (0, 0, 40, 3)
    assert "map_coordinates" in read(text).warnings[0]
    assert not read(text, map_coordinates="metres").warnings
    assert read(text, map_coordinates="geographic").lane_width > 1e5


def test_coordinates_that_fit_no_convention_name_the_setting(read):
    with pytest.raises(InputError, match=r"ambiguous.*map_coordinates"):
        read(lanelet2({1: lane(0, 40)}, lambda x, y: as_metres(x / 1000, y / 1000)))


def test_a_node_without_the_chosen_coordinates_is_named(read):
    with pytest.raises(InputError, match="map:2: <node>: has no valid lat and lon"):
        read(lanelet2({1: lane(0, 40)}), map_coordinates="geographic")


@pytest.mark.parametrize("left_step", [1, -1])
@pytest.mark.parametrize("right_step", [1, -1])
def test_travel_keeps_the_left_bound_on_the_left(read, left_step, right_step):
    left, right = [(0, 3), (10, 3), (40, 3)][::left_step], [(0, 0), (40, 0)][::right_step]
    centre = read(lanelet2({1: (left, right, {})})).lanelets[1].centre
    np.testing.assert_allclose(centre, [(0, 1.5), (10, 1.5), (40, 1.5)])


def test_deleted_lanelets_and_those_that_are_not_roads_are_left_out(read):
    lanes = {1: lane(0, 9), 2: lane(9, 20), 3: lane(0, 9, -3, subtype="crosswalk")}
    road = read(lanelet2(lanes).replace('<relation id="2"', '<relation id="2" action="delete"'))
    assert list(road.lanelets) == [1]
    assert road.warnings == ("lanelets that are not roads are left out: 1 'crosswalk'",)


def test_a_road_for_cyclists_only_is_closed(read):
    lanes = {1: lane(0, 9), 2: lane(9, 20, **{"participant:bicycle": "yes"})}
    assert read(lanelet2(lanes)).closed == (2,)


def test_the_other_direction_of_a_two_way_lane_gets_a_free_id(read):
    road = read(lanelet2({1: lane(0, 9, one_way="no"), -1: lane(9, 20, one_way="false")}))
    there, back = road.lanelets[1], road.lanelets[road.lanelets[-1].twin]
    assert (there.successors, back.successors, len(road.lanelets)) == ((-1,), (there.twin,), 4)


def test_a_missing_way_and_a_gap_are_warned_of(read):
    text = lanelet2({1: lane(0, 9), 2: lane(9.5, 20), 3: lane(30, 40)})
    left_out, gap = read(text.replace('<way id="1000014"', '<way id="5"')).warnings
    assert "lanelet 3 is left out: its left bound, way 1000014" in left_out
    assert "lanelet 1: lanelet 2 begins near its end" in gap


def test_lanes_around_an_island_are_not_neighbours(read):
    north = [(0, 3), (10, 5), (20, 3)], [(0, 0), (10, 2), (20, 0)], {}
    assert not read(lanelet2({1: north, 2: lane(0, 20, -3)})).lanelets[1].neighbours
