"""Recording a fleet of real ROS processes."""

import json

import numpy as np
from fleets import wait_for

import pdmpc


def test_a_real_time_run_loses_no_plan_and_reports_the_same(start, watcher, command, tmp_path):
    fleet = start("--vehicles=2", "--duration=0", "--json", "--record=bag")
    for _ in range(4):
        watcher.until(lambda state: state.round and not state.missed, "a step with all plans")
    fleet.ctrl_c()
    summary = fleet.real_time_summary(130)
    assert json.loads(command("report", tmp_path / "bag", "--json")[1]) == summary
    recording = pdmpc.load_bag(tmp_path / "bag")
    steps, decisions = recording.steps, recording.decisions
    assert steps["step"].tolist() == list(range(summary["steps"] + 1))
    closed = steps[steps["phase"] != "finished"]  # Ctrl-C cuts the last round short
    complete = closed["step"][~closed["missed"] & np.isfinite(closed["step_ms"])]
    asked = decisions[np.isin(decisions["step"], complete) & (decisions["status"] == "driving")]
    assert len(asked)
    assert "" not in asked["outcome"]


def test_a_report_opens_after_every_process_was_killed(start, command, tmp_path):
    bag, csv = tmp_path / "bag", tmp_path / "motion.csv"
    words = "--vehicles=1", "--duration=0", "--record", bag, "--csv", csv
    fleet = start(*words, TMPDIR=str(tmp_path))
    wait_for(lambda: csv.exists() and "\n2.40," in csv.read_text(), "some driving")
    fleet.kill()
    status, out, _ = command("report", bag, "--json", "-o", tmp_path / "report.html")
    driven = float(csv.read_text().splitlines()[-2].split(",")[0])
    assert (status, json.loads(out)["partial"]) == (0, True)
    assert json.loads(out)["duration"] >= driven - 1 > 1
