"""What a command says while it makes the user wait."""

import re
import signal

import pytest
from fleets import wait_for

from pdmpc_core.process import progress


def test_a_slow_start_says_what_it_is_busy_with(monkeypatch, capfd):
    monkeypatch.setenv("PDMPC_PROGRESS_AFTER", "0")
    monkeypatch.setattr(progress, "REPEAT", 0.01)
    line = re.compile(r"^pdmpc: reading \?\[2J \(\d+ s\)$", re.MULTILINE)
    with progress.shown("starting"):
        progress.note("reading \x1b[2J")
        for what in "a line", "the next":
            wait_for(lambda: line.search(capfd.readouterr().err), what)
    assert signal.getitimer(signal.ITIMER_REAL) == (0, 0)


def test_a_quick_one_says_nothing(capfd):
    with progress.shown("starting"):
        assert signal.getitimer(signal.ITIMER_REAL)[0] > progress.patience() / 2
    assert not capfd.readouterr().err


def test_simulate_counts_the_routes_and_keeps_its_output_clean(command, monkeypatch):
    def slow(activity):
        """As if the timer ran out during each."""
        note(activity)
        if callable(say := signal.getsignal(signal.SIGALRM)):
            say()

    note, said = progress.note, []
    monkeypatch.setattr(progress, "note", slow)
    monkeypatch.setattr(progress, "_write", said.append)
    words = "--map=grid:1x1", "--vehicles=2", "--duration=0.2", "--json"
    status, output, _ = command("simulate", *words)
    assert status == 0 and output.startswith("{")
    assert re.search(r"finding a route for vehicle \d+ of 2", "".join(said))


@pytest.mark.parametrize("text", ["", "soon", "-1", "nan", "inf"])
def test_a_delay_that_makes_no_sense_is_ignored(monkeypatch, text):
    monkeypatch.setenv("PDMPC_PROGRESS_AFTER", text)
    assert progress.patience() == progress.AFTER
