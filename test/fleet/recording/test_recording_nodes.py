"""Recording a fleet of real ROS processes."""

import json
import os
import signal
import subprocess
import time

import numpy as np
import pytest
from recordings import PDMPC

import pdmpc

pytest.importorskip("rclpy")
pytestmark = pytest.mark.usefixtures("domain")


def test_a_real_time_run_loses_no_plan_and_reports_the_same(command, tmp_path):
    bag = tmp_path / "bag"
    words = ["run", "--vehicles=3", "--duration=4", "--json", "--record", bag]
    done = subprocess.run([*PDMPC, *words], capture_output=True, text=True, timeout=180)
    assert done.returncode == 0, done.stderr
    assert json.loads(command("report", bag, "--json")[1]) == json.loads(done.stdout)
    recording = pdmpc.load_bag(bag)
    steps, decisions = recording.steps, recording.decisions
    assert steps["step"].tolist() == list(range(21))
    complete = steps["step"][~steps["missed"] & np.isfinite(steps["step_ms"])]
    asked = decisions[np.isin(decisions["step"], complete) & (decisions["status"] == "driving")]
    assert len(asked)
    assert "" not in asked["outcome"]


def test_a_report_opens_after_every_process_was_killed(command, tmp_path, monkeypatch):
    monkeypatch.setenv("TMPDIR", str(tmp_path))
    bag, csv = tmp_path / "bag", tmp_path / "motion.csv"
    words = ["run", "--vehicles=2", "--duration=120", "--record", bag, "--csv", csv]
    with subprocess.Popen([*PDMPC, *words], start_new_session=True) as run:
        try:
            limit = time.monotonic() + 120
            while run.poll() is None and time.monotonic() < limit:
                if csv.exists() and "\n2.40," in csv.read_text():
                    break
                time.sleep(0.05)
        finally:
            os.killpg(run.pid, signal.SIGKILL)
    status, out, _ = command("report", bag, "--json", "-o", tmp_path / "report.html")
    driven = float(csv.read_text().splitlines()[-2].split(",")[0])
    assert (status, json.loads(out)["partial"]) == (0, True)
    assert json.loads(out)["duration"] >= driven - 1 > 1
