"""No output replaces an input or another output, however its path is spelled."""

import sys
from pathlib import Path

import pytest
from benchmark_files import benchmark, goal, problem, rectangle

import pdmpc

PARAMETERS = "/**:\n  ros__parameters:\n    seed: 2\n"
STRATEGY = """from ranks import rank

class ById:
    def prioritize(self, graph):
        return rank(graph)
"""
WITH_INPUTS = "--config=fleet.yaml", "--params-file=params.yaml"


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    """Nothing in it may change."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "path", [*sys.path])
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    benchmark(tmp_path / "town.xml", problem(goal(rectangle(10, 3.5, (60, 0)), time=(40, 50))))
    settings = "map: town.xml\nroutes: problems\nduration: 0.4\nplanning: {prioritizer: own:ById}\n"
    Path("fleet.yaml").write_text(settings)
    Path("params.yaml").write_text(PARAMETERS)
    Path("own.py").write_text(STRATEGY)
    Path("ranks.py").write_text("def rank(graph):\n    return sorted(graph.vehicles)\n")
    Path("tiles").mkdir()
    Path("tiles/0_0.osm").write_text("<osm/>")
    Path("old.csv").write_text("old")
    Path("soft").symlink_to("town.xml")
    Path("hard").hardlink_to("town.xml")
    Path("twin.csv").hardlink_to("old.csv")
    Path("here").symlink_to(".")
    Path("dangling").symlink_to("new.csv")

    def content():
        return {p: p.is_file() and p.read_bytes() for p in tmp_path.rglob("*")}

    before = content()
    yield
    for name in ("own", "ranks"):
        sys.modules.pop(name, None)
    assert content() == before


@pytest.mark.parametrize("verb", ["simulate", "run"])
@pytest.mark.parametrize(
    "name", ["town.xml", "soft", "hard", "here/town.xml", "fleet.yaml", "params.yaml", "ranks.py"]
)
def test_a_command_spares_its_inputs(command, verb, name):
    status, _, err = command(verb, *WITH_INPUTS, "--csv", name)
    assert (status, err) == (2, f"pdmpc: cannot write {name}: it is also an input\n")


@pytest.mark.parametrize("drive", [pdmpc.simulate, pdmpc.Simulation])
@pytest.mark.parametrize("output", ["csv", "solution"])
@pytest.mark.parametrize("name", ["town.xml", "fleet.yaml", "own.py"])
def test_the_api_spares_its_inputs(drive, output, name):
    with pytest.raises(pdmpc.InputError, match="it is also an input"):
        drive("fleet.yaml", **{output: name})


def test_the_tiles_of_a_map_are_inputs(command):
    status, _, err = command("simulate", "--map=tiles", "--csv=tiles/0_0.osm")
    assert status == 2 and "it is also an input" in err


def test_a_node_spares_the_parameter_file_that_ros_gives_it(command, monkeypatch):
    monkeypatch.setattr("pdmpc.commands.node._on_signals", lambda _: None)
    words = "node", "monitor", "--csv=params.yaml", "--ros-args", "--params-file", "params.yaml"
    status, _, err = command(*words)
    assert status == 2 and "it is also an input" in err


@pytest.mark.parametrize(
    ("words", "why"),
    [
        ("--csv=old.csv --solution=twin.csv", "another output"),
        ("--csv=new.csv --solution=dangling", "another output"),
        ("--record=bag --csv=bag/a --solution=here/bag/a", "another output"),
        ("--record=bag --csv=bag/run_0.mcap", "the recording needs that name"),
        ("--record=bag --solution=here/bag/metadata.yaml", "the recording needs that name"),
    ],
)
def test_outputs_spare_each_other(command, words, why):
    status, _, err = command("simulate", *WITH_INPUTS, *words.split())
    assert status == 2 and why in err


def test_a_report_spares_its_bag_and_its_other_output(command, recorded):
    bag = recorded[0] / "bag"
    status, _, err = command("report", bag, "--csv", bag / "../bag/run_0.mcap")
    assert status == 2 and "it is also an input" in err
    status, _, err = command("report", bag, "--csv=old.csv", "--output=twin.csv")
    assert status == 2 and "another output" in err
