import numpy as np
import pytest
import shapely
from map_files import commonroad, lanelet, point, straight

from pdmpc_core.errors import InputError
from pdmpc_core.maps import road_from_json, road_to_json

STREET = straight(1, 0, 50, '<successor ref="2"/>'), straight(2, 50, 100)
BOX = "<shape><rectangle><length>4</length><width>2</width></rectangle></shape>"


def state(step, position, more="", tag="state"):
    time = f"<time><exact>{step}</exact></time>"
    return f"<{tag}><position>{position}</position>{time}{more}</{tag}>"


def recorded_car():
    area = "<circle><radius>1</radius><center><x>11</x><y>0</y></center></circle>"
    speed = "<velocity><intervalStart>8</intervalStart><intervalEnd>9</intervalEnd></velocity>"
    return (
        f'<obstacle id="7"><role>dynamic</role>{BOX}{state(0, point(10, 0), tag="initialState")}'
        f"<trajectory>{state(1, area, speed)}</trajectory></obstacle>"
    )


def problem():
    start = state(0, point(5, 0), tag="initialState")
    goal = state(9, '<lanelet ref="2"/>', tag="goalState")
    return f'<planningProblem id="3">{start}{goal}</planningProblem>'


def test_broken_links_are_dropped_with_a_warning(read):
    links = '<successor ref="9"/><successor ref="2"/><adjacentLeft ref="8" drivingDir="same"/>'
    road = read(commonroad(straight(1, 0, 50, links), straight(2, 70, 100)))
    assert (road.lanelets[1].successors, road.lanelets[1].neighbours) == ((), ())
    for part in ("successor 9 does not exist", "neighbour 8 does not", "2 begins 20 m from"):
        assert part in " ".join(road.warnings)


def test_a_predecessor_alone_makes_a_link(read):
    road = read(commonroad(straight(1, 0, 50), straight(2, 50, 90, '<predecessor ref="1"/>')))
    assert road.lanelets[1].successors == (2,)


def test_a_sidewalk_is_not_a_road(read):
    walk = straight(3, 0, 50, "<laneletType>sidewalk</laneletType>", y=-3.5)
    beside = straight(1, 0, 50, '<adjacentRight ref="3" drivingDir="same"/>')
    road = read(commonroad(beside, walk))
    assert (list(road.lanelets), road.lanelets[1].neighbours, len(road.warnings)) == ([1], (), 1)


def test_two_way_lanes_connect_in_both_directions(read):
    both = "<userBidirectional>car</userBidirectional>"
    road = read(
        commonroad(straight(1, 0, 9, '<successor ref="2"/>' + both), straight(2, 9, 20, both))
    )
    links = {number: own.successors for number, own in road.lanelets.items()}
    assert links == {1: (2,), 2: (), -2: (-1,), -1: ()}


@pytest.mark.parametrize(
    ("left", "right"),
    [
        ([(0, 2), (9, 2), (9, 2), (20, 2)], [(0, 0), (9, 0), (9, 0), (20, 0)]),
        ([(0, 2), (9, 2), (20, 2)], [(0, 0), (20, 0)]),
        ([(0, 2), (9, 2), (20, 2)], [(20, 0), (9, 0), (0, 0)]),
        ([(0, 0), (9, 0), (20, 0)], [(0, 2), (9, 2), (20, 2)]),
    ],
    ids=["repeated", "unequal", "opposed", "swapped"],
)
def test_untidy_bounds_are_mended(read, left, right):
    own = read(commonroad(lanelet(1, left, right))).lanelets[1]
    np.testing.assert_allclose(own.left, [(0, 2), (9, 2), (20, 2)])
    np.testing.assert_allclose(own.right, [(0, 0), (9, 0), (20, 0)])


def test_a_concave_obstacle_becomes_convex_parts_at_its_pose(read):
    corners = "".join(point(*p) for p in [(0, 0), (3, 0), (3, 3), (0, 3), (2, 1.5)])
    place = state(0, point(10, 20), tag="initialState")
    body = f"<shape><polygon>{corners}</polygon></shape>"
    road = read(commonroad(*STREET, f'<staticObstacle id="5">{body}{place}</staticObstacle>'))
    parts = [shapely.Polygon(part).convex_hull for part in road.obstacles]
    assert shapely.union_all(parts).area == pytest.approx(6)
    assert shapely.union_all(parts).bounds == (10, 20, 13, 23)


def test_uncertain_and_missing_states_are_filled_in(read):
    text = commonroad(*STREET, recorded_car())
    (car,) = read(text).traffic
    assert (car.length, car.width) == (6, 4)
    np.testing.assert_allclose(car.states, [[0, 10, 0, 0, 10], [0.1, 11, 0, 0, 8.5]], atol=1e-9)
    assert not read(text, recorded_traffic=False).traffic


def test_a_road_survives_being_stored(read):
    road = read(commonroad(*STREET, recorded_car(), problem()))
    stored = road_from_json(road_to_json(road))
    assert road_to_json(stored) == road_to_json(road)
    assert (stored.problems[0].start, stored.problems[0].goal_lanelets) == ((5, 0, 0), (2,))
    assert (stored.lanelets[1].successors, stored.lanelets[1].length) == ((2,), 50)


@pytest.mark.parametrize("text", ["", "[]", '{"version": 1}', '{"version": 4}'])
def test_a_damaged_stored_road_is_refused(text):
    with pytest.raises(InputError, match="cannot read the stored map"):
        road_from_json(text)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("<html/>", "not a CommonRoad .* or Lanelet2"),
        (commonroad(), "holds no lanelets"),
        (commonroad(STREET[0], STREET[0]), "map:3: <lanelet>: the id 1 is used twice"),
        (commonroad(STREET[0].replace("50.000000", "50,0")), "map:2: <x>: .* not '50,0'"),
        (commonroad(STREET[0].replace("50.000000", "NaN")), "map:2: <x>: expected a number"),
        (commonroad('<lanelet id="1"/>'), "<leftBound> is missing"),
        (commonroad(lanelet(1, [(0, 0)], [(0, 1)])), "needs at least 2 points"),
    ],
    ids=lambda text: text[:20],
)
def test_a_broken_file_is_named_with_cause_and_place(read, text, message):
    with pytest.raises(InputError, match=message) as caught:
        read(text)
    assert "my map" in str(caught.value)
