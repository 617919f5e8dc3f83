"""Simulate a grid of settings and seeds in parallel, and write a CSV file and plots.

After an interruption, the same command goes on where it stopped.
"""

import argparse
import os
import sys
from collections.abc import Callable, Iterator
from concurrent.futures import Future
from contextlib import closing, contextmanager
from functools import partial
from pathlib import Path
from typing import Any

from pdmpc.study.files import make_folder
from pdmpc.study.sweep.cluster import cluster_workers, connect
from pdmpc.study.sweep.file import Run, Sweep, placed, read_sweep
from pdmpc.study.sweep.journal import Journal, open_journal
from pdmpc.study.sweep.luggage import needs, pack
from pdmpc.study.sweep.results import FILES, TABLE, Result, draw_plots, figures_of, write_table
from pdmpc.study.sweep.runs import check_run, drive
from pdmpc.study.workers import Submit, add_jobs_option, in_parallel, local_workers
from pdmpc_core.errors import InputError, PdmpcError, RunError
from pdmpc_core.terminal import printable

_JOURNAL = "runs.jsonl"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("file", type=Path, metavar="FILE", help="the sweep, in YAML")
    parser.add_argument(
        "-o",
        "--output",
        type=Path,
        metavar="DIR",
        help="the folder for the results (default: NAME-results for NAME.yaml)",
    )
    add_jobs_option(parser)
    parser.add_argument(
        "--cluster",
        metavar="ADDRESS",
        help="a Dask scheduler whose workers do the runs, such as tcp://host:8786",
    )


def execute(arguments: argparse.Namespace) -> int:
    sweep = read_sweep(arguments.file)
    folder = arguments.output or Path(f"{sweep.path.stem}-results")
    for name in () if os.path.lexists(folder / _JOURNAL) else FILES:
        if os.path.lexists(folder / name):
            raise InputError(f"{folder / name} is not from a sweep; choose another folder with -o")
    with _workers(sweep, arguments.jobs, arguments.cluster) as submit:
        return _carry_out(sweep, folder, submit)


@contextmanager
def _workers(sweep: Sweep, jobs: int, address: str | None) -> Iterator[Submit]:
    with local_workers(jobs) as local:
        if address is None:
            yield local
            return
        with connect(address) as client:
            firsts = {needs(run): run for run in reversed(sweep.runs)}
            packed = _prepared(sweep, list(firsts.values()), partial(local, pack), "packing")
            with cluster_workers(client, dict(zip(firsts, packed, strict=True))) as remote:
                yield remote


def _carry_out(sweep: Sweep, folder: Path, submit: Submit) -> int:
    runs = _checked(sweep, submit)
    make_folder(folder, [_JOURNAL, *FILES])
    errors: dict[str, str] = {}
    with open_journal(folder / _JOURNAL) as journal:
        try:
            _drive_the_rest(runs, journal, errors, submit)
        except KeyboardInterrupt:
            _say("stopped; the same command goes on from here")
            raise
        finally:
            results = _results(runs, journal, errors)
            write_table(folder, sweep.keys, results)
        draw_plots(folder, sweep.keys, results)
    collided = sum(bool(result.figures.get("collisions")) for result in results)
    print(f"{len(runs) - len(errors)} of {len(runs)} runs done, {collided} with a collision")
    print(printable(f"{folder / TABLE}, with plots beside it"))
    if failed := next((result for result in results if result.error), None):
        raise RunError(printable(f"{len(errors)} failed, first {failed.run}: {failed.error}"))
    return 0


def _prepared(
    sweep: Sweep, runs: list[Run], start: Callable[[Run], "Future[Any]"], title: str
) -> list[Any]:
    """The answers in the order of the runs. The first error ends the sweep."""
    found = {}
    with closing(in_parallel(lambda i: start(runs[i]), range(len(runs)), title)) as answers:
        for index, answer in answers:
            if isinstance(answer, PdmpcError):
                raise placed(answer, sweep.path, str(runs[index]))
            found[index] = answer
    return [found[index] for index in range(len(runs))]


def _checked(sweep: Sweep, submit: Submit) -> list[tuple[str, Run]]:
    """The runs in the file's order, each with its key in the journal."""
    runs = sweep.runs
    checked = _prepared(sweep, runs, partial(submit, check_run), "checking")
    first_runs: dict[str, Run] = {}
    for run, (_, remarks) in zip(runs, checked, strict=True):
        for remark in remarks:
            first_runs.setdefault(remark, run)
    for remark, run in first_runs.items():
        _say(printable(f"warning: {remark} (first in {run})"))
    return [(key, run) for run, (key, _) in zip(runs, checked, strict=True)]


def _drive_the_rest(
    runs: list[tuple[str, Run]], journal: Journal, errors: dict[str, str], submit: Submit
) -> None:
    wanted = dict(runs)
    pending = [key for key in wanted if key not in journal.summaries]
    if stale := len(journal.summaries.keys() - wanted.keys()):
        _say(f"the sweep, its map or a strategy has changed: {stale} earlier runs are left out")
    if len(pending) < len(wanted):
        _say(f"{len(wanted) - len(pending)} of {len(wanted)} runs are done already")
    answers = in_parallel(lambda key: submit(drive, wanted[key], key), pending, "driving")
    with closing(answers):
        for key, answer in answers:
            if isinstance(answer, PdmpcError):
                errors[key] = str(answer)
            else:
                journal.add(key, str(wanted[key]), answer)


def _results(runs: list[tuple[str, Run]], journal: Journal, errors: dict[str, str]) -> list[Result]:
    return [
        Result(run, {}, errors[key])
        if key in errors
        else Result(run, figures_of(journal.summaries[key]))
        for key, run in runs
        if key in errors or key in journal.summaries
    ]


def _say(text: str) -> None:
    print(text, file=sys.stderr)
