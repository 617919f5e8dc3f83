"""`plant: ros` in real time over DDS, against the cars in examples/. Run nothing beside it.

python benchmarks/robots.py [racecars] [turtlebots] [kinematic]
"""

import json
import math
import os
import subprocess
import sys
import time
from contextlib import ExitStack
from pathlib import Path
from typing import Any

import numpy as np
import shapely
from traffic import referee, run_parts

from pdmpc_core.ros.qos import PROMPT
from pdmpc_core.ros.shell import Shell
from pdmpc_core.settings.network import NetworkSettings

EXAMPLES = Path(__file__).parents[1] / "examples"
BAD_POSES = ["--noise=0.005", "--delay=0.05", "--dropouts=0.3"]
AMCL = ["--amcl", "--noise=0.005", "--set=vehicle.margin=0.05"]


def _in_pybullet(name: str, runs: list[tuple[int, list[str]]]) -> None:
    print(
        "| Seed | Poses | Contacts | Least gap | Speed | Turns on the spot | Goals "
        "| Largest error | Deadlocked | Faults |"
    )
    print("|---" * 10 + "|")
    for seed, options in runs:
        command = [sys.executable, str(EXAMPLES / f"drive_{name}.py"), f"--seed={seed}", *options]
        run = subprocess.run([*command, "--duration=120", "--json"], capture_output=True, text=True)
        summary = json.loads(run.stdout)
        seen = json.loads(run.stderr.rpartition("the engine saw: ")[2])
        print(
            f"| {seed} | {' '.join(options) or 'exact'} | {seen['contacts']} "
            f"| {seen['min_distance']:.3f} m | {seen['mean_speed']:.2f} m/s "
            f"| {seen['turns_on_the_spot']:.1f} | {summary['goals_reached']} "
            f"| {summary['max_tracking_error']:.3f} m | {len(summary['deadlocked'])} "
            f"| {summary['faults'] or ''} |",
            flush=True,
        )


def racecars() -> None:
    _in_pybullet("racecars", [(1, []), (2, []), (3, []), (1, BAD_POSES)])


def turtlebots() -> None:
    _in_pybullet("turtlebots", [(1, []), (2, []), (1, BAD_POSES), (1, AMCL)])


def kinematic() -> None:
    """The bodies are judged from the cars' own odometry."""
    from nav_msgs.msg import Odometry

    environment = {"ROS_AUTOMATIC_DISCOVERY_RANGE": "LOCALHOST", **os.environ}
    fleet = [sys.executable, "-m", "pdmpc", "run", "--plant", "ros", "--vehicles", "4", "--json"]
    states: dict[int, Any] = {}
    closest, speeds = math.inf, list[float]()
    with (
        subprocess.Popen([sys.executable, EXAMPLES / "kinematic_cars.py"], env=environment) as cars,
        subprocess.Popen(fleet, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL) as run,
        ExitStack() as held,
    ):
        held.callback(cars.terminate)
        shell = held.enter_context(Shell("referee", "/", NetworkSettings()))
        topics = [f"/vehicle_{vehicle}/odom" for vehicle in range(1, 5)]
        inboxes = [shell.listen(Odometry, topic, PROMPT) for topic in topics]
        while run.poll() is None:
            time.sleep(0.02)
            for index, inbox in enumerate(inboxes):
                for odometry in inbox.take():
                    place, turn = odometry.pose.pose.position, odometry.pose.pose.orientation
                    states[index] = place.x, place.y, 2 * math.atan2(turn.z, turn.w)
                    speeds.append(odometry.twist.twist.linear.x)
            if len(states) == len(inboxes):
                bodies, (a, b) = referee.bodies(states.values(), 0.22, 0.108), np.triu_indices(4, 1)
                closest = min(closest, shapely.distance(bodies[a], bodies[b]).min())
        summary = json.loads(run.communicate()[0])
    first, *_, last = np.flatnonzero(np.abs(speeds) > 0.01)
    print(f"smallest gap {closest:.3f} m, mean speed {np.mean(speeds[first:last]):.2f} m/s")
    print(
        {key: summary[key] for key in ("mean_speed", "max_tracking_error", "deadlocked", "faults")}
    )


if __name__ == "__main__":
    run_parts(__doc__, racecars, turtlebots, kinematic)
