"""Calls a function in a process of its own.

So no result depends on what ran before it, whatever state a user's strategy keeps, and a crash
costs only the call that caused it. Dask's and loky's pools reuse their processes, a crash breaks
all of Python's, and Pebble's waits for ever on a process that exits with status 0.
"""

import multiprocessing
import os
import signal
import sys
import threading
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from multiprocessing import forkserver, resource_tracker
from multiprocessing.connection import Connection, wait
from multiprocessing.process import BaseProcess
from pathlib import Path
from typing import Any

from pdmpc_core.errors import PdmpcError, RunError

# A process with threads should not fork. The server has none, and has imported what runs need.
_CONTEXT = multiprocessing.get_context("forkserver")
_PRELOADED = ["pdmpc.study.preloaded"]
_LOCK = threading.Lock()  # starting one process polls all others, and only one thread may


class Isolation:
    def __init__(self) -> None:
        self._running: set[BaseProcess] = set()
        self._ended = False

    def call(self, function: Callable[..., object], *arguments: object) -> Any:
        """Returns the result, or the `PdmpcError`. It is for any thread but the main one."""
        reader, writer = _CONTEXT.Pipe(duplex=False)
        process = _CONTEXT.Process(target=_serve, args=(function, arguments, writer))
        with reader:
            with writer, _LOCK:
                if self._ended:
                    return RunError("it was not started")
                _start_server()
                process.start()
                self._running.add(process)
            try:
                with suppress(EOFError, OSError):
                    return reader.recv()
            finally:
                status = self._reap(process)
        cause = signal.strsignal(-status) if status < 0 else f"exit status {status}"
        return RunError(f"its process ended without a result ({cause})")

    def _reap(self, process: BaseProcess) -> int:
        process.kill()  # threads that a strategy left behind would keep it alive
        wait([process.sentinel])
        with _LOCK:
            process.join()
            self._running.discard(process)
        return process.exitcode or 0

    def end(self) -> None:
        """Kills the processes that run, and starts no more."""
        with _LOCK:
            self._ended = True
            for process in self._running:
                process.kill()


@cache
def _start_server() -> None:
    """It imports from its working directory first, which must hold this pdmpc and no other."""
    home = Path.cwd()
    os.chdir(Path(__file__).parents[2])
    try:
        _CONTEXT.set_forkserver_preload(_PRELOADED)
        resource_tracker.ensure_running()  # which would undo the next line
        signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGINT])  # Ctrl-C is the parent's
        forkserver.ensure_running()
    finally:
        os.chdir(home)


def _serve(
    function: Callable[..., object], arguments: tuple[object, ...], writer: Connection
) -> None:
    threading.Thread(target=_end_with_parent, daemon=True).start()
    try:
        answer = function(*arguments)
    except PdmpcError as error:
        answer = error
    sys.stdout.flush()
    writer.send(answer)


def _end_with_parent() -> None:
    parent = multiprocessing.parent_process()
    assert parent is not None
    parent.join()
    os._exit(1)
