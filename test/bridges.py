"""The lab's bridges and its stand-in in real time, where only what is not timing can be judged."""

import json
import os
import signal

# What the stand-in counts whenever a busy computer holds commands up. `Floor` shows that a bridge
# which gets the processor in time causes none of it.
HELD_UP = "created_before_the_tick", "period_without_command"


def kill_and_see_them_drive_on(watcher, pid, fleet):
    watcher.until_moving(fleet)
    watcher.events.clear()
    os.kill(pid, signal.SIGKILL)
    watcher.until_event("node_restarted")
    for vehicle in fleet:
        watcher.until_event("car_anchored", vehicle)
    anchored = watcher.until(bool, "a state").time
    watcher.until(lambda state: state.time > anchored + 1, "the cars to start")
    watcher.until_moving(fleet)


def press_stop(stand_in):
    """Returns its verdict, which must be one that a busy computer can explain."""
    stand_in.ctrl_c()
    stand_in.end()
    verdict = json.loads(stand_in.stdout)
    assert (verdict["collisions"], verdict["still_moving"]) == (0, [])
    assert verdict["rejected"].keys() <= set(HELD_UP)
    assert verdict["rejected"].get("created_before_the_tick", 0) < verdict["commands"]
    assert verdict["distance"] > 0
    return verdict
