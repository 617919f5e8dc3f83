"""The paper's constraints come with the paper's partitioner, unless another is named."""

import pytest
from driving import Fleet

from pdmpc_coordinator.strategies import PARTITIONERS


@pytest.mark.parametrize(
    ("rules", "planning", "expected"),
    [
        ("reservations", {}, "greedy"),
        ("previous-plan", {}, "greedy"),
        ("paper", {}, "split-and-merge"),
        ("paper", {"partitioner": "auto"}, "split-and-merge"),
        ("paper", {"partitioner": "greedy"}, "greedy"),
        ("paper", {"constraints": "reservations"}, "greedy"),
        ("reservations", {"constraints": "paper"}, "split-and-merge"),
        ("reservations", {"partitioner": "split-and-merge"}, "split-and-merge"),
    ],
)
def test_a_run_asks_the_partitioner_of_its_constraints(rules, planning, expected, monkeypatch):
    asked = set()
    for name, kind in PARTITIONERS.items():
        monkeypatch.setattr(kind, "partition", lambda *_, name=name: asked.add(name) or [])
    Fleet(vehicles=2, rules=rules, planning=planning).drive(0.2)
    assert asked == {expected}
