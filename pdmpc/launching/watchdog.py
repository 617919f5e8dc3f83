"""Tells a frozen process from one that is slow on a busy computer.

It counts its own looks and not the clock, so no time passes for it while the whole job is
suspended. Nor does any count in which the process waits for a processor, a disk or a debugger.
"""

import os
from pathlib import Path

from pdmpc_core.process.pulse import Pulse

PERIOD = 0.5  # s between looks, at least
STOPPED_FOR = 3.0  # s; a monitor that is replaced then can still catch up


class Watchdog:
    def __init__(self, process: int, pulse: Pulse, patience: float) -> None:
        """A process may compute or sleep for `patience` seconds in one turn of its loop."""
        self._stat = Path(f"/proc/{process}/task/{process}/stat")
        self._pulse = pulse
        self._patience = patience
        self._count = 0
        self._stopped = self._busy = 0.0  # s since the last beat
        self._computed: float | None = None  # s in all, at the last look that found no beat

    def look(self) -> str:
        """Once in a `PERIOD`. Returns how the process is frozen, if it is."""
        if self._count != self._pulse.count:
            self._count, self._computed = self._pulse.count, None
            self._stopped = self._busy = 0.0
            return ""
        state, *fields = self._stat.read_bytes().rpartition(b")")[2].split()
        computed = (int(fields[10]) + int(fields[11])) / os.sysconf("SC_CLK_TCK")  # user, system
        before, self._computed = self._computed, computed
        self._stopped = self._stopped + PERIOD if state == b"T" else 0.0
        if self._count and before is not None:  # until the first beat it is starting
            self._busy += PERIOD if state == b"S" else computed - before
        if self._stopped >= STOPPED_FOR:
            return f"has been suspended for {STOPPED_FOR:g} s"
        return f"has hung for {self._patience:g} s" if self._busy >= self._patience else ""
