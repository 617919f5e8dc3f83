"""Drives config/lab.yaml on the dynamic plant: safety, progress and tracking error, seed by seed.

python benchmarks/lab.py [--seeds 10] [--first-seed 1] [--duration 120] [--vehicles 20]
    [--period 100] [--jobs 1] [--set KEY=VALUE]...
"""

import argparse
from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace
from pathlib import Path
from unittest.mock import patch

from pdmpc import runner
from pdmpc.evaluation.summary import Summary
from pdmpc.monitoring.observer import Observer
from pdmpc.outputs import Outputs
from pdmpc_core.errors import InputError
from pdmpc_core.scenario import build_scenario
from pdmpc_core.settings import Settings, load_settings
from pdmpc_plant.simulator.dynamic import DynamicCars
from pdmpc_plant.tracking.link import MILLISECOND

CONFIG = Path(__file__).resolve().parents[1] / "config" / "lab.yaml"
LEAST_SPEED = 0.55  # m/s


def drive(settings: Settings) -> tuple[Summary, float, float]:
    """The summary, the median tracking error in m and the estimated lead in ms."""
    scenario = build_scenario(settings)
    cars, observer = DynamicCars(scenario, scenario.vehicles), Observer(scenario, Outputs())
    with patch.object(runner, "make_cars", return_value=cars):
        runner.run_in_process(scenario, observer.receive)
    return observer.close(), cars.median_error, cars.timing.estimate / MILLISECOND


def read_runs(parser: argparse.ArgumentParser, arguments: argparse.Namespace) -> list[Settings]:
    for name in ("seeds", "jobs"):
        if getattr(arguments, name) < 1:
            parser.error(f"--{name} must be at least 1")
    overrides = {"duration": arguments.duration, "vehicles": arguments.vehicles}
    overrides |= {"lab.period": arguments.period, "seed": arguments.first_seed}
    for assignment in arguments.set:
        key, equals, overrides[key] = assignment.partition("=")
        if not equals:
            parser.error(f"--set needs KEY=VALUE, not {assignment!r}")
    try:
        settings = load_settings(CONFIG, overrides)
    except InputError as error:
        parser.error(str(error))
    first = settings.seed
    return [replace(settings, seed=seed) for seed in range(first, first + arguments.seeds)]


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=10)
    parser.add_argument("--first-seed", type=int, default=1)
    parser.add_argument("--duration", type=float, default=120)
    parser.add_argument("--vehicles", type=int, default=20)
    parser.add_argument("--period", type=int, default=100, help="ms between the lab's state lists")
    parser.add_argument("--jobs", type=int, default=1, help="seeds that run at once")
    parser.add_argument("--set", action="append", default=[], metavar="KEY=VALUE")
    arguments = parser.parse_args()
    runs = read_runs(parser, arguments)
    print(f"margin: {runs[0].vehicle.margin} m, period: {runs[0].lab.period} ms")
    print(
        "seed  collisions  smallest gap  mean speed  longest stop  median error  largest error"
        "     lead  deadlocked  faults"
    )
    passed = True
    with ProcessPoolExecutor(arguments.jobs) as pool:
        for seed, (run, median, lead) in enumerate(pool.map(drive, runs), runs[0].seed):
            print(
                f"{seed:4}  {run.collisions:10}  {run.min_distance or 0:10.3f} m"
                f"  {run.mean_speed:6.3f} m/s  {run.longest_standstill:10.1f} s  {median:10.4f} m"
                f"  {run.max_tracking_error:11.4f} m  {lead:4.1f} ms"
                f"  {len(run.deadlocked):10}  {run.faults or ''}",
                flush=True,
            )
            passed &= not (run.collisions or run.deadlocked) and run.mean_speed >= LEAST_SPEED
    return 0 if passed else 1


if __name__ == "__main__":
    raise SystemExit(main())
