import json
from xml.etree import ElementTree

import pytest
from map_files import commonroad, lanelet2, straight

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
