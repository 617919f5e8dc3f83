"""What the launcher hands to a node's `main`."""

import secrets
import sys
from dataclasses import dataclass
from typing import Any

from pdmpc_core.messages import Notice
from pdmpc_core.scenario import Scenario


@dataclass(frozen=True)
class Job:
    scenario: Scenario
    vehicle: int  # 0 unless the node is a planner
    speaks: bool  # for all nodes on its computer, so that the user hears each thing once
    outputs: Any  # for the monitor

    def leave(self, farewell: Notice | None) -> int:
        """Tell the user why the node leaves, unless all is well. Returns its exit status."""
        if farewell is None:
            return 0
        if farewell.exit_status and (self.speaks or farewell.instance):
            tell(farewell.text)
        return farewell.exit_status


def tell(text: str) -> None:
    """One line for the user, in one piece although many processes share the terminal."""
    clear = "\r\033[K" if sys.stderr.isatty() else ""  # the progress line may stand there
    sys.stderr.write(f"{clear}pdmpc: {text}\n")
    sys.stderr.flush()


def fresh_id() -> int:
    """Names one start of a node."""
    return secrets.randbelow(2**63 - 1) + 1
