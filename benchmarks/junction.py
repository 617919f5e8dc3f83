"""Real traffic. No figure here depends on the machine, memory aside.

python benchmarks/junction.py [lights] [capacity] [people] [hours]

`lights` needs PDMPC_REFERENCE_DATA, and `capacity` and `people` the extra `sumo`.
The rules were tuned on seeds below 300, and those among drivers on 301 to 315 too.
"""

import os
import resource
import sys
import tempfile
from itertools import product
from pathlib import Path
from statistics import fmean
from typing import Any

from traffic import over, run_parts, summary_of

from pdmpc import Simulation, simulate
from pdmpc.study.netconvert import four_arm_junction
from pdmpc.study.paper.junction import SUMO_RULES, JunctionRun, drive, traffic
from pdmpc_core.maps import load_map
from pdmpc_core.settings import Settings

sys.path.append(str(Path(__file__).parents[1] / "test"))
from lights import crossings
from lit_maps import MAPS, lit_traffic

SEEDS = range(301, 306)
OVERLOAD = 1.2


def lights() -> None:
    maps = Path(os.environ["PDMPC_REFERENCE_DATA"], "maps")
    print(
        "| Map | Rules | Lines passed | On red | `violations` | Collisions |\n" + "|---" * 6 + "|"
    )
    for name, rules in product(MAPS, (True, False)):
        settings, lines = lit_traffic(maps / name, 200, rules)
        with tempfile.TemporaryDirectory() as folder:
            csv = Path(folder, "run.csv")
            run = simulate(seed=SEEDS[0], duration=120, csv=csv, **settings)
            red = [is_red for _, is_red in crossings(csv, lines, run.vehicle_length)]
        cells = name, rules, len(red), sum(red), run.violations, run.collisions
        print(f"| {' | '.join(map(str, cells))} |", flush=True)


def _sumo(seed: int, rule: str, demand: int) -> Any:
    return drive(JunctionRun(rule, demand, 0.0, seed, 600))


def _spread(runs: list[Any]) -> str:
    counts = [run.throughput for run in runs]
    delay = fmean(run.mean_delay for run in runs)
    return f"{fmean(counts):.0f} ({min(counts):.0f} to {max(counts):.0f}) | {delay:.1f} s"


def capacity() -> None:
    print("| Demand | Rule | Throughput | Mean delay | Longest standstill | Collisions |")
    print("|---" * 6 + "|")
    with tempfile.TemporaryDirectory() as folder:
        settings = {"map": four_arm_junction(Path(folder)), "duration": 600, "traffic_rules": False}
        for demand in 2400, 4800:
            runs = over(SEEDS, summary_of, **settings, **traffic(demand))
            longest = max(run.longest_standstill for run in runs)
            crashes = sum(run.collisions for run in runs)
            print(
                f"| {demand} | ours | {_spread(runs)} | {longest:.1f} s | {crashes} |", flush=True
            )
            for rule in SUMO_RULES:
                runs = over(SEEDS, _sumo, rule=rule, demand=demand)
                print(f"| {demand} | {rule} | {_spread(runs)} | | |")


def people() -> None:
    print("| By hand | Throughput | Delay | Standstill | Deadlocked | Contacts | By SUMO |")
    print("|---" * 7 + "|")
    with tempfile.TemporaryDirectory() as folder:
        settings = {"map": four_arm_junction(Path(folder)), "duration": 600, "drivers": "sumo"}
        for share in 0.25, 0.5, 0.75:
            runs = over(range(316, 321), summary_of, hand_driven=share, **settings, **traffic(1500))
            cells = (
                f"{share:.0%} | {_spread(runs)}",
                f"{max(run.longest_standstill for run in runs):.1f} s",
                sum(run.faults.get("deadlocked", 0) for run in runs),
                sum(run.collisions + run.contacts for run in runs),
                sum(run.sumo_collisions or 0 for run in runs),
            )
            print(f"| {' | '.join(map(str, cells))} |", flush=True)


def _hour(name: str) -> str:
    """Its capacity is what finishes in minutes 2 to 6 with a queue at every entry."""
    usual = sum(flow.rate for flow in load_map(Settings(map=name)).demand)
    full = {"map": name, "seed": SEEDS[0], "demand_scale": 6000 / usual}
    filling, later = (t * (simulate(duration=t, **full).throughput or 0) for t in (60, 360))
    most = (later - filling) / 300
    scale, peaks = OVERLOAD * most / usual, []
    with Simulation(map=name, seed=SEEDS[1], demand_scale=scale, duration=3600) as simulation:
        for seconds in 600, 1200, 1800:
            simulation.step(seconds)
            peaks.append(f"{resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024:.0f}")
        run = simulation.close()
    cells = (
        *(f"`{name}`", f"{most:.0f}", f"{run.throughput:.0f}", run.collisions),
        *(
            f"{run.longest_standstill:.1f} s",
            f"{len(run.deadlocked)} ({run.faults.get('deadlocked', 0)})",
        ),
        f"{', '.join(peaks)} MB",
    )
    return f"| {' | '.join(map(str, cells))} |"


def hours() -> None:
    print("| Map | Capacity | Throughput | Collisions | Longest standstill | Deadlocked | Memory |")
    print("|---" * 7 + "|", *over(["roundabout", "merge"], _hour), sep="\n")


if __name__ == "__main__":
    run_parts(__doc__, lights, capacity, people, hours)
