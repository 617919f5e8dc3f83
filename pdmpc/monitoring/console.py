"""The progress line and the events of a run, on standard error."""

import shutil
import sys
import time
from collections import Counter
from collections.abc import Sequence

from pdmpc.evaluation.summary import Summary
from pdmpc_core.messages import Event, Phase
from pdmpc_core.process import progress
from pdmpc_core.process.terminal import CLEAR_LINE, printable, write

_LOG_INTERVAL = 5.0  # s between progress lines where there is no terminal to redraw them on
_BURST = 5  # events of one kind that are shown in that time
_WARNINGS = 3  # about the map

_PHASES: dict[int, str] = {Phase.PAUSED: "  PAUSED", Phase.EMERGENCY_STOP: "  EMERGENCY STOP"}


class Console:
    def __init__(self, duration: float) -> None:
        self._goal = f" of {duration:g}" if duration else ""
        self._terminal = sys.stderr.isatty()
        self._drawn = False
        self._log_at = time.monotonic() + min(progress.patience(), _LOG_INTERVAL)
        self._recent: Counter[str] = Counter()

    def say(self, text: str) -> None:
        self._drawn = False
        write(CLEAR_LINE * self._terminal + printable(text) + "\n")

    def map_warnings(self, warnings: Sequence[str]) -> None:
        for warning in warnings[:_WARNINGS]:
            self.say(f"warning: {warning}")
        if rest := warnings[_WARNINGS:]:
            self.say(f"warning: `pdmpc map` lists {len(rest)} more")

    def event(self, moment: float, event: Event) -> None:
        self._recent[event.kind] += 1
        if self._recent[event.kind] <= _BURST:
            self.say(f"{moment:7.1f} s  {event.text}")

    def progress(self, summary: Summary, phase: int, now: float) -> None:
        line = (
            f"{summary.duration:7.1f}{self._goal} s{_PHASES.get(phase, '')}"
            f"  {summary.collisions} collisions  {summary.mean_speed:.2f} m/s"
            f"  {summary.max_levels} levels  step {summary.step_ms['median']:.0f} ms"
            f"  {summary.missed_deadlines} missed"
        )
        if now >= self._log_at:
            self._log_at = now + _LOG_INTERVAL
            self._sum_up_events()
            if not self._terminal:
                self.say(line)
        if self._terminal:
            write(f"\r{line[: shutil.get_terminal_size().columns - 1]}\x1b[K")
            self._drawn = True

    def close(self) -> None:
        self._sum_up_events()
        self._clear()

    def _sum_up_events(self) -> None:
        for kind, count in self._recent.items():
            if count > _BURST:
                self.say(f"{'':11}and {count - _BURST} more of kind {kind}")
        self._recent.clear()

    def _clear(self) -> None:
        if self._drawn:
            write(CLEAR_LINE)
            self._drawn = False
