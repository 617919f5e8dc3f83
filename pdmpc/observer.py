"""Turns the messages of a run into its outputs. The monitor node and the runner both feed it."""

import math
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import replace

from pdmpc.console import Console
from pdmpc.facts import facts_of
from pdmpc.motion import MotionCsv
from pdmpc.outputs import Outputs, check_outputs
from pdmpc.summary import Summary
from pdmpc.tally import Tally
from pdmpc_core.messages import FleetState, Message, Schedule
from pdmpc_core.scenario import Scenario

_REFRESH = 0.15  # s of wall time between looks at the tally


class Observer:
    """An output that fails is given up and reported. The run and the other outputs go on."""

    def __init__(self, scenario: Scenario, outputs: Outputs, paced: bool = False) -> None:
        """`paced` holds the sender back to real time."""
        check_outputs(outputs)
        self._outputs = outputs
        self._tally = Tally(facts_of(scenario))
        self._console = Console(scenario.settings.duration)
        self._csv = MotionCsv(outputs.csv) if outputs.csv else None
        self._errors: list[str] = []
        self._refreshed_at = -math.inf

    @property
    def finished(self) -> bool:
        return self._tally.finished

    def receive(self, message: Message) -> None:
        if type(message) is Schedule:
            self._tally.add_schedule(message)
        elif type(message) is FleetState:
            motion = self._tally.add_state(message)
            if motion is not None and self._csv:
                self._csv.write(motion)

    def close(self) -> Summary:
        if self._csv:
            self._csv.close()
        summary = self._tally.summary()
        if self._tally.state and (self._outputs.json or self._outputs.progress):
            print(summary.to_json() if self._outputs.json else summary, flush=True)
        return summary
