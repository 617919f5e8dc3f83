"""Lights, stop lines, signs and markings as the readers find them."""

from itertools import product

import numpy as np
import pytest
import shapely
from map_files import commonroad, curve, lanelet, straight
from rule_maps import (
    fork,
    light,
    marked,
    members,
    refs,
    regulated,
    regulation,
    sign,
    stop_line,
    tagged,
    way,
)

from pdmpc_core.maps import road_from_json, road_to_json
from pdmpc_core.messages.traffic import Colour
from pdmpc_core.road.rules import Light

OFF, GREEN, YELLOW, RED = Colour
LIT = refs("trafficLightRef", 7)


def lines(road):
    """Each as its lanelet, x, light, sign and `onward`."""
    return {
        (x.lanelet, round(x.ends[:, 0].mean(), 2), x.light, x.sign, x.onward)
        for x in road.stop_lines
    }


def test_a_cycle_is_in_seconds_and_red_with_yellow_is_red(read):
    cycle = ("red", 50), ("redYellow", 10), ("green", 100), ("yellow", 0), ("inactive", 5)
    road = read(commonroad(straight(1, 0, 50, LIT), light(7, cycle, offset=25)))
    assert road.lights == (Light(7, ((RED, 6), (GREEN, 10), (OFF, 0.5)), 2.5),)
    assert road.stop_lines[0].ends.tolist() == [[50, 1.75], [50, -1.75]]
    stored = road_from_json(road_to_json(road))
    assert (stored.lights, lines(stored)) == (road.lights, {(1, 50, 7, "", ())})


@pytest.mark.parametrize("word", ["false", "0"])
def test_a_light_that_is_not_active_is_off(read, word):
    road = read(commonroad(straight(1, 0, 50, LIT), light(7, more=f"<active>{word}</active>")))
    assert road.lights[0].cycle == ((OFF, 20),)


def directed(number, direction, **more):
    return light(number, more=f"<direction>{direction}</direction>", **more)


@pytest.mark.parametrize(
    ("direction", "onward"),
    [("left", (2,)), ("straightRight", (3, 4)), ("leftRight", (2, 4)), ("all", ())],
)
def test_a_light_binds_the_turns_of_its_direction(read, direction, onward):
    assert lines(read(fork(LIT, directed(7, direction)))) == {(1, 0, 7, "", onward)}


def test_an_intersection_tells_the_turns_better_than_their_shapes(read):
    told = refs("successorsLeft", 3) + refs("successorsStraight", 2)
    crossing = f'<intersection id="9"><incoming id="8">{told}</incoming></intersection>'
    assert lines(read(fork(LIT, directed(7, "left"), crossing))) == {(1, 0, 7, "", (3,))}


def test_a_sign_on_a_lanelet_within_an_intersection_stands_before_it(read):
    told = refs("incomingLanelet", 1) + refs("successorsStraight", 3)
    crossing = f'<intersection id="9"><incoming id="8">{told}</incoming></intersection>'
    text = fork("", sign(5, "205"), crossing)
    text = text.replace('<lanelet id="3">', '<lanelet id="3">' + refs("trafficSignRef", 5))
    assert lines(read(text)) == {(1, 0, None, "give-way", (3,))}


def test_an_arrow_goes_before_the_main_light_unless_it_is_never_red(read):
    arrow = directed(9, "right", cycle=(("green", 50), ("inactive", 50)))
    road = read(fork(refs("trafficLightRef", 7, 8, 9), light(7), directed(8, "left"), arrow))
    assert lines(road) == {(1, 0, 8, "", (2,)), (1, 0, 7, "", (3, 4))}
    assert road.warnings == ("lights that rule no lane are left out: 9",)


@pytest.mark.filterwarnings("ignore")
def test_each_stop_and_give_way_sign_of_commonroad_io_is_known(read):
    library = pytest.importorskip("commonroad.scenario.traffic_sign")
    meanings = {"STOP": "stop", "STOP_4_WAY": "stop", "YIELD": "give-way"}
    codes = {
        (code.value, meanings.get(code.name, ""))
        for country in library.TrafficSignIDCountries.values()
        for code in country
    }
    numbered = dict(enumerate(sorted(codes), 1))
    lanes = [straight(n, 0, 9, refs("trafficSignRef", n), 4 * n) for n in numbered]
    road = read(commonroad(*lanes, *(sign(n, code) for n, (code, _) in numbered.items())))
    expected = {n: meaning for n, (_, meaning) in numbered.items() if meaning}
    assert {x.lanelet: x.sign for x in road.stop_lines} == expected and len(expected) >= 7


@pytest.mark.parametrize(
    ("x", "expected"),
    [(20, (1, 20)), (50, (1, 50)), (70, (2, 70)), (100.1, (2, 100)), (120, (3, 120))],
)
def test_a_stop_line_is_of_the_lanelet_that_it_lies_on_or_ends(read, x, expected):
    rules = stop_line(x, LIT + refs("trafficSignRef", 5)) + refs("successor", 3)
    lanes = straight(1, 0, 50, refs("successor", 2)), straight(2, 50, 100, rules)
    road = read(commonroad(*lanes, straight(3, 100, 150), light(7), sign(5, "206")))
    assert lines(road) == {(*expected, 7, "stop", ())} and not road.warnings
    assert sorted(road.stop_lines[0].ends[:, 1]) == pytest.approx([-1.75, 1.75])


def test_what_is_broken_in_commonroad_gives_a_warning(read):
    lanes = [
        straight(1, 0, 50, refs("trafficLightRef", 6) + refs("trafficSignRef", 5)),
        marked(straight(2, 0, 50, stop_line(900, LIT), y=20), left="wavy"),
        straight(3, 0, 50, stop_line(10, refs("trafficLightRef", 8), ys=[40]), y=40),
    ]
    road = read(commonroad(*lanes, light(7), light(8, [("blue", 5)])))
    assert lines(road) == {(2, 50, 7, "", ()), (3, 50, 8, "", ())} and not road.lights[1].cycle
    said = "light 6 does not", "sign 5 does not", "end of lanelet 2", "'blue'", "<stopLine>", "wavy"
    assert [sum(text in warning for warning in road.warnings) for text in said] == [1] * 6


@pytest.mark.parametrize(
    ("marking", "left", "right"),
    [
        *((word, True, True) for word in ("solid", "solid_solid", "broad_solid")),
        *((word, False, False) for word in ("dashed", "broad_dashed", "no_marking", "unknown")),
        ("solid_dashed", False, True),
        ("dashed_solid", True, False),
    ],
)
def test_the_nearer_half_of_a_marking_counts(read, marking, left, right):
    both_ways = "<userBidirectional>car</userBidirectional>"
    road = read(commonroad(marked(straight(1, 0, 50, both_ways), marking, marking)))
    own, twin = road.lanelets[1], road.lanelets[-1]
    assert (own.left_solid, own.right_solid) == (twin.right_solid, twin.left_solid) == (left, right)


def test_swapped_bounds_keep_their_markings(read):
    swapped = lanelet(1, [(0, 0), (9, 0)], [(0, 3), (9, 3)])
    own = read(commonroad(marked(swapped, left="solid"))).lanelets[1]
    assert (own.left_solid, own.right_solid) == (False, True)


@pytest.mark.filterwarnings("ignore")
def test_commonroad_io_has_the_same_lights_lines_and_markings(public_map, reference_data):
    library = pytest.importorskip("commonroad.common.file_reader")
    name = "USA_Peach-4_8_T-1.xml"
    road = public_map(name)
    theirs = library.CommonRoadFileReader(reference_data / "maps" / name).open_lanelet_network()
    assert len(road.lights) == len(theirs.traffic_lights) == 4
    for own, step in product(road.lights, range(0, 2000, 10)):
        ends = np.cumsum([seconds for _, seconds in own.cycle])
        index = ends.searchsorted(((step + 0.5) / 10 - own.offset) % ends[-1])
        state = theirs.find_traffic_light_by_id(own.id).get_state_at_time_step(step)
        assert Colour(own.cycle[index][0]).name == state.name
    stops = {x.lanelet_id: x.stop_line for x in theirs.lanelets if x.stop_line}
    assert {x.lanelet: {x.light} for x in road.stop_lines} == {
        number: line.traffic_light_ref for number, line in stops.items()
    }
    for line in road.stop_lines:
        np.testing.assert_allclose(line.ends, [stops[line.lanelet].start, stops[line.lanelet].end])
    for other in theirs.lanelets:
        own = road.lanelets[other.lanelet_id]
        markings = other.line_marking_left_vertices, other.line_marking_right_vertices
        assert [own.left_solid, own.right_solid] == ["solid" in x.value for x in markings]


def east(begin, end, y=0.0, **tags):
    return [(begin, y + 1.75), (end, y + 1.75)], [(begin, y - 1.75), (end, y - 1.75)], tags


def drawn(number, x, ys=(-9, 9), **more):
    return way(number, [(x, y) for y in ys], **more)


def shown(number, code):
    return way(number, [(0, 20), (1, 20)], type="traffic_sign", subtype=code)


ROAD = {1: east(0, 50), 2: east(50, 100)}


@pytest.mark.parametrize(
    ("rule", "expected"),
    [
        (regulation(7, "traffic_light"), (1, 50, 7, "")),
        (regulation(7, "traffic_light", ref_line=[30]), (1, 40, 7, "")),
        (regulation(7, "traffic_light", ref_line=[31]), (2, 60, 7, "")),
        (regulation(7, "right_of_way", yield_=[2]), (2, 100, None, "give-way")),
        (regulation(7, "right_of_way", yield_=[2], ref_line=[30]), (1, 40, None, "give-way")),
        (regulation(7, "right_of_way", yield_=[1], refers=[40]), (1, 50, None, "stop")),
        (regulation(7, "all_way_stop", yield_=[1], ref_line=[32, 30]), (1, 40, None, "stop")),
        (regulation(7, "traffic_sign", refers=[40], ref_line=[30]), (1, 40, None, "stop")),
        (regulation(7, "traffic_sign", refers=[41]), (1, 50, None, "give-way")),
        (regulation(7, "traffic_sign", tagged(sign_type="stop_sign")), (1, 50, None, "stop")),
        (regulation(7, "traffic_sign", refers=[42]), None),
        (regulation(7, "traffic_light", tagged(dynamic="yes")), None),
    ],
    ids=range(12),
)
def test_regulatory_elements(read, rule, expected):
    ways = drawn(30, 40), drawn(31, 60), drawn(32, 45, (3, 9))
    signs = shown(40, "usR1-1"), shown(41, "de205"), shown(42, "de301")
    road = read(regulated(ROAD, {1: [7]}, *ways, *signs, rule))
    assert lines(road) == ({(*expected, ())} if expected else set())
    assert road.lights == ((Light(7),) if expected and expected[2] else ())


def test_the_turns_of_autoware_wait_before_the_junction_each_for_its_light(read):
    left = *curve((50 + 0j, 0), (65 + 15j, 1.57), 3.5), {"turn_direction": "left"}
    lanes = {1: east(0, 50), 2: east(50, 80, turn_direction="straight"), 3: left}
    rules = [
        regulation(7, "traffic_light", ref_line=[30]),
        regulation(8, "traffic_light", ref_line=[30]),
        regulation(9, "right_of_way", yield_=[3]),
    ]
    road = read(regulated(lanes, {2: [7, 9], 3: [8]}, drawn(30, 46), *rules))
    assert lines(road) == {(1, 46, 7, "", (2,)), (1, 46, 8, "give-way", (3,))}
    assert lines(read(regulated(lanes, {2: [9]}, rules[2]))) == {(1, 50, None, "give-way", (3,))}


@pytest.mark.parametrize(("x", "number"), [(45, 1), (5, -1)])
def test_a_line_on_a_two_way_lane_is_for_those_who_meet_it_late(read, x, number):
    rule = regulation(7, "traffic_light", ref_line=[30])
    road = read(regulated({1: east(0, 50, one_way="no")}, {1: [7]}, drawn(30, x), rule))
    assert lines(road) == {(number, x, 7, "", ())}


def degrees(x, y):
    return f'lat="{49 + y / 111210:.10f}" lon="{8.4 + x / 73172:.10f}"/>'


def test_a_line_that_juts_out_does_not_move_the_origin(read):
    rule = regulation(7, "traffic_light", ref_line=[30])
    plain = read(regulated(ROAD, {}, node=degrees))
    road = read(regulated(ROAD, {1: [7]}, drawn(30, 40, node=degrees), rule, node=degrees))
    assert (road.lanelets[1].left == plain.lanelets[1].left).all()
    assert road.stop_lines[0].ends == pytest.approx(np.array([[40, 3.5], [40, 0]]), abs=0.01)


def test_what_is_broken_in_lanelet2_gives_a_warning(read):
    torn = f'<way id="31">{refs("nd", 98, 99)}</way>'
    rules = [
        regulation(7, "traffic_light", ref_line=[30, 31], refers=[40]),
        regulation(8, "right_of_way", yield_=[3]),
    ]
    road = read(regulated(ROAD, {1: [6, 7]}, torn, *rules))
    assert lines(road) == {(1, 50, 7, "", ())}
    said = "element 6 does not", "ref_line 30", "ref_line 31", "refers 40", "yield 3"
    assert [sum(text in warning for warning in road.warnings) for text in said] == [1] * 5


@pytest.mark.parametrize("step", [1, -1], ids=["along", "against"])
@pytest.mark.parametrize(
    "tags",
    [
        *({"subtype": word} for word in ("solid", "dashed", "solid_dashed", "dashed_solid")),
        {"subtype": "solid", "lane_change": "yes"},
        {"subtype": "dashed", "lane_change": "no"},
        {"subtype": "solid", "lane_change__left": "yes", "lane_change__right": "no"},
        {"subtype": "solid", "lane_change__right": "yes"},
    ],
    ids=lambda tags: " ".join(tags.values()),
)
def test_lanelet2_allows_the_same_lane_changes(read, tmp_path, tags, step):
    library = pytest.importorskip("lanelet2")
    ways = [
        way(
            30 + k,
            [(0, 3 * k), (50, 3 * k)][:: step if k == 1 else 1],
            degrees,
            type="line_thin",
            **tags,
        )
        for k in range(3)
    ]
    kind = tagged(type="lanelet", subtype="road")
    lanes = [
        f'<relation id="{k}">{members("way", left=[30 + k], right=[29 + k])}{kind}</relation>'
        for k in (1, 2)
    ]
    (tmp_path / "a.osm").write_text(text := f"<osm>{''.join(ways + lanes)}</osm>")
    theirs = library.io.load(str(tmp_path / "a.osm"), library.io.Origin(49, 8.4)).laneletLayer
    traffic, road = library.traffic_rules, read(text)
    rules = traffic.create(traffic.Locations.Germany, traffic.Participants.Vehicle)
    for one, other in (1, 2), (2, 1):
        allowed = rules.canChangeLane(theirs[one], theirs[other])
        assert road.lanelets[one].is_solid_towards(other) != allowed


def test_lanelet2_has_the_same_lights_and_yielding_lanelets(public_map, reference_data):
    library = pytest.importorskip("lanelet2")
    name = "lanelet2_mapping_example.osm"
    road = public_map(name)
    projector = library.projection.LocalCartesianProjector(library.io.Origin(49.005, 8.43))
    theirs = library.io.load(str(reference_data / "maps" / name), projector).laneletLayer
    lit = {(x.id, own.id): own for x in theirs for own in x.trafficLights()}
    assert {(x.lanelet, x.light) for x in road.stop_lines} == lit.keys()
    yielding = {y.id for x in theirs for rule in x.rightOfWay() for y in rule.yieldLanelets()}
    assert {x.lanelet for x in road.stop_lines if x.sign == "give-way"} == yielding
    for line in road.stop_lines:
        corner = theirs[line.lanelet].leftBound[0]
        middle = line.ends.mean(axis=0) - road.lanelets[line.lanelet].left[0] + (corner.x, corner.y)
        painted = shapely.LineString([(p.x, p.y) for p in lit[line.lanelet, line.light].stopLine])
        assert painted.distance(shapely.Point(middle)) < 0.3
