"""The workers of a Dask cluster. Dask gives the runs of a worker that is lost to the others."""

import logging
import multiprocessing
import sys
import tempfile
import warnings
from collections.abc import Callable, Iterator, Mapping
from concurrent.futures import Future
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import Any

from pdmpc.study.isolation import Isolation
from pdmpc.study.sweep.bundle import Bundle, needs, unpacked
from pdmpc.study.sweep.file import Run
from pdmpc.study.workers import Submit
from pdmpc_core.errors import InputError, RunError
from pdmpc_core.text import quoted

PATIENCE = 10  # s for the scheduler to answer


def connect(address: str) -> Any:
    """Dask's client, which closes at the end of a `with`."""
    try:
        from distributed import Client
    except ImportError:
        raise InputError(
            '--cluster needs Dask: pip install ".[cluster]" in pdmpc\'s folder'
        ) from None
    if not address.strip():  # Dask would start a cluster of its own
        raise InputError("--cluster: expected a scheduler's address, such as tcp://host:8786")
    for name in "distributed", "distributed.client":  # what matters is raised too
        logging.getLogger(name).setLevel(logging.CRITICAL)
    try:
        return Client(address, timeout=PATIENCE, set_as_default=False, name="pdmpc sweep")
    except (OSError, ValueError, TypeError, AssertionError) as error:
        raise InputError(f"--cluster: no Dask scheduler at {quoted(address)}: {error}") from None


@contextmanager
def cluster_workers(client: Any, bundles: Mapping[tuple[str, ...], Bundle]) -> Iterator[Submit]:
    """They take functions whose first argument is a run. `bundles` are by the runs' `needs`."""
    from distributed import KilledWorker

    if not client.nthreads():
        print("the cluster has no workers yet; waiting for one", file=sys.stderr)
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Sending large graph")
        # As the result of a task, since data that is scattered is lost with its worker.
        sent = {
            key: client.submit(partial(Bundle, *item), pure=False) for key, item in bundles.items()
        }

    def settle(answer: "Future[Any]", remote: Any) -> None:
        try:
            answer.set_result(remote.result())
        except KilledWorker:
            answer.set_result(RunError("each worker that was given it was lost"))
        except BaseException as error:  # whatever it is, somebody waits for the answer
            answer.set_exception(_failure(error, remote.cancelled()))
        finally:
            held.discard(remote)

    def submit(function: Callable[..., object], run: Run, *arguments: object) -> "Future[Any]":
        answer: Future[Any] = Future()
        call = partial(_on_a_worker, function, (run, *arguments))
        try:
            remote = client.submit(call, sent[needs(run)], pure=False)
        except Exception as error:
            raise _failure(error, client.status != "running") from None
        held.add(remote)
        remote.add_done_callback(partial(settle, answer))
        return answer

    held: set[Any] = set()  # Dask drops a task whose future nobody holds
    yield submit


def _failure(error: BaseException, disconnected: bool) -> RunError:
    if disconnected:
        return RunError("the cluster's scheduler is lost; the same command goes on from here")
    hint = "does each of its computers have this release of pdmpc?"
    return RunError(f"the cluster failed with {type(error).__name__}: {error}; {hint}")


def _on_a_worker(
    function: Callable[..., object], arguments: tuple[object, ...], bundle: Bundle
) -> object:
    multiprocessing.current_process().daemon = False  # or Dask's worker could start no process
    with tempfile.TemporaryDirectory(prefix="pdmpc-") as folder:
        return Isolation().call(unpacked, bundle, Path(folder), function, *arguments)
