"""Ten passenger cars in a town, on a roundabout and on a motorway, judged from the CSV.

PDMPC_REFERENCE_DATA=FOLDER python benchmarks/road_speeds.py [MAP...] [--seeds 10]
"""

import argparse
import os
import statistics
import sys
import tempfile
from pathlib import Path

import numpy as np

from pdmpc import simulate

sys.path.append(str(Path(__file__).parents[1] / "test"))
import referee
from map_files import roundabout

TOWN, MOTORWAY = 14, 30  # m/s


def row(path: Path, speed: float, seeds: range, csv: Path) -> str:
    runs, crashes, extremes = [], 0, []
    for seed in seeds:
        runs.append(
            simulate(
                map=path,
                vehicles=10,
                duration=120,
                seed=seed,
                routes="drawn",
                speed_limits=False,
                automaton={"max_speed": speed},
                csv=csv,
            )
        )
        crashes += len(referee.collisions(csv, runs[-1].vehicle_length, runs[-1].vehicle_width))
        extremes.append(referee.extremes(csv))
    top, *accelerations = np.max(extremes, axis=0)
    cells = [
        path.stem,
        crashes,
        sum(run.contacts for run in runs),
        sum(run.off_road for run in runs),
        sum(run.faults.get("deadlocked", 0) for run in runs),
        f"{max(run.longest_standstill for run in runs):.1f} s",
        f"{statistics.mean(run.mean_speed for run in runs):.1f}, {top:.1f} m/s",
        ", ".join(f"{value:.2f}" for value in accelerations) + " m/s²",
        f"{min(run.duration / run.loop_seconds for run in runs):.0f}",
    ]
    return "| " + " | ".join(map(str, cells)) + " |"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("maps", nargs="*", type=Path, help=f"further ones, at {TOWN} m/s")
    parser.add_argument("--seeds", type=int, default=10, help="run seeds 1 to this")
    arguments = parser.parse_args()
    if not os.environ.get("PDMPC_REFERENCE_DATA"):
        parser.error("PDMPC_REFERENCE_DATA must name the folder that holds maps/")
    folder = Path(os.environ["PDMPC_REFERENCE_DATA"]) / "maps"
    print(
        "| Map | Collisions | Contacts | Off the road | Deadlocks | Longest standstill "
        "| Mean and top speed | Acceleration, braking, sideways | Times real time, at least |"
    )
    print("|---" * 9 + "|")
    with tempfile.TemporaryDirectory() as scratch:
        ring = Path(scratch, "roundabout.osm")
        ring.write_text(roundabout())
        for path, speed in (
            (folder / "ARG_Carcarana-4_5_T-1.xml", TOWN),
            (ring, TOWN),
            (folder / "DEU_A9-3_1_T-1.xml", MOTORWAY),
            *((path, TOWN) for path in arguments.maps),
        ):
            print(
                row(path, speed, range(1, arguments.seeds + 1), Path(scratch, "run.csv")),
                flush=True,
            )


if __name__ == "__main__":
    main()
