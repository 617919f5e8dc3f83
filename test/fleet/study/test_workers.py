"""Each call has a process of its own, and however that ends, only its own call is lost."""

import os
import signal
import sys
from types import SimpleNamespace

import pytest

from pdmpc.study.workers import all_results, local_workers
from pdmpc_core.errors import RunError

LINGERING = "import threading; threading.Thread(target=threading.Event().wait).start()"


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        ((os._exit, 9), "exit status 9"),
        ((os._exit, 0), "exit status 0"),
        ((signal.raise_signal, signal.SIGKILL), "Killed"),
    ],
)
def test_a_call_that_crashes_fails_alone_and_says_how(call, cause):
    with local_workers(3) as submit:
        pairs = [(submit(*call), submit(abs, -number)) for number in range(4)]
        for number, (crashed, other) in enumerate(pairs):
            assert str(crashed.result()) == f"its process ended without a result ({cause})"
            assert other.result() == number


def test_a_call_leaves_nothing_to_the_next():
    with local_workers(1) as submit:
        assert submit(exec, f"{LINGERING}; import sys; sys.left = 1", {}).result() is None
        assert submit(eval, "hasattr(__import__('sys'), 'left')", {}).result() is False


def test_the_first_error_ends_a_study():
    with pytest.raises(RunError, match=r"^7: its process ended .*status 7"):
        all_results(os._exit, [7], 1, "runs")


def test_a_call_does_not_import_the_main_program(tmp_path, monkeypatch):
    program = tmp_path / "program.py"
    program.write_text("raise SystemExit(3)")
    monkeypatch.setitem(sys.modules, "__main__", SimpleNamespace(__spec__=None, __file__=program))
    assert all_results(abs, [-1], 1, "runs") == [1]
