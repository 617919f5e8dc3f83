import re
import shlex
import sys
from pathlib import Path

import pytest

PAGE = Path(__file__).parents[3] / "docs" / "strategies.md"
METHODS = {
    "prioritizer": "prioritize(self, graph)",
    "weigher": "weigh(self, graph)",
    "partitioner": "partition(self, weights, limit)",
}


@pytest.fixture
def mine(tmp_path, monkeypatch):
    """The file of the module `mine`, in the working directory."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "path", list(sys.path))
    yield tmp_path / "mine.py"
    sys.modules.pop("mine", None)


def test_the_worked_example_drives_a_fleet(mine, command):
    page = PAGE.read_text()
    mine.write_text(re.search(r"```python\n(.*?)```", page, re.DOTALL)[1])
    line = re.search(r"pdmpc (simulate[^`\n]*mine:[^`]*)", page)[1]
    status, output, _ = command(*shlex.split(line.replace("\\\n", " ")))
    assert status == 0
    assert re.search(r"levels +up to [234]\n", output)


@pytest.mark.parametrize(
    ("key", "body", "told"),
    [
        ("prioritizer", "return 1 / 0", r"ZeroDivisionError: .*mine\.py, line 3\)"),
        ("prioritizer", "import json; json.loads('')", r"JSONDecodeError: .*mine\.py, line 3\)"),
        ("prioritizer", "raise SystemExit(0)", "SystemExit"),
        ("prioritizer", "pass", "in order, not None"),
        ("prioritizer", "return {v: -v for v in graph.vehicles}", "in order, not {"),
        ("prioritizer", "return graph.vehicles[1:]", "each vehicle exactly once"),
        ("prioritizer", "return [v + 0.5 for v in graph.vehicles]", "float"),
        ("prioritizer", "graph.vehicles.pop(); return graph.vehicles", "pop"),
        ("weigher", "return [1]", "a weight for each pair"),
        ("weigher", "return {}", r"gave the pair \(\d+, \d+\) no weight"),
        ("weigher", "return dict.fromkeys(graph.couplings, float('nan'))", "is nan"),
        ("weigher", "return dict.fromkeys(graph.couplings, -1)", "is -1"),
        ("partitioner", "pass", "not None"),
        ("partitioner", "return list(weights)", r"made \d+ levels; the limit is 2"),
        ("partitioner", "return [(b, a) for a, b in weights]", "not given the edge"),
        ("partitioner", "weights.clear(); return []", "clear"),
    ],
)
def test_a_faulty_strategy_ends_the_run_with_one_clear_line(mine, command, key, body, told):
    mine.write_text(f"class Own:\n    def {METHODS[key]}:\n        {body}\n")
    status, _, messages = command("simulate", "--levels=2", f"--set=planning.{key}=mine:Own")
    assert status == 1
    assert re.fullmatch(
        f"pdmpc: planning.{key}: 'mine:Own' failed at step 0: .*{told}.*\n", messages
    )


@pytest.mark.parametrize(
    ("name", "source", "told"),
    [
        ("coloring", "", "future-collisions, colouring or module:Class"),
        ("absent:Own", "", "No module named 'absent'"),
        ("mine.py:Own", "", "without folder and .py"),
        ("mine:Own", "", "no attribute 'Own'"),
        ("mine:Own", "class Own: pass", "no method prioritize()"),
        ("mine:Own", "\nclass Own(", "mine.py, line 2"),
        ("mine:Own", "class Own:\n    def __init__(self, gain): pass", "'gain'"),
    ],
)
def test_a_strategy_that_cannot_be_loaded_is_refused(mine, command, name, source, told):
    mine.write_text(source)
    status, _, messages = command("simulate", "--vehicles=1", f"--set=planning.prioritizer={name}")
    assert status == 2
    assert messages.startswith(f"pdmpc: planning.prioritizer: '{name}' cannot be loaded")
    assert told in messages
