"""Safety and progress over many seeds. No figure here depends on the machine, memory aside.

python benchmarks/traffic.py [short] [rules] [orders] [hour] [network]
"""

import argparse
import resource
import sys
import tempfile
from collections.abc import Callable, Sequence
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path
from statistics import fmean, median, stdev
from typing import Any

from pdmpc import Summary, simulate
from pdmpc.monitoring.observer import Observer
from pdmpc.outputs import Outputs
from pdmpc.runner import Runner

sys.path.append(str(Path(__file__).parents[1] / "test"))
import referee
from driving import scenario_of

FIVE, TEN, TWENTY = range(1, 6), range(1, 11), range(1, 21)


def over(seeds: Sequence[Any], job: Callable[..., Any], **settings: Any) -> list[Any]:
    with ProcessPoolExecutor() as pool:
        return list(pool.map(partial(job, **settings), seeds))


def summary_of(seed: int, **settings: Any) -> Summary:
    return simulate(seed=seed, **settings)


def refereed(seed: int, **settings: Any) -> tuple[int, int, int]:
    with tempfile.TemporaryDirectory() as folder:
        csv = Path(folder) / "run.csv"
        summary = simulate(seed=seed, csv=csv, **settings)
        strays = referee.off_road(csv, scenario_of(vehicles=1).road)
        return len(referee.collisions(csv)), len(strays), summary.max_levels


def short() -> None:
    print("| Setting | Collisions | Samples off the road | Most levels |\n|---|---|---|---|")
    for settings in {"levels": 1}, {"levels": 4}, {"levels": 0}, {"rules": "none"}:
        crashes, strays, levels = zip(*over(TEN, refereed, duration=10, **settings), strict=True)
        print(f"| {label(settings)} | {sum(crashes)} | {sum(strays)} | {max(levels)} |", flush=True)


def compare(duration: float, variants: Sequence[tuple[Sequence[int], dict[str, Any]]]) -> None:
    """One row for each variant. Speeds are compared with the first."""
    print(
        "| Setting | Seeds | Collisions | Deadlocked | Longest standstill | Median speed | Share |"
    )
    print("|---|---|---|---|---|---|---|")
    base = 0.0
    for seeds, settings in variants:
        runs = over(seeds, summary_of, duration=duration, **settings)
        speed = median(run.mean_speed for run in runs)
        base = base or speed
        print(
            f"| {label(settings)} | {len(seeds)} | {sum(run.collisions for run in runs)} "
            f"| {sum(len(run.deadlocked) for run in runs)} "
            f"| {max(run.longest_standstill for run in runs):.1f} s | {speed:.3f} m/s "
            f"| {speed / base:.3f} |",
            flush=True,
        )


RULES = {
    "The paper's rules": {"rules": "paper"},
    "The paper's constraints, our right of way": {"rules": "paper", "planning.progress": "all"},
    "Reservations alone": {
        "planning.progress": "none",
        "planning.promises": False,
        "planning.slices": False,
    },
    "With the right of way": {"planning.promises": False, "planning.slices": False},
    "With those and promised sets": {"planning.slices": False},
    "With those and slices": {"planning.promises": False},
    "With all three: the default": {},
}


def rules() -> None:
    """The share of free flow, and in how many runs a vehicle ends deadlocked."""
    print("| Rules | Limit 1 | Limit 4 | Collisions |\n|---|---|---|---|")
    free = median(run.mean_speed for run in over(FIVE, summary_of, duration=60, rules="none"))
    for name, settings in RULES.items():
        cells, collisions = [], 0
        for levels in 1, 4:
            runs = over(FIVE, summary_of, duration=60, levels=levels, **settings)
            share, jams = (
                median(run.mean_speed for run in runs) / free,
                sum(bool(run.deadlocked) for run in runs),
            )
            cells.append(f"{share:.3f}" + f" ({jams})" * bool(jams))
            collisions += sum(run.collisions for run in runs)
        print(f"| {name} | {' | '.join(cells)} | {collisions} |", flush=True)


def orders() -> None:
    """The cost over that of constant priorities: the mean of the seeds, and its standard error."""
    names = "time-to-collision", "explorative", "optimal"
    print(f"| Rules | Seeds | Seconds | {' | '.join(f'`{n}`' for n in names)} |\n|{'---|' * 6}")
    for rule, seeds, duration in ("paper", TWENTY, 10), ("reservations", range(1, 61), 20):
        settings = {"vehicles": 10, "rules": rule, "duration": duration}
        constant, *others = (
            [
                run.cost
                for run in over(seeds, summary_of, planning={"prioritizer": name}, **settings)
            ]
            for name in ("constant", *names)
        )
        cells = []
        for costs in others:
            ratios = [cost / base for cost, base in zip(costs, constant, strict=True)]
            error, less = stdev(ratios) / len(ratios) ** 0.5, sum(ratio < 1 for ratio in ratios)
            cells.append(f"{fmean(ratios):.3f} ± {error:.3f} ({less})")
        print(f"| `{rule}` | {len(seeds)} | {duration} | {' | '.join(cells)} |", flush=True)


def network() -> None:
    faults = [{"message_loss": share} for share in (0, 0.05, 0.2, 0.5)]
    faults += [{"message_delay": seconds} for seconds in (0.02, 0.1, 0.5)]
    compare(60, [(TEN, settings) for settings in faults])


def hour() -> None:
    scenario = scenario_of(duration=3600)
    observer = Observer(scenario, Outputs())
    runner = Runner(scenario, observer.receive)
    for minutes in 10, 30, 60:
        runner.run(until=60 * minutes)
        peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
        print(f"after {minutes} min: peak memory {peak:.1f} MB", flush=True)
    print(observer.close())


def label(settings: dict[str, Any]) -> str:
    return " ".join(f"`{key}: {value}`" for key, value in settings.items())


def run_parts(description: str, *functions: Callable[[], None]) -> None:
    parts = {part.__name__: part for part in functions}
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument("parts", nargs="*", metavar="PART", help=", ".join(parts))
    for name in parser.parse_args().parts or parts:
        print(f"\n{name}")
        parts[name]()


if __name__ == "__main__":
    run_parts(__doc__, hour, short, rules, orders, network)
