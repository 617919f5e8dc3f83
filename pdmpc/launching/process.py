"""The processes of a run. Each is a fork of the launcher, which has imported and built their needs.

So nothing is done twice, and the memory is shared. The launcher makes no ROS context and loads no
strategy of a user's, since neither would survive a fork. This module imports little, so that a
command can use it before its slow imports.
"""

import ctypes
import os
import pickle
import signal
import sys
from collections.abc import Callable, Sequence
from typing import NoReturn

from pdmpc.launching.tracer import told_of_fork
from pdmpc_core.errors import PdmpcError, RunError
from pdmpc_core.process.terminal import tell

CRASHED = 70  # the exit status of a node that failed, as against one that was told to leave
PATIENCE = 20.0  # s for the plant and the monitor to finish once they are told to stop

# Idle BLAS threads spin, and each process would start one for every core. numpy reads these once.
ENVIRONMENT = {"OPENBLAS_NUM_THREADS": "1", "OMP_NUM_THREADS": "1", "MKL_NUM_THREADS": "1"}

_PR_SET_PDEATHSIG, _PR_SET_NAME = 1, 15


def end_with_parent(how: signal.Signals) -> None:
    _prctl(_PR_SET_PDEATHSIG, how)


def _prctl(option: int, value: int | bytes) -> None:
    ctypes.CDLL(None).prctl(option, value)


def fork() -> int:
    """As `os.fork`. The child holds back signals until it calls `run_as_node`."""
    sys.stdout.flush()
    sys.stderr.flush()
    mask = signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGINT, signal.SIGTERM, signal.SIGHUP])
    child = -1
    try:
        with told_of_fork():
            child = os.fork()
    except OSError as error:
        raise RunError(f"cannot start a process: {error.strerror}") from None
    finally:
        if child:
            signal.pthread_sigmask(signal.SIG_SETMASK, mask)
    return child


def run_as_node(
    name: str, main: Callable[[], int], ros_arguments: Sequence[str], launcher: int, at_once: bool
) -> NoReturn:
    """In a fork. It ends with the `launcher`: `at_once`, or after its last things.

    It leaves by `SystemExit`, so that Python closes whatever a user's strategy has left open.
    """
    signal.signal(signal.SIGINT, lambda *_: os._exit(0))  # there is nothing to finish yet
    signal.signal(signal.SIGTERM, signal.SIG_DFL)
    if signal.getsignal(signal.SIGHUP) != signal.SIG_IGN:
        signal.signal(signal.SIGHUP, signal.SIG_DFL)
    signal.pthread_sigmask(signal.SIG_SETMASK, [])
    end_with_parent(signal.SIGKILL if at_once else signal.SIGTERM)  # only that ends a frozen one
    if os.getppid() != launcher:
        os._exit(0)
    _prctl(_PR_SET_NAME, name.encode())
    sys.argv[1:] = ros_arguments
    _redirect_streams()
    if generator := sys.modules.get("numpy.random"):  # or all strategies would draw alike
        generator.seed()
    try:
        status = main()
    except PdmpcError as error:
        tell(str(error))
        status = error.exit_status
    except Exception:
        sys.excepthook(*sys.exc_info())
        status = CRASHED
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Python drops its handlers on the way out
    sys.exit(status)


def _redirect_streams() -> None:
    """The middleware logs to standard output, where `--json` has to stand alone."""
    sys.stdout = os.fdopen(os.dup(1), "w", encoding=sys.stdout.encoding, errors="replace")
    os.dup2(2, 1)
    nothing = os.open(os.devnull, os.O_RDONLY)
    if nothing:
        os.dup2(nothing, 0)
        os.close(nothing)


def check_apart(check: Callable[[], object]) -> None:
    """Raises the `PdmpcError` that the check does, and keeps nothing else of it."""
    reader, writer = os.pipe()
    if not (child := fork()):
        try:
            end_with_parent(signal.SIGKILL)
            check()
        except PdmpcError as error:
            with os.fdopen(writer, "wb") as pipe:
                pickle.dump(error, pipe)
        finally:  # any other fault shows in the node that meets it
            os._exit(0)
    os.close(writer)
    try:
        with os.fdopen(reader, "rb") as pipe:
            answer = pipe.read()
    finally:
        os.kill(child, signal.SIGKILL)
        os.waitpid(child, 0)
    if answer:
        raise pickle.loads(answer)
