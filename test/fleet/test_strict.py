"""`--strict` turns what went wrong short of a collision into exit status 4."""

import json
from dataclasses import replace

import pytest
from driving import OUTER_LANE

import pdmpc

# Without rules a vehicle sees no other traffic, so it drives into this one, which stands.
BLIND = {
    "rules": "none",
    "duration": 2,
    "fleet": [
        {"id": 1, "route": OUTER_LANE, "start": [2.3, 3.895]},
        {"id": 2, "route": OUTER_LANE, "start": [2.8, 3.895], "cooperative": False, "speed": 0},
    ],
}
WALLED_IN = {
    "duration": 13,
    "fleet": BLIND["fleet"][:1],
    "obstacles": [{"x": x, "y": 3.82, "length": 0.05, "width": 0.5} for x in (2.12, 2.48)],
}


@pytest.mark.parametrize(
    ("settings", "plain", "strict"),
    [
        ({"vehicles": 2, "duration": 1}, 0, 0),
        (BLIND, 0, 4),
        (WALLED_IN, 0, 4),
        ({"map": "circle", "vehicles": 2, "rules": "none", "duration": 6}, 3, 3),
    ],
    ids=["fine", "contact", "deadlock", "collision"],
)
def test_simulate(command, tmp_path, settings, plain, strict):
    (tmp_path / "fleet.yaml").write_text(json.dumps(settings))
    words = "simulate", "--config", tmp_path / "fleet.yaml"
    assert (command(*words)[0], command(*words, "--strict")[0]) == (plain, strict)


@pytest.mark.parametrize(
    ("outcome", "status"),
    [
        ({"off_road": 1}, 4),
        ({"faults": {"deadlocked": 1}, "deadlocked": []}, 4),
        ({"faults": {"plan_missing": 1}}, 0),
        ({"contacts": 1, "collisions": 1}, 3),
    ],
)
def test_what_counts(outcome, status):
    summary = replace(pdmpc.simulate(vehicles=1, duration=0.2), strict=True, **outcome)
    assert summary.exit_status == status and "strict" not in summary.as_dict()


def test_run(start, tmp_path):
    (tmp_path / "fleet.yaml").write_text(json.dumps(BLIND))
    assert start("--config=fleet.yaml", "--lockstep", "--json", "--strict").summary(4)["contacts"]
