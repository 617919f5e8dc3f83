"""Centre lines that a map draws, and bounds that are one node."""

import json

import numpy as np
import pytest
from driving import Fleet
from map_files import lanelet2

from pdmpc_core.maps import road_from_json, road_to_json

SWERVE = [(40, 0), (55, -2), (85, -2), (100, 0)]


def street(centres, **tags):
    """Three lanelets in a row, 7 m wide."""
    ends = {1: (0, 40), 2: (40, 100), 3: (100, 140)}
    lanes = {n: ([(a, 3.5), (b, 3.5)], [(a, -3.5), (b, -3.5)], tags) for n, (a, b) in ends.items()}
    return lanelet2(lanes, centres=centres)


def aside(lanelet, *xs):
    return np.interp(xs, *lanelet.centre.T).round(2).tolist()


def driven(text, tmp_path):
    (tmp_path / "map.osm").write_text(text)
    fleet = Fleet(map=str(tmp_path / "map.osm"), fleet=[{"id": 1, "start": 1, "goal": 3}])
    fleet.drive(25)
    assert fleet.events("arrived")
    return np.vstack([s.motion.reshape(-1, 4) for s in fleet.messages if hasattr(s, "motion")])


@pytest.mark.parametrize("line", [SWERVE, [(40, -2), (100, -2)]], ids=["meeting", "jumping"])
def test_a_car_follows_the_centre_line_of_the_map(line, tmp_path):
    x, y, *_ = driven(street({2: line}), tmp_path).T
    assert np.interp([20, 70, 125], x, y) == pytest.approx([0, -2, 0], abs=0.25)


@pytest.mark.parametrize("step", [1, -1])
def test_it_is_read_as_drawn_in_either_direction(read, step):
    road = read(street({2: SWERVE[::step]}, one_way="no"))
    assert aside(road.lanelets[2], 40, 60, 80, 100) == [0, -2, -2, 0]
    np.testing.assert_allclose(road.lanelets[-2].centre, road.lanelets[2].centre[::-1], atol=1e-6)
    assert (road.lanelets[2].width, road.lanelets[1].successors, road.warnings) == (7, (2,), ())


def test_lines_that_meet_stay_and_others_lead_to_the_middle(read):
    road = read(street({1: [(0, -2), (40, -2)], 2: [(40, -2), (100, -2)]}))
    assert aside(road.lanelets[1], 0, 40) == [-2, -2]
    assert aside(road.lanelets[2], 40, 80, 92, 100) == [-2, -2, -1, 0]


def test_a_line_may_cover_a_part_of_its_lanelet(read):
    road = read(street({2: [(55, 1), (85, 1)]}))
    assert aside(road.lanelets[2], 45, 55, 70, 85, 95) == [0, 0, 1, 0, 0]


@pytest.mark.parametrize("line", [[(40, 30), (100, 30)], [(70, 1)], []])
def test_a_line_that_is_none_is_named_and_loses_no_lanelet(read, line):
    road = read(street({2: line}))
    assert aside(road.lanelets[2], 70) == [0]
    assert [text.split(":")[0] for text in road.warnings] == ["lanelet 2 is driven in its middle"]


def test_it_is_scaled_and_stored(read):
    road = road_from_json(road_to_json(read(street({2: SWERVE}), map_scale=0.5)))
    assert aside(road.lanelets[2], 35) == [-1]


def test_a_stored_road_of_version_2_is_read(read):
    road = read(street({}, speed_limit=36))
    content = json.loads(road_to_json(road)) | {"version": 2}
    for lanelet in content["lanelets"]:
        del lanelet["own_centre"]
    assert road_to_json(road_from_json(json.dumps(content))) == road_to_json(road)


@pytest.mark.parametrize("turn", [1, -1], ids=["right", "left"])
def test_the_inner_bound_of_a_corner_may_be_one_node(read, turn, tmp_path):
    arc = [(7 * np.sin(a), 7 * np.cos(a)) for a in np.linspace(0, np.pi / 2, 10)]
    sides = {
        1: ([(-40, 7), (0, 7)], [(-40, 0), (0, 0)]),
        2: (arc[::turn], [(0, 0)]),
        3: ([(7, 0), (7, -40)], [(0, 0), (0, -40)]),
    }
    text = lanelet2(
        {n: (*[[(x, turn * y) for x, y in b] for b in s[::turn]], {}) for n, s in sides.items()}
    )
    road = read(text)
    assert [own.successors for own in road.lanelets.values()] == [(2,), (3,), ()]
    assert driven(text, tmp_path)[-1, :2] == pytest.approx((3.5, -36 * turn), abs=3)
