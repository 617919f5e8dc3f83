import json
from xml.etree import ElementTree

import pytest
from map_files import commonroad, lanelet2, straight
from rule_maps import light, marked, refs, sign

from pdmpc.cli import main


def test_a_two_way_lane_counts_once(tmp_path, capsys):
    lane = [(0, 3), (40, 3)], [(0, 0), (40, 0)], {"one_way": "no"}
    (tmp_path / "a.osm").write_text(lanelet2({1: lane}))
    assert main(["map", str(tmp_path / "a.osm"), "--json"]) == 0
    facts = json.loads(capsys.readouterr().out)
    assert (facts["lanelets"], facts["extent"], facts["vehicle_length"]) == (1, [40, 3], 4.5)


def test_the_picture_shows_ids_and_the_name_as_text(tmp_path, capsys):
    path = tmp_path / "$a^$ <b>.xml"
    path.write_text(commonroad(straight(4711, 0, 50, '<successor ref="9"/>')))
    assert main(["map", str(path), "-o", str(tmp_path / "map.svg")]) == 0
    assert "successor 9 does not exist" in capsys.readouterr().err
    assert {"4711→", path.name} <= set(ElementTree.parse(tmp_path / "map.svg").getroot().itertext())


@pytest.mark.parametrize("output", ["map.xml", "absent/map.png"])
def test_a_picture_that_cannot_be_written_is_named(tmp_path, capsys, output):
    assert main(["map", "circle", "-o", str(tmp_path / output)]) == 2
    assert output in capsys.readouterr().err


def test_lights_signs_and_markings_are_shown_in_each_form(tmp_path, capsys):
    rules = refs("trafficLightRef", 77) + refs("trafficSignRef", 5)
    lane = marked(straight(1, 0, 50, rules), right="solid")
    (tmp_path / "a.xml").write_text(commonroad(lane, light(77, offset=20), sign(5, "206")))
    assert main(["map", str(tmp_path / "a.xml"), "-o", str(tmp_path / "map.svg")]) == 0
    text = " ".join(capsys.readouterr().out.split())
    assert "light 77 on lanelet 1: green 10 s, yellow 3 s, red 7 s, offset 2 s" in text
    assert "stop sign on lanelet 1" in text
    assert "light 77, stop" in (tmp_path / "map.svg").read_text()
    assert main(["map", str(tmp_path / "a.xml"), "--json"]) == 0
    facts = json.loads(capsys.readouterr().out)
    assert (facts["solid_left"], facts["solid_right"]) == ([], [1])
    assert facts["lights"][0]["cycle"][0] == ["green", 10]
    ends = [[50, 1.75], [50, -1.75]]
    assert facts["stop_lines"] == [
        {"lanelet": 1, "ends": ends, "light": 77, "sign": "stop", "onward": []}
    ]
