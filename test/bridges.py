"""Kills a bridge in mid-run. As a script it does so from another computer's network namespace."""

import os
import signal
import sys

from fleets import Watcher

from pdmpc_core.messages import FleetState
from pdmpc_core.settings.network import NetworkSettings


def kill_and_see_them_drive_on(watcher, pid, own, fleet):
    watcher.until_moving(fleet)
    os.kill(pid, signal.SIGKILL)
    for vehicle in own:
        watcher.until_event("car_anchored", vehicle)
    anchored = watcher.until(lambda _: True, "a state").time
    watcher.until(lambda state: state.time > anchored + 1, "the cars to start")
    watcher.until_moving(fleet)


if __name__ == "__main__":
    from pdmpc_core.ros.qos import COMPLETE
    from pdmpc_core.ros.shell import Shell

    pid, peer = sys.argv[1:]
    with Shell("test", "/", NetworkSettings(peers=(peer,))) as shell:
        shell.subscribe(FleetState, COMPLETE)
        kill_and_see_them_drive_on(Watcher(shell), int(pid), {1}, {1, 2, 3})
