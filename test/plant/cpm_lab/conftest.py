import json
import os
import subprocess
import sys
from contextlib import ExitStack
from pathlib import Path

import pytest
from fleets import start, wait_for, watcher  # noqa: F401

ROOT = Path(__file__).parents[3]
PACKAGES = {"cpm_dds": "cyclonedds", "cpm_ros": "rclpy"}


class Lab:
    """Starts pdmpc's commands as processes that share a lab domain of their own."""

    def __init__(self, plant, domain, environment, folder, stack):
        self.plant, self.domain = plant, domain
        self.environment, self._folder, self._stack = environment, folder, stack
        self._logs = {}

    def start(self, command, *words):
        common = [f"--plant={self.plant}", "--vehicle-ids=1,3,4,7,12"]
        line = [sys.executable, "-m", "pdmpc", command, *common, f"--set=lab.domain={self.domain}"]
        log = self._folder / f"{len(self._logs)}-{command}.log"
        process = subprocess.Popen(
            [*line, *map(str, words)],
            stdout=subprocess.PIPE,
            stderr=self._stack.enter_context(log.open("w")),
            env=self.environment,
            text=True,
        )
        self._stack.enter_context(process)
        self._stack.callback(process.kill)
        self._logs[process] = log
        return process

    def wait_for(self, process, text):
        wait_for(lambda: text in self.log(process) or process.poll() is not None, text)
        assert text in self.log(process)

    def log(self, process):
        return self._logs[process].read_text()

    def output(self, process):
        output, _ = process.communicate(timeout=180)
        assert "Traceback" not in self.log(process), self.log(process)
        return output

    def result(self, process):
        output = self.output(process)
        assert output, self.log(process)
        return json.loads(output)


@pytest.fixture
def lab(request, domain, claim_domain, tmp_path):
    """Takes the plant's name as its parameter."""
    plant = getattr(request, "param", "cpm_dds")
    pytest.importorskip(PACKAGES[plant])
    environment = {name: value for name, value in os.environ.items() if name != "CYCLONEDDS_URI"}
    if plant == "cpm_ros":
        from lab_messages import lab_messages_environment

        environment |= lab_messages_environment(ROOT / "build" / "lab_messages")
    with ExitStack() as stack:
        yield Lab(plant, claim_domain(), environment, tmp_path, stack)
