"""What a command says while it makes the user wait."""

import re
import time

import pytest

from pdmpc_core.process import progress


def test_a_slow_start_says_what_it_is_busy_with(monkeypatch, capfd):
    monkeypatch.setenv("PDMPC_PROGRESS_AFTER", "0")
    monkeypatch.setattr(progress, "REPEAT", 0.01)
    with progress.shown("starting"):
        progress.note("reading \x1b[2J")
        time.sleep(0.05)
    assert re.search(r"^pdmpc: reading \?\[2J \(\d+ s\)$", capfd.readouterr().err, re.MULTILINE)
    time.sleep(0.05)
    assert not capfd.readouterr().err


def test_a_quick_one_says_nothing(capfd):
    with progress.shown("starting"):
        time.sleep(0.05)
    assert not capfd.readouterr().err


def test_simulate_counts_the_routes_and_keeps_its_output_clean(command, monkeypatch):
    monkeypatch.setenv("PDMPC_PROGRESS_AFTER", "0")
    said = []
    monkeypatch.setattr(progress, "REPEAT", 0.002)
    monkeypatch.setattr(progress, "_write", said.append)
    status, output, _ = command("simulate", "--map=grid:1x1", "--duration=0.2", "--json")
    assert status == 0 and output.startswith("{")
    assert re.search(r"finding a route for vehicle \d+ of 20", "".join(said))


@pytest.mark.parametrize("text", ["", "soon", "-1", "nan", "inf"])
def test_a_delay_that_makes_no_sense_is_ignored(monkeypatch, text):
    monkeypatch.setenv("PDMPC_PROGRESS_AFTER", text)
    assert progress.patience() == progress.AFTER
