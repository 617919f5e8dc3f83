import pytest
from map_files import commonroad, lanelet2, straight

LANE = [(0, 3), (40, 3)], [(0, 0), (40, 0)]


def sign(number, name, value):
    parts = f"<trafficSignID>{name}</trafficSignID><additionalValue>{value}</additionalValue>"
    return (
        f'<trafficSign id="{number}"><trafficSignElement>{parts}</trafficSignElement></trafficSign>'
    )


def with_rule(rule, **tags):
    """One Lanelet2 lane that refers to the regulatory element 7."""
    member = '<member type="relation" role="regulatory_element" ref="7"/>'
    text = lanelet2({1: (*LANE, tags)}).replace("</relation>", f"{member}</relation>")
    return text.replace("</osm>", f"{rule}</osm>")


def rule(subtype, body=""):
    tags = f'<tag k="type" v="regulatory_element"/><tag k="subtype" v="{subtype}"/>'
    return f'<relation id="7">{tags}{body}</relation>'


@pytest.mark.parametrize("name", ["274", "274.1", "R2-1", "r301", "B14", "\u03a1-32"])
def test_the_lowest_maximum_speed_sign_of_a_lanelet_counts(read, name):
    refs = "".join(f'<trafficSignRef ref="{number}"/>' for number in (7, 8, 9))
    signs = sign(7, "274", 20), sign(8, name, 12.5), sign(9, "275", 5)  # 275 is a least speed
    road = read(commonroad(straight(1, 0, 9, refs), straight(2, 9, 20), *signs))
    assert [own.speed_limit for own in road.lanelets.values()] == [12.5, None]
    assert not road.warnings
    broken = read(commonroad(straight(1, 0, 9, refs), *signs[:2]))
    assert broken.warnings == ("lanelet 1: its sign 9 does not exist",)


def test_a_limit_holds_both_ways_and_is_scaled(read):
    more = "<speedLimit>10</speedLimit><userBidirectional>car</userBidirectional>"
    road = read(commonroad(straight(1, 0, 9, more)), map_scale=0.5)
    assert [own.speed_limit for own in road.lanelets.values()] == [5, 5]


@pytest.mark.parametrize(
    ("kind", "tag", "motorway"),
    [
        ("interstate", "urban", True),
        ("urban", "highway", False),
        ("accessRamp", "interstate", True),
        ("unknown", "urban", False),
    ],
)
def test_a_motorway_is_told_by_type_and_else_by_the_scenario(read, kind, tag, motorway):
    lane = straight(1, 0, 9, f"<laneletType>{kind}</laneletType>")
    new = commonroad(f"<scenarioTags><{tag}/></scenarioTags>", lane)
    old = commonroad(lane).replace('"2020a"', f'"2018b" tags="critical {tag}"')
    assert read(new).lanelets[1].motorway == read(old).lanelets[1].motorway == motorway


@pytest.mark.parametrize(
    ("tags", "limit"),
    [
        ({"speed_limit": "36"}, 10),
        ({"speed_limit": "36.0 km/h"}, 10),
        ({"speed_limit": "25mph"}, 11.176),
        ({"speed_limit": "7 m/s"}, 7),
        ({"speed_limit": "72", "speed_limit:vehicle": "36", "speed_limit:bicycle": "9"}, 10),
        ({"speed_limit": "36", "speed_limit_mandatory": "no"}, None),
    ],
)
def test_the_speed_limit_tag_has_units(read, tags, limit):
    road = read(lanelet2({1: (*LANE, {"subtype": "highway", **tags})}))
    assert road.lanelets[1].speed_limit == pytest.approx(limit)
    assert road.lanelets[1].motorway
    assert not road.warnings


def test_a_regulatory_element_overrides_the_tag(read):
    stated = rule("speed_limit", '<tag k="sign_type" v="72kmh"/>')
    shown = rule("speed_limit", '<member type="way" role="refers" ref="8"/>')
    shown += '<way id="8"><tag k="type" v="traffic_sign"/><tag k="subtype" v="de274-90"/></way>'
    limits = [read(with_rule(r, speed_limit=36)).lanelets[1].speed_limit for r in (stated, shown)]
    assert limits == pytest.approx([20, 25])


@pytest.mark.parametrize(
    ("code", "stated", "km_h"),
    [
        ("usR2-1", "15 mph", 24.14),
        ("", "40", 40),
        ("de274-60", "100", 60),
        ("de274", "", 30),
        ("de274_1-20", "", 20),
        ("de274.1", "", 30),
        ("de274-55", "", 50),
        ("de310", "", 50),
    ],
)
def test_a_sign_counts_if_its_code_tells_a_speed_and_else_the_rule(read, code, stated, km_h):
    body = f'<member type="way" role="refers" ref="8"/><tag k="sign_type" v="{stated}"/>'
    way = f'<way id="8"><tag k="type" v="traffic_sign"/><tag k="subtype" v="{code}"/></way>'
    road = read(with_rule(rule("speed_limit", body) + way))
    assert (3.6 * road.lanelets[1].speed_limit, road.warnings) == (pytest.approx(km_h, 1e-3), ())


def test_a_play_street_is_driven_at_walking_pace(read):
    road = read(lanelet2({1: (*LANE, {"subtype": "play_street"})}))
    assert road.lanelets[1].speed_limit == pytest.approx(7 / 3.6)


@pytest.mark.parametrize("text", ["fast", "0", "-5", "30 knots"])
def test_a_limit_that_is_no_speed_is_named(read, text):
    old = commonroad(straight(1, 0, 9, f"<speedLimit>{text}</speedLimit>"))
    for road in map(read, [lanelet2({1: (*LANE, {"speed_limit": text})}), old]):
        (warning,) = road.warnings
        assert text in warning
        assert road.lanelets[1].speed_limit is None
