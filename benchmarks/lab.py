"""Drives config/lab.yaml on the dynamic plant: safety, progress and tracking error, seed by seed.

python benchmarks/lab.py [--seeds 10] [--duration 120] [--vehicles 20]
"""

import argparse
from pathlib import Path

from pdmpc.api import simulate
from pdmpc_core.settings import load_settings

CONFIG = Path(__file__).resolve().parents[1] / "config" / "lab.yaml"
LEAST_SPEED = 0.45  # m/s


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=10)
    parser.add_argument("--duration", type=float, default=120)
    parser.add_argument("--vehicles", type=int, default=20)
    arguments = parser.parse_args()
    print(f"margin: {load_settings(CONFIG).vehicle.margin} m")
    print("seed  collisions  smallest gap  mean speed  longest stop  tracking error  faults")
    passed = True
    for seed in range(1, arguments.seeds + 1):
        run = simulate(
            CONFIG,
            plant="dynamic",
            seed=seed,
            duration=arguments.duration,
            vehicles=arguments.vehicles,
        )
        print(
            f"{seed:4}  {run.collisions:10}  {run.min_distance or 0:10.3f} m"
            f"  {run.mean_speed:6.3f} m/s  {run.longest_standstill:10.1f} s"
            f"  {run.max_tracking_error:12.4f} m  {run.faults or ''}",
            flush=True,
        )
        passed &= not (run.collisions or "deadlocked" in run.faults)
        passed &= run.mean_speed >= LEAST_SPEED
    return 0 if passed else 1


if __name__ == "__main__":
    raise SystemExit(main())
