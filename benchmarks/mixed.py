"""Fleets of several types, and robots that turn on the spot. No figure depends on the machine.

python benchmarks/mixed.py [long] [buses] [behind] [corridors]

`corridors` needs PDMPC_RMF_GRAPH: office_nav.yaml of open-rmf/rmf_ros2. The rules were tuned on
other seeds.
"""

import math
import os
import sys
import tempfile
from pathlib import Path
from statistics import fmean, median
from typing import Any

from traffic import over, run_parts

from pdmpc import Simulation, Summary, load_bag, simulate

sys.path.append(str(Path(__file__).parents[1] / "test"))
import referee
from errands import run_errands

SEEDS = range(301, 311)
ROBOTS = {"vehicle": {"profile": "turtlebot"}}


def _refereed(seed: int, **settings: Any) -> tuple[Summary, int, float]:
    """With the collisions that plain shapely finds, and the share of trips by the second type."""
    with tempfile.TemporaryDirectory() as folder:
        csv, bag = Path(folder, "run.csv"), Path(folder, "bag")
        summary = simulate(seed=seed, duration=600, csv=csv, record=bag, **settings)
        recording = load_bag(bag)
        sizes = {v: (length, width) for v, _, length, width, _ in recording.vehicles.tolist()}
        longest = max(sizes.values())
        long = [sizes[v] == longest for v in recording.motion["vehicle"].tolist()]
        return summary, len(referee.collisions(csv, sizes=sizes)), fmean(long)


def _row(name: str, **settings: Any) -> None:
    runs, refereed, shares = zip(*over(SEEDS, _refereed, **settings), strict=True)
    speeds = [run.mean_speed for run in runs]
    cells = (
        *(name, f"{fmean(shares):.0%}", f"{min(speeds):.3g} to {max(speeds):.3g} m/s"),
        f"{max(run.longest_standstill for run in runs):.1f} s",
        sum(run.faults.get("deadlocked", 0) for run in runs),
        sum(run.collisions + run.off_road for run in runs) + sum(refereed),
    )
    print("| Fleet | Long ones | Mean speed | Longest standstill | Deadlocks | Collisions |")
    print("|---" * 6 + "|", f"| {' | '.join(map(str, cells))} |", sep="\n", flush=True)
    if runs[0].throughput:
        throughput, delay = (
            fmean(getattr(r, x) for r in runs) for x in ("throughput", "mean_delay")
        )
        print(f"{throughput:.0f} vehicles an hour, with a delay of {delay:.1f} s", flush=True)


def long() -> None:
    trucks = [{"id": k, "length": 0.44, "max_speed": 0.4} for k in range(1, 5)]
    _row("lab", vehicles=20, fleet=trucks)


def buses() -> None:
    _row("junction", map="junction", types=[{"name": "line", "profile": "bus", "share": 0.1}])


def _back(seed: int) -> tuple[float, float]:
    with Simulation(seed=seed, vehicles=1, **ROBOTS) as simulation:
        simulation.step(3)
        x, y, yaw, _ = simulation.vehicles[1][:4]
        goal = x - 0.4 * math.cos(yaw), y - 0.4 * math.sin(yaw)
        ticket = simulation.command("goal", vehicle=1, place=goal)
        while ticket.state == "accepted":
            simulation.step()
        seconds = simulation.time - 3 if ticket.state == "done" else math.inf
        return seconds, math.dist(simulation.vehicles[1][:2], goal)


def behind() -> None:
    seconds, misses = zip(*over(SEEDS, _back), strict=True)
    print(
        f"A goal 0.4 m behind: {min(seconds):.1f} to {max(seconds):.1f} s, "
        f"missed by up to {max(misses):.2f} m"
    )


def _errands(seed: int) -> Any:
    return run_errands(600, seed, 900, map=os.environ["PDMPC_RMF_GRAPH"], vehicles=10, **ROBOTS)


def corridors() -> None:
    runs = over(range(311, 321), _errands)
    misses, in_time = [miss for run in runs for miss in run.misses], [run.in_time for run in runs]
    cells = (
        *(sum(run.given for run in runs), len(misses), f"{min(in_time)} to {max(in_time)}"),
        *(
            f"{max(run.longest for run in runs):.0f} s",
            f"{median(misses):.2f}, {max(misses):.2f} m",
        ),
        sum(run.summary.collisions + run.summary.off_road for run in runs),
        [run.summary.faults for run in runs if run.summary.faults],
    )
    print("| Goals | Reached | Within 600 s | Longest errand | Miss | Collisions | Faults |")
    print("|---" * 7 + "|", f"| {' | '.join(map(str, cells))} |", sep="\n")


if __name__ == "__main__":
    run_parts(__doc__, long, buses, behind, corridors)
