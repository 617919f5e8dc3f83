import pytest
import yaml
from line_maps import josm, nav2, rmf, rmf_level

from pdmpc_core.errors import InputError
from pdmpc_core.maps import road_from_json, road_to_json

LINE = [(0, 0, "Dock"), (4, 0, "door")]
PLACES = {"Dock": (0, 0), "door": (4, 0)}


@pytest.mark.parametrize(
    ("text", "width"),
    [(rmf(LINE), 0.5), (nav2(LINE), 0.5), (josm((LINE, {"oneway": "no"})), 0.2)],
    ids=["rmf", "nav2", "josm"],
)
def test_each_format_gives_a_two_way_lane_and_its_places(read, text, width):
    road = read(text)
    assert {n: x.twin for n, x in road.lanelets.items()} == {1: -1, -1: 1}
    assert road.lanelets[-1].is_reverse
    assert road.lane_width == pytest.approx(width)
    assert road.places == {name: pytest.approx(xy, abs=1e-5) for name, xy in PLACES.items()}
    assert road_from_json(road_to_json(road)).places == road.places
    assert not road.warnings


@pytest.mark.parametrize(
    "text", [rmf(LINE, width=0.7), nav2(LINE, width=0.7), josm((LINE, {"width": "0.7 m"}))]
)
def test_the_width_is_the_files_unless_it_is_set(read, text):
    assert read(text).lane_width == pytest.approx(0.7)
    assert read(text, lane_width=0.3).lane_width == pytest.approx(0.3)
    assert read(text, map_scale=0.5).lane_width == pytest.approx(0.35)
    halved = read(text, lane_width=0.3, map_scale=0.5)
    assert (halved.lane_width, *halved.places["door"]) == pytest.approx((0.3, 2, 0), abs=1e-5)


def test_each_direction_has_its_own_speed_limit(read):
    level = rmf_level(LINE, speed_limit=0)
    level["lanes"][1][2]["speed_limit"] = 0.3
    road = read(yaml.safe_dump({"levels": {"L1": level}}))
    assert [road.lanelets[n].speed_limit for n in (1, -1)] == [None, 0.3]


def test_nav2_has_limits_in_two_units(read):
    assert read(nav2(LINE, abs_speed_limit=0.4)).lanelets[1].speed_limit == 0.4
    road = read(nav2(LINE, speed_limit=85))
    assert road.lanelets[1].speed_limit is None
    assert "per cent" in road.warnings[0]


def test_one_of_several_levels_is_chosen(read):
    levels = {"L1": rmf_level(LINE), "L2": rmf_level([(0, 0, "up"), (0, 3)]), "roof": rmf_level()}
    text = yaml.safe_dump({"levels": levels})
    with pytest.raises(InputError, match=r"set map_level to one of L1, L2$"):
        read(text)
    with pytest.raises(InputError, match="has lanes on L1, L2, not on 'roof'"):
        read(text, map_level="roof")
    assert list(read(text, map_level="l2").places) == ["up"]


def test_a_drawing_keeps_its_ids_and_directions(read):
    first, second = [(0, 0), (2, 0)], [(2, 3), (2, 0)]
    frame = [(0, 1), (1, 1)], {}
    road = read(josm((first, {"lanes": 7}), (second, {"lanes": 3, "oneway": -1}), frame))
    assert {n: x.successors for n, x in road.lanelets.items()} == {7: (8,), 8: (3,), 3: ()}
    assert road.warnings == ("ways without a `lanes` tag are left out (1)",)


def test_a_drawing_can_be_read_as_it_lies_on_the_earth(read):
    places = read(josm((LINE, {})), map_coordinates="geographic").places
    assert places["door"] == pytest.approx((0, 4.45), abs=0.01)


@pytest.mark.parametrize(("beyond", "turns"), [([], 2), ([(2, 4)], 0)])
def test_ways_join_at_a_node_only_if_one_ends_there(read, beyond, turns):
    ways = [(0, 2), (2, 2), (4, 2)], [(2, 0), (2, 2), *beyond]
    road = read(josm(*((way, {}) for way in ways)))
    assert sum(len(x.successors) for x in road.lanelets.values()) == 2 * turns


def test_places_that_cannot_be_used_are_warned_of(read):
    road = read(rmf([(0, 0, "a"), (4, 0, "a")], [(2, 2, "far")]))
    assert road.places == {"a": (0, 0)}
    assert road.warnings == (
        "two places are called 'a'; it means (0.00, 0.00)",
        "the place 'far' is on no lane, and is left out",
    )


def _level(vertices, lanes):
    return f"levels:\n  L1:\n    vertices: {vertices}\n    lanes: {lanes}\n"


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (_level("[[0, 0], [1, 0]]", "[[0, 2]]"), ":4: a lane names vertex 2, but its level has 2"),
        (_level("[[0, 0], [1, 0]]", "[[0, -1]]"), "names vertex -1"),
        (_level("[[0, 0], [.nan, 0]]", "[[0, 1]]"), ":3: expected a number"),
        (_level("[[0], [1, 0]]", "[[0, 1]]"), ":3: expected a vertex as"),
        (_level("[[0, 0], [1, 0]]", "7"), ":4: lanes: expected a list"),
        (_level("[[0, 0], [1, 0]]", "[]"), "holds no lanes"),
        (_level("[[0, 0], [1, 0]]", "[[0, 0], [1, 1]]"), "holds no lanes"),
        (_level("[]", "[]") + "    elevation: 0", "building_map_generator nav '.*my map'"),
        (rmf(LINE, speed_limit=-1), "speed_limit: expected a number from 0 on"),
        (rmf(LINE, width=0.08), "0.08 m wide, and vehicles 0.1 m; set it to 0.2"),
        ("vehicles: 3\nlevels: 4\n", ":2: not an Open-RMF navigation graph"),
        ("image: depot.pgm\nresolution: 0.05\n", "an occupancy grid"),
        (nav2(LINE)[:-3], r":\d+: not valid JSON"),
        ('[{"features": []}]', "not a Nav2 route graph"),
        (nav2(LINE).replace('"endid": 11', '"endid": 5'), r"features\[2\]: endid: no node has"),
        (nav2(LINE).replace('"startid"', '"from"'), "needs startid and endid"),
        (nav2(LINE).replace('"id": 11', '"id": 10'), "the id 10 is used twice"),
        (nav2(LINE).replace('"id": 11', '"id": 11, "frame": "odom"'), "frames: map, odom"),
        (nav2([(6.08, 50.7), (6.081, 50.7)]), "span 0.001 m.*read as metres"),
        (nav2(*([(0, 0), (9, k)] for k in range(33))), "more than 32 lanes meet"),
        (josm((LINE, {})).replace("ref='-2'", "ref='5'"), ":4: <way>: its node 5 does not exist"),
        (josm((LINE, {})).replace("lat=", "lot="), ":2: <node>: has no valid lat and lon"),
        (josm((LINE, {"width": "wide"})), ":4: <way>: width: expected a number"),
        (josm((LINE, {"highway": "service", "lanes": 2})), "plain OpenStreetMap"),
        (josm((LINE, {"type": "line_thin"})), "holds no lanelets"),
    ],
    ids=lambda value: value[-30:],
)
def test_a_bad_file_is_refused_with_its_cause(read, text, message):
    with pytest.raises(InputError, match=message):
        read(text)
