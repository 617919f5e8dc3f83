"""A frozen node counts as crashed, and a run that was not judged does not pass."""

import os
import signal
import subprocess
import sys
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from types import SimpleNamespace

import pytest
from fleets import wait_for

from pdmpc.launching.watchdog import PERIOD, STOPPED_FOR, Watchdog

# At step 2, until there is a file `go`.
HANGING = """import pathlib, time

class Hanging:
    def prioritize(self, graph):
        if graph.step == 2 and not pathlib.Path("hung").exists():
            pathlib.Path("hung").touch()
            while not pathlib.Path("go").exists():
                time.sleep(0.02)
        return sorted(graph.vehicles)
"""


@contextmanager
def process(code, state):
    with subprocess.Popen([sys.executable, "-c", f"print(flush=True)\n{code}"], stdout=-1) as child:
        try:
            child.stdout.readline()
            if state == "T":
                child.send_signal(signal.SIGSTOP)
            wait_for(lambda: f") {state} " in Path(f"/proc/{child.pid}/stat").read_text(), state)
            yield child.pid
        finally:
            child.kill()


def looks(watchdog, seconds):
    return [watchdog.look() for _ in range(round(seconds / PERIOD))]


def test_a_suspended_process_is_frozen_by_the_looks_and_not_by_the_clock():
    with process("import signal; signal.pause()", "T") as child:
        *before, last = looks(Watchdog(child, SimpleNamespace(count=0), 60), STOPPED_FOR)
    assert not any(before) and "suspended" in last


def test_a_sleeping_process_hangs_once_it_has_started_and_until_it_beats():
    pulse = SimpleNamespace(count=0)
    with process("import signal; signal.pause()", "S") as child:
        watchdog = Watchdog(child, pulse, 10)
        assert not any(looks(watchdog, 100))
        for pulse.count in (1, 2):
            assert not any(looks(watchdog, 10))
        assert looks(watchdog, 1)[-1] == "has hung for 10 s"


def test_a_running_process_is_charged_only_the_processor_time_that_it_gets():
    with process("while True: pass", "R") as child:
        assert not any(looks(Watchdog(child, SimpleNamespace(count=1), 10), 100))
        wait_for(Watchdog(child, SimpleNamespace(count=1), 0.1).look, "its time to run out")


@pytest.fixture
def hanging(start, tmp_path):
    (tmp_path / "mine.py").write_text(HANGING)
    return partial(start, "--lockstep", "--set=planning.prioritizer=mine:Hanging")


def test_a_coordinator_that_hangs_is_restarted(hanging):
    options = "--vehicles=1", "--duration=2"
    fleet = hanging(*options, "--nodes=plant,monitor,planners", "--json")
    apart = hanging(*options, "--nodes=coordinator", "--set=network.startup_timeout=5")
    assert fleet.summary()["faults"]["node_restarted"] == 1 and apart.end() == 0
    assert "the coordinator has hung for 5 s; restarting it" in apart.stderr


def test_a_collision_that_a_frozen_monitor_misses_does_not_pass(hanging, tmp_path):
    fleet = hanging("--map=circle", "--vehicles=2", "--rules=none", "--duration=6")
    wait_for((tmp_path / "hung").exists, "the first steps")
    os.kill(fleet.pid("monitor"), signal.SIGSTOP)
    (tmp_path / "go").touch()
    assert fleet.end() in (1, 3)  # a monitor sees it, if that catches up before the end
