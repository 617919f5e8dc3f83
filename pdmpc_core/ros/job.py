"""What the launcher hands to a node's `main`."""

import secrets
import signal
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from pdmpc_core.messages import Notice
from pdmpc_core.process.terminal import tell
from pdmpc_core.scenario import Scenario


@dataclass(frozen=True)
class Job:
    scenario: Scenario
    vehicle: int  # 0 for a node of the whole fleet
    companions: tuple[int, ...]  # further vehicles whose planners share the process
    speaks: bool  # for all nodes on its computer, so that the user hears each thing once
    outputs: Any  # for the monitor
    tools: Any  # for planners
    checkpoints: tuple[str, ...]  # files that outlive the monitor or a bridge
    recruits: str  # a file in which the launcher finds the vehicles that need a planner

    @property
    def vehicles(self) -> tuple[int, ...]:
        return (self.vehicle,) if self.vehicle else self.scenario.vehicles

    def recruit(self, vehicle: int) -> None:
        with suppress(OSError), Path(self.recruits).open("a") as file:  # it ends with the launcher
            file.write(f"{vehicle}\n")

    def leave(self, farewell: Notice | None, first: bool = True) -> int:
        """Tell the user why the node leaves, unless all is well. Returns its exit status.

        Of the nodes in one process, only the `first` tells what all are told.
        """
        if farewell is None:
            return 0
        if farewell.exit_status and ((self.speaks and first) or farewell.instance):
            tell(farewell.text)
        return farewell.exit_status


def stop_signals() -> list[signal.Signals]:
    """Those that end a run in order. Under `nohup`, losing the terminal does not."""
    hang_up = [] if signal.getsignal(signal.SIGHUP) == signal.SIG_IGN else [signal.SIGHUP]
    return [signal.SIGINT, signal.SIGTERM, *hang_up]


def fresh_id() -> int:
    """Names one start of a node."""
    return secrets.randbelow(2**63 - 1) + 1
