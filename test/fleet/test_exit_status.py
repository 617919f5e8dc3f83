"""What went wrong short of a collision is exit status 4, and `--strict` adds what has passed."""

import json
from dataclasses import replace

import pytest
from driving import OUTER_LANE, Fleet
from recordings import facts, state

import pdmpc
from pdmpc.evaluation.facts import facts_of
from pdmpc.evaluation.statistics import RunStatistics
from pdmpc.runner import COORDINATOR
from pdmpc_core.messages import FleetState, Observation, Status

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
    ("settings", "status", "reason"),
    [
        (BLIND, 4, "1 contact"),
        (WALLED_IN, 4, "vehicle 1 deadlocked at the end"),
        ({"map": "circle", "vehicles": 2, "rules": "none", "duration": 6}, 3, "1 collision"),
    ],
    ids=["contact", "deadlock", "collision"],
)
def test_simulate_fails_and_says_why(command, tmp_path, settings, status, reason):
    (tmp_path / "fleet.yaml").write_text(json.dumps(settings))
    found, out, _ = command("simulate", "--config", tmp_path / "fleet.yaml")
    assert (found, out.splitlines()[-1].split(None, 1)) == (status, ["failed", reason])


def test_strict_adds_a_deadlock_that_has_passed(command, tmp_path):
    walls = [
        {"do": "add_obstacle", "name": f"wall {k}", "place": [wall["x"], wall["y"], 0]}
        | {"length": wall["length"], "width": wall["width"]}
        for k, wall in enumerate(WALLED_IN["obstacles"])
    ]
    go = {"at": 0.4, "do": "speed", "vehicle": 1, "speed": 0.8}
    commands = [*walls, go, {"at": 11.5, "do": "remove_obstacle", "name": "wall 1"}]
    settings = {"duration": 13, "fleet": [BLIND["fleet"][0] | {"speed": 0}], "commands": commands}
    (tmp_path / "fleet.yaml").write_text(json.dumps(settings))
    words = "simulate", "--config", tmp_path / "fleet.yaml", "--json"
    assert command(*words)[0] == 0
    status, _, err = command(*words, "--strict")
    assert status == 4 and "failed: 1 event deadlocked (strict)" in err


@pytest.mark.parametrize(
    ("outcome", "plain", "strict"),
    [
        ({}, 0, 0),
        ({"off_road": 1}, 4, 4),
        ({"adrift": [1]}, 4, 4),
        ({"faults": {"car_lost": 1}}, 0, 4),
        ({"faults": {"coordinator_silent": 1}}, 0, 4),
        ({"faults": {"plan_missing": 1}}, 0, 0),
        ({"violations": 1}, 0, 4),
        ({"partial": True}, 1, 1),
        ({"contacts": 1, "collisions": 1}, 3, 3),
    ],
)
def test_what_counts(outcome, plain, strict):
    summary = replace(pdmpc.simulate(vehicles=1, duration=0.2), **outcome)
    assert (summary.exit_status, replace(summary, strict=True).exit_status) == (plain, strict)
    assert "strict" not in summary.as_dict()


def summed(states, known):
    statistics = RunStatistics(known)
    for each in states:
        statistics.add_state(each)
    return statistics.summary()


@pytest.mark.parametrize(
    ("statuses", "adrift"),
    [
        ("DRIVING ADRIFT", [2]),
        ("ADRIFT ADRIFT", [2]),
        ("ADRIFT DRIVING", []),
        ("GONE ADRIFT ADRIFT", []),
        ("GONE ADRIFT DRIVING ADRIFT", [2]),
    ],
)
def test_a_car_ends_adrift_unless_it_is_anchored_or_just_joins(statuses, adrift):
    cars = {1: (0, 0, 0, 0), 2: (1, 0, 0, 0)}
    states = [state(k, cars, {2: Status[name]}) for k, name in enumerate(statuses.split())]
    assert summed(states, facts()).adrift == adrift


class Deaf:
    def __init__(self, planner):
        self.planner = planner

    def __getattr__(self, name):
        return getattr(self.planner, name)

    def receive(self, message, now):
        return [] if isinstance(message, Observation) else self.planner.receive(message, now)


@pytest.mark.parametrize(
    ("fault", "silent"), [("dead planner", [2]), ("deaf planner", [2]), ("coordinator", [1, 2])]
)
def test_vehicles_that_get_no_plans_fail_the_run_until_they_do_again(fault, silent):
    fleet = Fleet(vehicles=2)
    fleet.drive(0.4)
    address = COORDINATOR if fault == "coordinator" else 2
    if fault == "deaf planner":
        fleet.nodes[2] = Deaf(fleet.nodes[2])
    else:
        del fleet.nodes[address]
    fleet.drive(5)
    summary = summed(fleet.all(FleetState), facts_of(fleet.scenario))
    assert (summary.silent, summary.exit_status) == (silent, 4)
    assert f"{silent[-1]} silent at the end" in str(summary)
    fleet.start(address)
    fleet.drive(4)
    fleet.finish()
    summary = summed(fleet.all(FleetState), facts_of(fleet.scenario))
    assert (summary.exit_status, replace(summary, strict=True).exit_status) == (0, 4)


def test_run(start, tmp_path):
    (tmp_path / "fleet.yaml").write_text(json.dumps(BLIND))
    assert start("--config=fleet.yaml", "--lockstep", "--json").summary(4)["contacts"]
