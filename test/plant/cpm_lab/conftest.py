from pathlib import Path

import pytest
from fleets import PDMPC, start, watcher  # noqa: F401

ROOT = Path(__file__).parents[3]
PACKAGES = {"cpm_dds": "cyclonedds", "cpm_ros": "rclpy"}


class Lab:
    """Starts pdmpc's commands as processes that share a lab domain of their own."""

    def __init__(self, plant, domain, environment, starter):
        self.domain, self.environment, self._starter = domain, environment, starter
        self.options = f"--plant={plant}", "--vehicle-ids=1,3", f"--set=lab.domain={domain}"

    def start(self, command, *words):
        return self._starter(*self.options, *words, command=(*PDMPC, command), **self.environment)


@pytest.fixture
def lab(request, start, claim_domain):  # noqa: F811
    """Takes the plant's name as its parameter."""
    plant, environment = getattr(request, "param", "cpm_dds"), {}
    pytest.importorskip(PACKAGES[plant])
    if plant == "cpm_ros":
        from lab_messages import lab_messages_environment

        environment = lab_messages_environment(ROOT / "build" / "lab_messages")
    return Lab(plant, claim_domain(), environment, start)
