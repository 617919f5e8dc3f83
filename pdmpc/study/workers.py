"""Runs tasks in parallel behind a progress bar.

Each task gets a freshly forked process. So no result depends on what ran before it, whatever state
a user's strategy keeps, and a crash costs only the task that caused it.
"""

import argparse
import multiprocessing
import os
import signal
import sys
import threading
from collections import deque
from collections.abc import Callable, Generator, Iterable
from multiprocessing.connection import Connection, wait
from multiprocessing.process import BaseProcess
from typing import Any, TypeVar

from tqdm import tqdm

from pdmpc_core.errors import PdmpcError, RunError

Task = TypeVar("Task")
Result = TypeVar("Result")

_LOG_INTERVAL = 10.0  # s between progress lines where there is no terminal to redraw them on

tqdm.monitor_interval = 0  # a process that forks should have no other thread
tqdm.set_lock(threading.RLock())


def positive(text: str) -> int:
    if not (text.isdecimal() and int(text)):
        raise argparse.ArgumentTypeError(f"{text!r} is not a whole number from 1")
    return int(text)


def add_jobs_option(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "-j",
        "--jobs",
        type=positive,
        default=len(os.sched_getaffinity(0)),
        metavar="N",
        help="how many runs at a time (default: one for each core)",
    )


def in_parallel(
    work: Callable[[Task], Result], tasks: Iterable[Task], jobs: int, title: str
) -> Generator[tuple[Task, Result | PdmpcError], None, None]:
    """Each task with its result or its error, as they finish. Closing it ends those that run."""
    waiting = deque(tasks)
    running: dict[Any, tuple[Task, BaseProcess]] = {}
    terminal = sys.stderr.isatty()
    bar = tqdm(
        desc=title,
        total=len(waiting),
        unit="run",
        leave=not terminal,
        miniters=1,
        mininterval=0.1 if terminal else _LOG_INTERVAL,
        smoothing=0.05,
        disable=not waiting,
    )
    context = multiprocessing.get_context("fork")
    try:
        while waiting or running:
            while waiting and len(running) < jobs:
                task = waiting.popleft()
                reader, writer = context.Pipe(duplex=False)
                process = context.Process(target=_serve, args=(work, task, writer))
                # Ctrl-C is for the parent alone, and only once it knows the child.
                mask = signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGINT])
                try:
                    process.start()
                    running[reader] = task, process
                finally:
                    writer.close()
                    signal.pthread_sigmask(signal.SIG_SETMASK, mask)
            for ready in wait(list(running)):
                answer = _answer(ready, running[ready][1])
                bar.update()
                yield running.pop(ready)[0], answer
    finally:
        for _, unfinished in running.values():
            unfinished.kill()
            unfinished.join()
        bar.close()


def _answer(reader: Any, process: BaseProcess) -> Any:
    with reader:
        try:
            return reader.recv()
        except (EOFError, OSError):
            process.join()
            status = process.exitcode or 0
            cause = signal.strsignal(-status) if status < 0 else f"exit status {status}"
            return RunError(f"its process ended without a result ({cause})")
        finally:
            process.kill()  # threads that a strategy left behind would keep it alive
            process.join()


def _serve(work: Callable[[Task], object], task: Task, writer: Connection) -> None:
    threading.Thread(target=_end_with_parent, daemon=True).start()
    try:
        answer = work(task)
    except PdmpcError as error:
        answer = error
    sys.stdout.flush()
    writer.send(answer)


def _end_with_parent() -> None:
    parent = multiprocessing.parent_process()
    assert parent is not None
    parent.join()
    os._exit(1)
