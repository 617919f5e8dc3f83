"""Each vehicle gets a new random goal whenever it arrives. No figure depends on the machine.

python benchmarks/goals.py [--seeds 10] [--duration 600] [--set KEY=VALUE]...
"""

import argparse
import sys
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path
from statistics import median

sys.path.append(str(Path(__file__).parents[1] / "test"))
from errands import Errands, run_errands


def one_run(seed: int, duration: float, settings: dict[str, str]) -> Errands:
    return run_errands(duration, seed=seed, **settings)


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=10)
    parser.add_argument("--duration", type=float, default=600)
    parser.add_argument("--set", action="append", default=[], metavar="KEY=VALUE")
    arguments = parser.parse_args()
    settings = dict(assignment.split("=", 1) for assignment in arguments.set)
    job = partial(one_run, duration=arguments.duration, settings=settings)
    print("seed  given  reached  a minute  longest  median miss  largest  collisions  standstill")
    passed = True
    with ProcessPoolExecutor() as pool:
        for seed, run in enumerate(pool.map(job, range(1, arguments.seeds + 1)), 1):
            summary = run.summary
            print(
                f"{seed:4}  {run.given:5}  {len(run.misses):7}"
                f"  {60 * run.in_time / arguments.duration:8.1f}  {run.longest:5.1f} s"
                f"  {median(run.misses):9.3f} m  {max(run.misses):5.3f} m  {summary.collisions:10}"
                f"  {summary.longest_standstill:8.1f} s  {summary.faults or ''}",
                flush=True,
            )
            passed &= len(run.misses) == run.given and not (summary.collisions or summary.faults)
    return 0 if passed else 1


if __name__ == "__main__":
    raise SystemExit(main())
