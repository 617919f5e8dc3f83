import json
import math
from itertools import permutations, product

import numpy as np
import pytest
from map_files import commonroad, lanelet2, straight

from pdmpc.cli import main
from pdmpc_core.errors import InputError
from pdmpc_core.maps import load_map
from pdmpc_core.settings import Settings
from pdmpc_core.settings.loading import load_settings


def lane(begin, end, y=0.0, **tags):
    return [(begin, y + 3), (end, y + 3)], [(begin, y), (end, y)], tags


def with_split_bound(ways):
    """Three lanes in a row. The left bound of the second runs through the nodes 1 to 4."""
    text = lanelet2({1: lane(0, 10), 2: lane(10, 40), 3: lane(40, 50)})
    more = [
        f'<node id="{n}"><tag k="local_x" v="{10 * n}"/><tag k="local_y" v="3"/></node>'
        for n in (1, 2, 3, 4)
    ]
    members = ""
    for number, way in enumerate(ways, 11):
        more.append(f'<way id="{number}">' + "".join(f'<nd ref="{n}"/>' for n in way) + "</way>")
        members += f'<member type="way" role="left" ref="{number}"/>'
    text = text.replace('<member type="way" role="left" ref="1000008"/>', members)
    return text.replace("</osm>", "".join(more) + "</osm>")


@pytest.fixture
def described(tmp_path, capsys):
    """What `pdmpc map --json` says of a text."""

    def of(text):
        (tmp_path / "map.osm").write_text(text)
        assert main(["map", str(tmp_path / "map.osm"), "--json"]) == 0
        return json.loads(capsys.readouterr().out)

    return of


def test_a_bound_of_two_ways_loses_no_lanelet_or_link(described):
    facts = described(with_split_bound([(1, 2), (2, 3, 4)]))
    assert (facts["lanelets"], facts["links"], facts["warnings"]) == (3, 2, [])


def test_the_ways_of_a_bound_come_in_any_order_and_direction(read):
    for order, steps in product(permutations([(1, 2), (2, 3), (3, 4)]), [(1, -1, 1), (-1, -1, 1)]):
        road = read(with_split_bound([way[::s] for way, s in zip(order, steps, strict=True)]))
        np.testing.assert_allclose(road.lanelets[2].left[:, 0], [10, 20, 30, 40])


@pytest.mark.parametrize("ways", [[(1, 2), (3, 4)], [(1, 2), (2, 3), (2, 4)]])
def test_ways_with_a_gap_or_a_branch_are_no_bound(read, ways):
    (warning,) = read(with_split_bound(ways)).warnings
    assert "lanelet 2 is left out" in warning
    assert "left bound do not join" in warning


def test_an_unknown_subtype_is_a_road_and_is_named_once(described):
    lanes = {1: lane(0, 9, subtype="avenue"), 2: lane(9, 20, subtype="avenue")}
    facts = described(lanelet2(lanes))
    assert (facts["lanelets"], facts["closed"]) == (2, 0)
    assert facts["warnings"] == ["lanelets of unknown subtypes are read as roads: 2 'avenue'"]


@pytest.mark.parametrize(("stretch", "warns"), [(1.0, False), (1.3, True)])
def test_two_kinds_of_coordinates_are_ambiguous_only_if_they_differ(described, stretch, warns):
    def both(x, y):  # the local frame is turned and shifted, as that of an MGRS square is
        local = (stretch * x + 1j * y) * complex(math.cos(0.03), math.sin(0.03)) + 3000
        tags = f'<tag k="local_x" v="{local.real}"/><tag k="local_y" v="{local.imag}"/>'
        return f'lat="{49 + y / 111210}" lon="{8.4 + x / 73172}">{tags}</node>'

    assert bool(described(lanelet2({1: lane(0, 90)}, both))["warnings"]) == warns


def test_what_a_lanelet2_map_loses_is_summed_up(read):
    walks = {n: lane(0, 9, -3 * n, subtype="walkway") for n in (2, 3)}
    area = '<relation id="9"><tag k="type" v="multipolygon"/><tag k="subtype" v="parking"/>'
    rule = '<relation id="8"><tag k="type" v="regulatory_element"/><tag k="subtype" v="bump"/>'
    more = f"{area}</relation>{rule}</relation></osm>"
    assert read(lanelet2({1: lane(0, 9), **walks}).replace("</osm>", more)).warnings == (
        "areas and other relations are left out: 1 'parking'",
        "lanelets that are not roads are left out: 2 'walkway'",
        "regulatory elements that are dynamic or of other kinds are ignored: 1 'bump'",
    )


def test_what_a_commonroad_map_loses_is_summed_up(read):
    walks = [straight(n, 0, 9, "<laneletType>sidewalk</laneletType>", 4 * n) for n in (2, 3)]
    assert read(commonroad(straight(1, 0, 9), *walks, '<trafficLight id="8"/>')).warnings == (
        "lights that rule no lane are left out: 8",
        "lanelets that are not roads are left out: 2 'sidewalk'",
    )


@pytest.mark.parametrize(
    ("content", "said"),
    [
        (b"<OpenDRIVE><header/></OpenDRIVE>", "OpenDRIVE.*--input-file '.*my map'.* odrcr"),
        (b'<osm><way id="1"><tag k="highway" v="primary"/></way></osm>', "OpenStreetMap.* osmcr"),
        (b"\0\0\0\x0d\x0a\x09OSMHeader\x18\x7c", "PBF.*osmium cat .* osmcr"),
        (b"\x0a\xc8\x01\x0a\x052020a\x12\x00", "CommonRoad protobuf.*commonroad-io"),
        (b"\x0a\x07\x0a\x052020a", "CommonRoad protobuf.*commonroad-io"),
    ],
)
def test_another_format_is_named_with_its_converter(read, content, said):
    with pytest.raises(InputError, match=said):
        read(content.decode("latin-1"), "latin-1")


@pytest.mark.parametrize("name", ["Lab", "CIRCLE", "Grid:1X1"])
def test_built_in_names_ignore_case(tmp_path, name):
    (tmp_path / "fleet.yaml").write_text(f"map: '{name}'")
    road = load_map(load_settings(tmp_path / "fleet.yaml"))
    assert road.name == load_map(Settings(map=name.lower())).name


def test_a_file_with_a_built_in_name_is_reached_by_its_path(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "Lab").write_text(commonroad(straight(1, 0, 9)))
    (tmp_path / "fleet.yaml").write_text("map: ./Lab")
    for settings in (Settings(map="./Lab"), load_settings("fleet.yaml")):
        assert list(load_map(settings).lanelets) == [1]
