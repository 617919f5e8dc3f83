"""Runs tasks in parallel behind a progress bar, on this computer or on any other executor."""

import argparse
import os
import sys
from collections.abc import Callable, Generator, Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import closing, contextmanager
from functools import partial
from itertools import islice
from queue import SimpleQueue
from typing import Any, TypeVar

from tqdm import tqdm

from pdmpc.study.isolation import Isolation
from pdmpc_core.errors import PdmpcError, RunError

Task = TypeVar("Task")
Result = TypeVar("Result")
Submit = Callable[..., "Future[Any]"]  # takes a function and its arguments

BACKLOG = 5000  # tasks that are handed out at a time; a cluster grows by how many it has
_LOG_INTERVAL = 10.0  # s between progress lines where there is no terminal to redraw them on


def positive(text: str) -> int:
    if not (text.isdecimal() and int(text)):
        raise argparse.ArgumentTypeError(f"{text!r} is not a whole number from 1")
    return int(text)


def add_jobs_option(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "-j",
        "--jobs",
        type=positive,
        default=os.cpu_count(),
        metavar="N",
        help="how many runs at a time (default: one for each core)",
    )


@contextmanager
def local_workers(jobs: int) -> Iterator[Submit]:
    """Each task gets a process of its own. Leaving ends those that run."""
    isolation, threads = Isolation(), ThreadPoolExecutor(jobs)
    try:
        yield lambda *call: threads.submit(isolation.call, *call)
    finally:
        threads.shutdown(wait=False, cancel_futures=True)
        isolation.end()
        threads.shutdown()


def in_parallel(
    start: Callable[[Task], "Future[Any]"], tasks: Sequence[Task], title: str
) -> Generator[tuple[Task, Any], None, None]:
    """Each task with its result or its `PdmpcError`, as they finish."""
    terminal, waiting = sys.stderr.isatty(), iter(tasks)
    done: SimpleQueue[tuple[Task, Future[Any]]] = SimpleQueue()

    def hand_out(count: int) -> None:
        for task in islice(waiting, count):
            start(task).add_done_callback(partial(lambda *entry: done.put(entry), task))

    with tqdm(
        desc=title,
        total=len(tasks),
        unit="run",
        leave=not terminal,
        miniters=1,
        mininterval=0.1 if terminal else _LOG_INTERVAL,
        smoothing=0.05,
        disable=not tasks,
    ) as bar:
        hand_out(BACKLOG)
        for _ in tasks:
            task, future = done.get()
            answer = future.result()
            bar.update()
            yield task, answer
            hand_out(1)


def all_results(
    work: Callable[[Task], Result], tasks: Sequence[Task], jobs: int, title: str
) -> list[Result]:
    """On this computer, as they finish. The first error ends them all."""
    results = []
    with (
        local_workers(jobs) as submit,
        closing(in_parallel(partial(submit, work), tasks, title)) as answers,
    ):
        for task, answer in answers:
            if isinstance(answer, PdmpcError):
                raise RunError(f"{task}: {answer}")
            results.append(answer)
    return results
