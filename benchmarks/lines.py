"""Driving on maps of centre lines: Open-RMF's, Nav2's and SigmaRL's.

python benchmarks/lines.py FOLDER... [--seeds N] [--refill] [--set KEY=VALUE]...
"""

import argparse
import re
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from pdmpc import simulate
from pdmpc_core.errors import InputError
from pdmpc_core.maps import load_map
from pdmpc_core.messages import SAMPLE_TIME
from pdmpc_core.road.lanelets import Road, predecessors
from pdmpc_core.settings import load_settings

sys.path.append(str(Path(__file__).parents[1] / "test"))
import referee

RATE = 14_400  # vehicles an hour, so that one always waits to enter
COLUMNS = "Map,Collisions,Off the road,Deadlocked,Arrived,On the map,Least distance,Mean"


def levels_of(path: Path) -> Iterator[tuple[str, dict[str, object]]]:
    """A title and the settings for each."""
    try:
        load_map(load_settings(None, {"map": path}))
    except InputError as error:
        if found := re.search("set map_level to one of (.*)", str(error)):
            for level in found[1].split(", "):
                yield f"{path.name}, {level}", {"map": path, "map_level": level}
            return
    yield path.name, {"map": path}


def flows(road: Road) -> list[dict[str, int]]:
    """From each one-way lane that begins at the map's edge to each end that it leads to."""
    found, lanelets = [], road.lanelets
    for first, before in predecessors(lanelets).items():
        reached = [] if before or lanelets[first].twin else [first]
        for number in reached:
            reached += [x for x in lanelets[number].successors if x not in reached]
        found += [{"from": first, "to": x} for x in reached if not lanelets[x].successors]
    return [flow | {"rate": RATE // len(found)} for flow in found]


def figures(settings: dict[str, object], refill: bool, seeds: range, csv: Path) -> list[object]:
    road, counts, distances, present = load_map(load_settings(None, settings)), [], [], []
    if refill and (demand := flows(road)):
        settings = settings | {"demand": demand, "planners": settings["vehicles"], "vehicles": None}
    for seed in seeds:
        run = simulate(**settings, seed=seed, csv=csv)
        size = run.vehicle_length, run.vehicle_width
        strays = {vehicle for _, vehicle in referee.off_road(csv, road, *size)}
        crashes = max(run.collisions, len(referee.collisions(csv, *size)))
        counts.append([crashes, max(run.off_road, len(strays)), len(run.deadlocked), run.arrived])
        table = np.loadtxt(csv, delimiter=",", skiprows=1)
        present.append(len(table) * SAMPLE_TIME / float(str(settings["duration"])))
        for vehicle in np.unique(table[:, 1]):
            steps = np.abs(np.diff(table[table[:, 1] == vehicle, 2:4] @ (1, 1j)))
            distances.append(steps[steps < size[0]].sum())  # without its ways back to an entry
    driven = f"{min(distances):.1f} m", f"{np.mean(distances):.1f} m"
    return [*np.sum(counts, axis=0), f"{np.mean(present):.1f}", *driven]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folders", nargs="+", type=Path, help="of map files, or single files")
    parser.add_argument("--seeds", type=int, default=10, help="run seeds 1 to this")
    parser.add_argument("--refill", action="store_true", help="for each that leaves, one enters")
    parser.add_argument("--set", action="append", default=[], metavar="KEY=VALUE")
    arguments = parser.parse_args()
    given = {"vehicles": 4, "duration": 60} | dict(x.split("=", 1) for x in arguments.set)
    paths = [x for f in arguments.folders for x in (sorted(f.iterdir()) if f.is_dir() else [f])]
    print(f"| {COLUMNS.replace(',', ' | ')} |\n|{'---|' * (COLUMNS.count(',') + 1)}")
    with tempfile.TemporaryDirectory() as scratch:
        for title, settings in (x for path in paths if path.is_file() for x in levels_of(path)):
            seeds, csv = range(1, arguments.seeds + 1), Path(scratch) / "motion.csv"
            try:
                row = figures(given | settings, arguments.refill, seeds, csv)
            except InputError as error:
                row = [f"refused: {error}"]
            print(f"| {' | '.join(map(str, [title, *row]))} |", flush=True)


if __name__ == "__main__":
    main()
