import math
import sys
from dataclasses import dataclass, field

import numpy as np
import pytest

import pdmpc
from pdmpc.study.sweep.file import read_sweep
from pdmpc_core.settings import load_settings
from pdmpc_core.settings.parameters import as_parameters

SOURCE = """
MADE = []
class Own:
    def __init__(self, gain: float = 1, label=None):
        MADE.append((gain, label))
    def prioritize(self, graph):
        return graph.vehicles
"""
SHORT = {"vehicles": 3, "duration": 0.4}


@pytest.fixture
def made(tmp_path, monkeypatch):
    """The arguments of the last instance of `mine:Own`."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "path", list(sys.path))
    (tmp_path / "mine.py").write_text(SOURCE)
    yield lambda: sys.modules["mine"].MADE[-1]
    sys.modules.pop("mine", None)


@dataclass
class Spy:
    gain: float = 1.0
    graphs: list = field(default_factory=list, init=False)

    def prioritize(self, graph):
        self.graphs.append(graph)
        return graph.vehicles


@pytest.mark.parametrize(
    "options",
    [
        ["={use: 'mine:Own', gain: 2}"],
        ["=mine:Own", ".gain=2"],
        [".gain=2e0", "=mine:Own"],
        ["={use: 'mine:Own', gain: 7}", ".gain=2"],
    ],
)
def test_parameters_reach_the_strategy_however_they_are_given(made, command, options):
    options = [f"--set=planning.prioritizer{option}" for option in options]
    assert command("simulate", "--vehicles=2", "--duration=0.2", *options)[0] == 0
    assert made() == (2.0, None)


@pytest.mark.parametrize(
    ("written", "value"),
    [
        *[("1e-3", 0.001), (".5", 0.5), ("-3", -3), ("True", True), ("null", None)],
        *[("007", "007"), ("no", "no"), ("[1, {a: b}]", [1, {"a": "b"}])],
    ],
)
def test_a_parameter_in_a_file_is_what_it_looks_like(made, tmp_path, written, value):
    text = f"planning:\n  prioritizer:\n    use: mine:Own\n    label: {written}\n"
    (tmp_path / "own.yaml").write_text(text)
    pdmpc.simulate("own.yaml", **SHORT)
    assert made()[1] == value and type(made()[1]) is type(value)


@pytest.mark.parametrize(
    ("named", "told"),
    [
        ({"use": "mine:Own", "gian": 2}, "no parameter 'gian'; it takes gain, label"),
        ({"use": "mine:Own", "gain": "0,5"}, "gain: expected a number, not '0,5'"),
        ({"use": "mine:Own", "label": math.inf}, "label: expected a finite number"),
        ({"use": "constant", "gain": 2}, "it takes no parameters"),
        ({"gain": 2}, "as `use` beside its parameters"),
        ({"use": Spy(), "gain": 2}, "an object takes no parameters"),
        (object(), r"with the method prioritize\(\)"),
    ],
)
def test_wrong_parameters_are_refused_by_name(made, named, told):
    with pytest.raises(pdmpc.InputError, match=told):
        pdmpc.simulate(planning={"prioritizer": named}, **SHORT)


def test_a_name_replaces_the_parameters_of_a_file_and_ros_keeps_them(tmp_path):
    path = tmp_path / "own.yaml"
    path.write_text("planning: {prioritizer: {use: 'mine:Own', gain: 2, label: [1, a]}}")
    settings = load_settings(path)
    assert load_settings(None, as_parameters(settings)) == settings != load_settings()
    assert load_settings(path, {"planning.prioritizer": "time-to-collision"}) == load_settings()


def test_a_sweep_varies_a_parameter_or_the_whole_strategy(tmp_path):
    def named(grid):
        path = tmp_path / "sweep.yaml"
        path.write_text(f"settings: {{planning.prioritizer: {{use: 'a:A', k: 1}}}}\ngrid: {grid}")
        return [run.settings.planning.prioritizer.as_written() for run in read_sweep(path).runs]

    assert named("{planning.prioritizer.k: [2, 3]}") == [{"use": "a:A", "k": k} for k in (2, 3)]
    assert named("{planning.prioritizer: [constant, 'b:B']}") == ["constant", "b:B"]


def test_an_object_or_a_class_will_do_and_the_bag_names_it(tmp_path):
    spy = Spy(np.float32(2.5))
    for name, given in ("object", spy), ("class", {"use": Spy, "gain": 2.5}):
        pdmpc.simulate(planning={"prioritizer": given}, record=tmp_path / name, **SHORT)
        with pytest.warns(UserWarning, match="does not hold the code of .*:Spy"):
            recorded = pdmpc.load_bag(tmp_path / name).settings["planning"]["prioritizer"]
        assert recorded == {"use": f"{__name__}:Spy", "gain": 2.5}
    assert spy.graphs


def test_a_package_offers_a_strategy_by_entry_point(made, tmp_path):
    (folder := tmp_path / "mine-1.dist-info").mkdir()
    (folder / "METADATA").write_text("Name: mine\nVersion: 1\n")
    (folder / "entry_points.txt").write_text("[pdmpc.prioritizers]\nown = mine:Own\n")
    sys.path.append(str(tmp_path))
    pdmpc.simulate(planning={"prioritizer": {"use": "own", "gain": 3}}, **SHORT)
    assert made() == (3.0, None)
    with pytest.raises(pdmpc.InputError, match="optimal, own or module:Class"):
        pdmpc.simulate(planning={"prioritizer": "other"}, **SHORT)


def test_the_graph_tells_how_each_vehicle_stands(tmp_path):
    spy, slow = Spy(), {"id": 2, "max_speed": 0.4, "priority": 3, "tags": ["bus", "late"]}
    fleet = [{"id": 1, "speed": 0}, slow, {"id": 3, "goal": [2.3, 3.0]}]
    bag, planning = tmp_path / "bag", {"prioritizer": spy}
    pdmpc.simulate(vehicles=12, fleet=fleet, duration=4, planning=planning, record=bag)
    motion, graphs = pdmpc.load_bag(bag).motion, {g.step: g for g in spy.graphs}
    graph, first = graphs[15], graphs[5]
    for vehicle, speed in motion[motion["time"] == 3][["vehicle", "speed"]].tolist():
        assert graph[vehicle].speed == pytest.approx(speed)
    assert graph[2][1:3] == ("default, max_speed 0.4", 3) and graph[2].tags == ("bus", "late")
    own = motion[(motion["vehicle"] == 3) & (motion["time"] > 1) & (motion["time"] <= 3)]
    assert first[3].to_goal - graph[3].to_goal == pytest.approx(0.02 * own["speed"].sum(), rel=0.1)
    assert graph[4].to_goal == math.inf and graph[4].tags == ()

    network = graph.to_networkx()
    assert set(network) == set(graph.vehicles) and network.nodes[2]["priority"] == 3
    assert network.number_of_edges() == len(graph.couplings) > 0
    for (own, other), meeting in graph.couplings.items():
        assert network.edges[other, own] == meeting._asdict() | {"own": own}
