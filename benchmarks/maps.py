"""Driving on map files, the lab map from three sources, and the cost of loading.

PDMPC_REFERENCE_DATA=FOLDER python benchmarks/maps.py [drive] [alike] [loading]
"""

import argparse
import os
import statistics
import sys
import tempfile
import time
import timeit
import tracemalloc
from functools import partial
from pathlib import Path

from pdmpc import simulate
from pdmpc_core.maps import load_map
from pdmpc_core.settings import Settings

sys.path.append(str(Path(__file__).parents[1] / "test"))
import referee
from map_files import commonroad_of, lanelet2_of

LAB_FILES = ("cpm_lab_2020a.xml", "cpm_lab_reduced.osm")


def drive(folder: Path, scratch: Path, seeds: range) -> None:
    print("| Map | Collisions | Off the road | Deadlocked | Contacts | Arrived | Mean speed |")
    print("|---|---|---|---|---|---|---|")
    for path in sorted([*folder.glob("*.xml"), *folder.glob("*.osm")]):
        road, rows, speeds = load_map(Settings(map=str(path))), [], []
        for seed in seeds:
            csv = scratch / f"{path.stem}-{seed}.csv"
            run = simulate(map=path, vehicles=10, duration=60, seed=seed, csv=csv)
            size = run.vehicle_length, run.vehicle_width
            strays = {vehicle for _, vehicle in referee.off_road(csv, road, *size)}
            crashes = referee.collisions(csv, *size)
            rows.append([len(crashes), len(strays), len(run.deadlocked), run.contacts, run.arrived])
            speeds.append(run.mean_speed)
        totals = " | ".join(str(sum(column)) for column in zip(*rows, strict=True))
        print(f"| {path.name} | {totals} | {statistics.mean(speeds):.2f} m/s |", flush=True)


def alike(folder: Path, _: Path, seeds: range) -> None:
    print("| Map | Mean speed | Against built in |\n|---|---|---|")
    speeds = []
    for name in ("lab", *(str(folder / file) for file in LAB_FILES)):
        speeds.append(statistics.mean(simulate(map=name, seed=seed).mean_speed for seed in seeds))
        change = speeds[-1] / speeds[0] - 1
        print(f"| {Path(name).name} | {speeds[-1]:.3f} m/s | {change:+.1%} |", flush=True)


def loading(_: Path, scratch: Path, __: range) -> None:
    print("| Format | Lanelets | Time | Peak memory |\n|---|---|---|---|")
    for title, write in (("grid", None), ("CommonRoad", commonroad_of), ("Lanelet2", lanelet2_of)):
        for name in ("grid:3x4", "grid:13x14"):
            settings = Settings(map=name)
            if write:
                (scratch / "map").write_text(write(load_map(settings)))
                settings = Settings(map=str(scratch / "map"))
            timer = timeit.Timer(partial(load_map, settings), "gc.enable()", time.process_time)
            seconds = min(timer.repeat(3, 1))
            tracemalloc.start()
            count = len(load_map(settings).lanelets)
            peak = tracemalloc.get_traced_memory()[1]
            tracemalloc.stop()
            print(f"| {title} | {count} | {seconds:.2f} s | {peak / 1e6:.1f} MB |", flush=True)


def main() -> None:
    parts = {part.__name__: part for part in (drive, alike, loading)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", help=f"any of {', '.join(parts)} (default: all)")
    parser.add_argument("--seeds", type=int, default=10, help="run seeds 1 to this")
    arguments = parser.parse_args()
    if not os.environ.get("PDMPC_REFERENCE_DATA"):
        parser.error("PDMPC_REFERENCE_DATA must name the folder that holds maps/")
    folder = Path(os.environ["PDMPC_REFERENCE_DATA"]) / "maps"
    with tempfile.TemporaryDirectory() as scratch:
        for name in arguments.parts or parts:
            parts[name](folder, Path(scratch), range(1, arguments.seeds + 1))
            print()


if __name__ == "__main__":
    main()
