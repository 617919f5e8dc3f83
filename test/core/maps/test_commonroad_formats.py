"""CommonRoad files that have to be converted, and the commands that are given for that."""

import os
import shlex
import subprocess
import sys
from pathlib import Path

import pytest
from map_files import commonroad, straight

from pdmpc_core.errors import InputError
from pdmpc_core.maps import load_map
from pdmpc_core.settings import Settings

NAMES = {"map": "-it's a map", "dynamic": "$traffic {files}.PB", "scenario": "Straße `1`.pb"}
STATE = (
    "<initialState><position><point><x>5</x><y>0</y></point></position><time><exact>0</exact></time>"
    "<orientation><exact>0</exact></orientation><velocity><exact>0</exact></velocity></initialState>"
)
BOX = "<shape><rectangle><length>4</length><width>2</width></rectangle></shape>"
GOAL = '<goalState><position><lanelet laneletRef="1"/></position></goalState>'


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def refusal(name):
    with pytest.raises(InputError) as caught:
        load_map(Settings(map=name))
    return str(caught.value)


def command(name):
    return refusal(name).split("CommonRoad XML: ")[1]


def converted(name):
    path = f"{Path(sys.executable).parent}{os.pathsep}{os.defpath}"
    subprocess.run(command(name), shell=True, check=True, env=os.environ | {"PATH": path})
    return load_map(Settings(map="converted.xml"))


def field(number, content):
    return bytes([8 * number + 2, len(content)]) + content


def protobuf(kind, town=b"Town", variant=b"\x01"):
    """The header, and the beginning of what follows it."""
    place = field(1, b"ZAM") + field(2, town) + b"\x18\x01"
    name = place if kind == "map" else b"\x08\x00" + field(2, place) + b"\x18" + variant
    return field(1, field(1, name)) + field(3 if kind == "scenario" else 2, b"\x08\x00")


def test_the_files_of_a_scenario_are_found_by_their_headers():
    Path("#another town").write_bytes(protobuf("map", town=b"City"))
    Path("#another day").write_bytes(protobuf("dynamic", variant=b"\x02"))
    Path(NAMES["scenario"]).write_bytes(protobuf("scenario"))
    assert "Put its map file and its dynamic file into" in refusal(NAMES["scenario"])
    for kind, name in NAMES.items():
        Path(name).write_bytes(protobuf(kind))
    for kind, name in NAMES.items():
        assert f"the {kind} file of CommonRoad's 2024 format" in refusal(name)
        assert "commonroad-io==2026.1" in refusal(name)
        files = [Path(word).name for word in shlex.split(command(name))[3:]]
        assert files == list(NAMES.values())[: 1 if kind == "map" else 3]


def test_a_damaged_header_is_refused_like_any_other_file():
    whole = protobuf("dynamic")
    for index in range(len(whole)):
        for content in whole[:index], whole[:index] + b"\xff" + whole[index + 1 :]:
            Path("a.pb").write_bytes(content)
            assert "a.pb: " in refusal("a.pb")


def test_the_older_protobuf_format_needs_the_older_library():
    Path("old").write_bytes(field(1, field(1, b"2020a")) + b"\0")
    assert "commonroad-io==2024.3" in refusal("old")
    assert "FileFormat.PROTOBUF" in command("old")


def test_xml_parts_are_joined_by_the_command():
    parts = {
        "map": ("ZAM_Town-1", straight(1, 0, 90)),
        "dynamic": ("ZAM_Town-1_1_T-1", f'<staticObstacle id="5">{BOX}{STATE}</staticObstacle>'),
        "scenario": (
            "ZAM_Town-1_1_T-1",
            f'<planningProblem id="6">{STATE}{GOAL}</planningProblem>',
        ),
    }
    for kind, (name, body) in parts.items():
        text = commonroad(body).replace('"2020a"', f'"3.0" benchmarkID="{name}"')
        Path(NAMES[kind]).write_text(text)
    assert not load_map(Settings(map=NAMES["map"])).warnings
    road = converted(NAMES["scenario"])
    assert (len(road.obstacles), road.problems[0].goal_lanelets, road.warnings) == (1, (1,), ())


@pytest.mark.filterwarnings("ignore")
def test_the_command_converts_what_commonroad_io_writes(public_map, reference_data):
    reader = pytest.importorskip("commonroad.common.file_reader")
    writer = pytest.importorskip("commonroad.common.file_writer")
    name = "USA_Peach-4_8_T-1.xml"
    files = writer.CommonRoadFileWriter(
        *reader.CommonRoadFileReader(reference_data / "maps" / name).open()
    )
    for kind, file in NAMES.items():
        getattr(files, f"write_{kind}_to_file")(file)
    road, original = converted(NAMES["dynamic"]), public_map(name)
    assert road.lanelets.keys() == original.lanelets.keys()
    assert (len(road.traffic), len(road.problems)) == (9, 1)
