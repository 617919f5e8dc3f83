"""Whether the fleet gets going again after a mishap. No figure here depends on the machine.

python benchmarks/recovery.py [closed] [slow] [dead] [placed]
"""

import sys
from pathlib import Path
from statistics import median
from typing import Any

from traffic import TEN, TWENTY, over, run_parts, summary_of

from pdmpc import Summary
from pdmpc.monitoring.observer import Observer
from pdmpc.outputs import Outputs
from pdmpc.runner import Runner

sys.path.append(str(Path(__file__).parents[1] / "test"))
from driving import ARMS, scenario_of
from put_down import is_boxed_in, put_down

DURATION = 120  # s


def report(name: str, runs: list[Summary]) -> None:
    speeds = [run.mean_speed for run in runs]
    print(
        f"{name}: {sum(run.collisions + run.contacts for run in runs)} collisions and contacts, "
        f"{sum(len(run.deadlocked) for run in runs)} deadlocked at the end and "
        f"{sum(run.faults.get('deadlocked', 0) for run in runs)} at some time, "
        f"{min(speeds):.3f} to {max(speeds):.3f} m/s",
        flush=True,
    )


def closed() -> None:
    for arm in ARMS:
        runs = over(TEN, summary_of, duration=DURATION, obstacles=[arm])
        report(f"closed at ({arm['x']}, {arm['y']})", runs)


def slow() -> None:
    fleet = [{"id": 1, "speed": 0.15}]
    report("one slow vehicle", over(TEN, summary_of, duration=DURATION, vehicles=20, fleet=fleet))


def with_a_dead_planner(seed: int) -> Summary:
    scenario = scenario_of(seed=seed, duration=DURATION)
    observer = Observer(scenario, Outputs())
    runner = Runner(scenario, observer.receive)
    runner.run(until=5)
    del runner.nodes[3]
    runner.run()
    return observer.close()


def dead() -> None:
    report("one dead planner", over(TEN, with_a_dead_planner))


def times_back(seed: int, **settings: Any) -> list[float | None]:
    """Of the cars that have a way out."""
    fleet, cars = put_down(seed, 60, **settings)
    return [time for pose, time in cars.values() if time or not is_boxed_in(fleet.scenario, pose)]


def placed() -> None:
    for plant, vehicles, seeds in ("ideal", 6, TWENTY), ("ideal", 20, TEN), ("dynamic", 6, TWENTY):
        runs = over(seeds, times_back, plant=plant, vehicles=vehicles)
        times = sorted(time or float("inf") for run in runs for time in run)
        print(
            f"{vehicles} {plant} cars: {len(times)} of {vehicles * len(seeds)} have a way out, "
            f"{sum(time <= 30 for time in times)} drive within 30 s; "
            f"median {median(times):.1f} s, longest {times[-1]:.1f} s",
            flush=True,
        )


if __name__ == "__main__":
    run_parts(__doc__, closed, slow, dead, placed)
