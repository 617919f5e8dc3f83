import pytest
from fleets import PATIENCE, loopback, start, wait_for, watcher  # noqa: F401

from pdmpc.cli import main


@pytest.fixture
def doctor(start, capsys, monkeypatch):  # noqa: F811
    """Asks about two cars until it `finds` all that, since discovery may outlast one look."""
    monkeypatch.setattr("pdmpc_plant.robots.diagnosis.ENOUGH", 0.2)

    def ask(*options, finds):
        def look():
            status = main(
                ["doctor", "--plant=ros", "--vehicles=2", f"--listen={PATIENCE}", *options]
            )
            said = capsys.readouterr().out
            assert status == ("PROBLEM" in said)
            return all(words in said for words in finds) and said

        return wait_for(look, finds)

    return ask
