"""The script that every node process runs: `process.py MODULE VEHICLE JOB_FILE [--ros-args ...]`.

It ties the process to its launcher before the slow imports, then calls the module's `main`.
"""

import os
import signal
import sys

CRASHED = 70  # the exit status of a node that failed, as against one that was told to leave
PATIENCE = 20.0  # s for the plant and the monitor to finish once they are told to stop

_PR_SET_PDEATHSIG = 1


def end_with_parent(how: signal.Signals) -> None:
    import ctypes

    ctypes.CDLL(None).prctl(_PR_SET_PDEATHSIG, how)


def _keep_stdout_for_python() -> None:
    """The middleware logs to standard output, where `--json` has to stand alone."""
    sys.stdout = os.fdopen(os.dup(1), "w", encoding=sys.stdout.encoding, errors="replace")
    os.dup2(2, 1)


def main(module: str, vehicle: str, job_file: str) -> int:
    signal.signal(signal.SIGINT, lambda *_: os._exit(0))  # there is nothing to finish yet
    signal.pthread_sigmask(signal.SIG_UNBLOCK, [signal.SIGINT])
    # Only SIGKILL ends a frozen process, but the plant and the monitor have last things to do.
    at_once = module.startswith(("pdmpc_planner", "pdmpc_coordinator"))
    end_with_parent(signal.SIGKILL if at_once else signal.SIGTERM)
    _keep_stdout_for_python()

    import pickle
    from importlib import import_module
    from pathlib import Path

    try:
        with Path(job_file).open("rb") as file:
            sys.path[:] = pickle.load(file)  # the launcher's, so that both run the same code
            handover = pickle.load(file)
    except FileNotFoundError:  # it ends with the launcher
        return 0

    from pdmpc_core.errors import PdmpcError
    from pdmpc_core.ros.job import Job
    from pdmpc_core.terminal import tell

    node = module, int(vehicle)
    speaks, checkpoints = handover.speaker == node, handover.checkpoints.get(node, ())
    job = Job(
        handover.scenario, int(vehicle), speaks, handover.outputs, checkpoints, handover.recruits
    )
    try:
        status: int = import_module(module).main(job)
    except PdmpcError as error:
        tell(str(error))
        return error.exit_status
    return status


if __name__ == "__main__":
    try:
        sys.exit(main(*sys.argv[1:4]))
    except Exception:
        sys.excepthook(*sys.exc_info())
        sys.exit(CRASHED)
    finally:
        signal.signal(signal.SIGINT, signal.SIG_IGN)  # Python drops its handlers on the way out
