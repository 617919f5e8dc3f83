"""Says on standard error what a command is busy with, once it has taken two seconds.

A timer signal does the saying, since a launcher forks and so should have no thread.
"""

import os
import signal
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress

from pdmpc_core.process.terminal import CLEAR_LINE, printable

AFTER = 2.0  # s
REDRAW, REPEAT = 0.25, 5.0  # s between two lines on a terminal, and in a log

_begun = time.monotonic()
_activity = ""


def patience() -> float:
    """The seconds for which nothing is said."""
    with suppress(KeyError, ValueError):
        if 0 <= (seconds := float(os.environ["PDMPC_PROGRESS_AFTER"])) <= 1e6:
            return seconds
    return AFTER


def note(activity: str) -> None:
    """Such as "reading the map". It costs next to nothing, and shows only inside `shown`."""
    global _activity
    _activity = activity


@contextmanager
def shown(activity: str) -> Iterator[None]:
    if threading.current_thread() is not threading.main_thread():
        yield
        return
    terminal, drawn = os.isatty(2), False

    def say(*_: object) -> None:
        nonlocal drawn
        line = f"pdmpc: {printable(_activity)} ({time.monotonic() - _begun:.0f} s)"
        drawn = terminal
        _write(CLEAR_LINE + line if terminal else line + "\n")

    note(activity)
    before = signal.signal(signal.SIGALRM, say)
    waited = min(time.monotonic() - _begun, AFTER)  # for the imports
    signal.setitimer(
        signal.ITIMER_REAL, max(patience() - waited, 1e-3), REDRAW if terminal else REPEAT
    )
    try:
        yield
    finally:
        signal.setitimer(signal.ITIMER_REAL, 0)
        signal.signal(signal.SIGALRM, before)
        if drawn:
            _write(CLEAR_LINE)


def _write(text: str) -> None:
    """Past `sys.stderr`, which the signal may have interrupted."""
    with suppress(OSError):
        os.write(2, text.encode(errors="replace"))
