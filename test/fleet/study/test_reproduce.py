import csv
import pickle

import pytest
import referee
from PIL import Image

import pdmpc
from pdmpc.commands import reproduce
from pdmpc.study.paper import junction, limits, priorities
from pdmpc.study.paper.crossing import drive_crossing
from pdmpc.study.paper.limits import LIMITS, LimitResult
from pdmpc.study.paper.limits_report import claims_table
from pdmpc.study.paper.priorities_report import Results
from pdmpc.study.workers import all_results
from pdmpc_core.settings import to_json
from pdmpc_planner.safety import constraints


@pytest.fixture
def in_one_process(monkeypatch):
    """So that the runs share their tables. The test of jams keeps its workers."""

    def sent(value):
        return pickle.loads(pickle.dumps(value))

    def results(work, tasks, *_):
        return [sent(sent(work)(sent(task))) for task in tasks]

    for module in limits, priorities:
        monkeypatch.setattr(module, "all_results", results)


def cells(table):
    lines = [line.strip("|").split("|") for line in table.splitlines() if line.startswith("|")]
    return {line[0].strip(): [cell.strip() for cell in line[1:]] for line in lines}


@pytest.mark.parametrize(("rules", "pairs"), [("previous-plan", [(2, 3)]), ("paper", [])])
def test_at_the_crossing_previous_plans_collide_and_reachable_sets_do_not(rules, pairs, tmp_path):
    run = drive_crossing("constant", rules)
    (tmp_path / "run.yaml").write_text(to_json(run.scenario.settings))
    pdmpc.simulate(tmp_path / "run.yaml", csv=tmp_path / "motion.csv")
    found = referee.collisions(tmp_path / "motion.csv")
    assert [(a, b) for _, a, b in found] == pairs
    assert (run.collision is None) == (not pairs)
    for time, _, _ in found:
        assert run.collision_step - 1 < time / 0.2 <= run.collision_step + 1e-9


def test_reachable_sets_keep_the_crossing_safe_even_if_lower_priorities_are_ignored(monkeypatch):
    ignored = set()

    def ignoring(own, neighbours):
        ignored.update(other.vehicle for other in neighbours if other.lower)
        return constraints.published(own, [other for other in neighbours if not other.lower])

    monkeypatch.setitem(constraints.RULES, "paper", ignoring)
    assert drive_crossing("constant", "paper").collision is None
    assert ignored == {2, 3}


@pytest.mark.usefixtures("in_one_process")
def test_a_small_reproduction_writes_its_tables_and_figures(command, tmp_path, monkeypatch):
    monkeypatch.setattr(limits, "LIMITS", limits.LONG_LIMITS)
    status, output, _ = command("reproduce", "-o", tmp_path / "new", "--draws=1", "--duration=5")
    assert status == 0
    assert output == (tmp_path / "new" / "results.md").read_text(encoding="utf-8")
    assert cells(output)["Collisions"] == ["0"] * 5
    with (tmp_path / "new" / "levels.csv").open() as file:
        runs = {(r["seconds"], r["rules"], r["limit"]): r for r in csv.DictReader(file)}
    assert len(runs) == 2 * (2 * 3 + 1)
    free = float(runs["4", "none", "1"]["speed"])
    assert 0.61 < free < 0.8
    for rules in ("paper", "reservations"):
        parallel, limited, unlimited = (runs["4", rules, limit] for limit in "140")
        assert int(unlimited["max_levels"]) > int(limited["max_levels"]) == 4
        assert float(parallel["speed"]) < float(limited["speed"]) < free
        assert float(limited["normalized_speed"]) == pytest.approx(float(limited["speed"]) / free)
    for name in ("crossing.png", "levels.png"):
        with Image.open(tmp_path / "new" / name) as picture:
            assert len(picture.getcolors(2**24)) > 50


def test_the_claims_compare_medians_and_each_draw_with_itself():
    speeds = {1: [0.5, 0.8, 0.9], 4: [1.0, 0.88, 0.81]}
    samples = [
        LimitResult(4, "paper", limit, seed, 0.0, limit or 8 + seed, 0, seed // 2, 0, speed)
        for limit in LIMITS
        for seed, speed in enumerate(speeds.get(limit, speeds[4]))
    ]
    gain, interval, *rest = [row[-1] for row in cells(claims_table(samples)).values()][2:]
    assert (gain, interval) == ("+10.0 % (-10 to +100)", "-10 to +100 %")
    assert rest == ["+0.0 % (+0 to +0)", "10", "60 %", "0", "5 of 15"]


def test_a_folder_that_cannot_be_written_is_refused_at_once(command, tmp_path):
    (tmp_path / "file").touch()
    status, _, messages = command("reproduce", "-o", tmp_path / "file")
    assert (status, "it is not a folder" in messages) == (2, True)


@pytest.mark.usefixtures("in_one_process")
def test_the_colouring_study_sets_its_figures_beside_the_published_ones(
    command, tmp_path, monkeypatch
):
    few = priorities.COLOURING._replace(prioritizers=("constant", "colouring"), samples=200)
    monkeypatch.setitem(reproduce._STUDIES, "colouring", few)
    status, output, _ = command(
        "reproduce", "colouring", "-o", tmp_path, "--draws=1", "--duration=1"
    )
    assert status == 0 and output == (tmp_path / "colouring.md").read_text(encoding="utf-8")
    assert cells(output)["Published, unconfirmed"][1:3] == ["+26.2 %", "-57.9 %"]
    with (tmp_path / "colouring.csv").open() as file:
        runs = {(row["rules"], row["prioritizer"]): row for row in csv.DictReader(file)}
    constant, colouring = runs["reservations", "constant"], runs["reservations", "colouring"]
    assert 1 < float(colouring["median_levels"]) <= float(constant["median_levels"]) <= 8
    change = 100 * (float(colouring["cost"]) / float(constant["cost"]) - 1)
    assert cells(output)["`reservations`"][:2] == ["`colouring`", f"{change:+.1f} %"]


@pytest.mark.usefixtures("in_one_process")
def test_the_prioritization_study_leaves_out_optimal_where_the_fleet_is_large(
    command, tmp_path, monkeypatch
):
    setups = (priorities.Layout("road", "lab", (2, 3), 6, most_for_optimal=2),)
    few = priorities.PRIORITIZATION._replace(setups=setups, prioritizers=("constant", "optimal"))
    monkeypatch.setitem(reproduce._STUDIES, "prioritization", few)
    status, output, _ = command(
        "reproduce", "prioritization", "-o", tmp_path, "--draws=1", "--duration=1"
    )
    costs = output.split("\n\n")[3]
    assert status == 0 and cells(costs)["`paper`"] == ["road", "3", "1.00", ""]
    with Image.open(tmp_path / "prioritization.png") as picture:
        assert len(picture.getcolors(2**24)) > 50


def test_a_study_says_which_runs_end_in_a_jam():
    """All four enter the middle of the circle, which costs least within the horizon."""
    circle = priorities.Layout("circle", "circle", (4,), 6, most_for_optimal=4)
    study = priorities.PRIORITIZATION._replace(
        setups=(circle,), prioritizers=("constant", "optimal"), seconds=4
    )
    runs = [priorities.PriorityRun(study, circle, "paper", 4, n, 1) for n in study.prioritizers]
    samples = sorted(all_results(priorities.measure, runs, 2, "jams"))
    assert [sample.jammed for sample in samples] == [0, 4]
    row = cells(Results(study, samples).cost_table())["`paper`"]
    assert row[2] == "1.00" and row[3].endswith(" (1)")


def test_the_figure_of_a_study_labels_its_times_with_plain_numbers(tmp_path):
    study = priorities.COLOURING._replace(prioritizers=("constant",))
    samples = [
        priorities.PriorityResult(
            "crossing", rules, 8, "constant", 1, 1.0, 2.0, 300.0, 1, 1, 0, 0, 0
        )
        for rules in priorities.RULES
    ]
    Results(study, samples).draw(tmp_path / "figure.svg")
    labels = (tmp_path / "figure.svg").read_text()
    assert "<!-- 100 -->" in labels and "mathdefault" not in labels


@pytest.mark.usefixtures("in_one_process")
def test_the_junction_study_sets_the_rules_side_by_side(command, tmp_path, monkeypatch):
    monkeypatch.setattr(junction, "DEMANDS", (1200,))
    monkeypatch.setattr(junction, "CONNECTED", (0.5,))
    status, output, _ = command(
        "reproduce", "junction", "-o", tmp_path, "--draws=1", "--duration=30"
    )
    assert status == 0 and "Collisions and contacts: 0." in output
    with (tmp_path / "junction.csv").open() as file:
        delays = {row["rule"]: float(row["mean_delay"]) for row in csv.DictReader(file)}
    assert delays["no signals"] < 2 < delays["all-way stop"]
    assert ("SUMO: actuated" in delays) == ("SUMO's drivers" in delays) == junction.has_sumo()
    with Image.open(tmp_path / "junction.png") as picture:
        assert len(picture.getcolors(2**24)) > 50
