import sys


def test_a_run_on_macos_is_told_that_it_needs_linux(command, monkeypatch):
    monkeypatch.delattr("os.sched_getaffinity", raising=False)
    monkeypatch.setattr(sys, "platform", "darwin")
    status, _, messages = command("run", "--vehicles=1")
    assert status == 1 and "the nodes need Linux" in messages
