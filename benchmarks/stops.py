"""How soon cars are stopped: by an emergency stop, and by their own time-out when a link is cut.

python benchmarks/stops.py [emergency] [cut] [loss]

`cut` and `loss` run in real time in network namespaces, so they need root, iproute2 and nftables.
"""

import json
import random
import re
import signal
import sys
import tempfile
import time
from contextlib import ExitStack
from itertools import count
from pathlib import Path
from typing import Any

import numpy as np
from traffic import run_parts

from pdmpc_core.messages import SAMPLE_TIME

TESTS = Path(__file__).parents[1] / "test"
sys.path.insert(0, str(TESTS))  # some of its modules are named like those here
from computers import last_samples, network_of, peers  # noqa: E402
from driving import Fleet  # noqa: E402
from fleets import Fleet as Process  # noqa: E402
from fleets import wait_for  # noqa: E402
from floor import Floor  # noqa: E402
from robots import RobotFleet  # noqa: E402
from stops import Hand, commanded, press  # noqa: E402

SEEDS = range(11, 21)
TIMES = np.arange(0, 1.5, 0.01)  # s after the stop


def _ideal(seed: int, each: bool, moment: float) -> Any:
    """[time, car] of the commanded speeds, like the next two."""
    fleet = Fleet(each, vehicles=10, seed=seed)
    fleet.run(until=0)
    press(fleet, moment)
    fleet.drive(moment + 2)
    speeds = fleet.motion()[..., 3]
    times = SAMPLE_TIME * np.arange(speeds.shape[1]) - moment
    return np.array([np.interp(TIMES, times, row) for row in speeds]).T


def _robots(seed: int, each: bool, moment: float) -> Any:
    f1tenth, speeds = {"profile": "f1tenth"}, []
    fleet = RobotFleet({"lever": 0.165}, None, each, vehicles=10, seed=seed, vehicle=f1tenth)
    fleet.run(until=0)
    for after in press(fleet, moment) + TIMES:
        Hand(fleet, after, lambda: speeds.append([r.drive.speed for r in fleet.robots.values()]))
    fleet.drive(moment + 2)
    return np.array(speeds)


def _lab(seed: int, each: bool, moment: float) -> Any:
    with tempfile.TemporaryDirectory() as folder:
        floor, speeds = Floor(Path(folder), each, vehicles=10, seed=seed).press_start(), []

        def look() -> None:
            now = next(iter(floor.wires.values())).now()
            valid = {c.vehicle: c for c in floor.commands[-400:] if c.valid_after <= now}
            speeds.append([commanded(valid[vehicle], now) for vehicle in sorted(valid)])

        for after in press(floor, moment) + TIMES:
            Hand(floor, after, look)
        floor.wait(moment + 2)
    return np.array(speeds)


def emergency() -> None:
    """The worst of ten runs, each stopped at a random moment."""
    print("| Cars | Plants | Top speed after 0.1 s | Longest way |\n|---|---|---|---|")
    for name, run in ("ideal", _ideal), ("the lab's", _lab), ("F1TENTH", _robots):
        for each in False, True:
            runs = [run(seed, each, 3 + 2 * random.Random(seed).random()) for seed in SEEDS]
            share = max(speeds[10].max() / speeds[0].max() for speeds in runs)
            way = max(speeds.sum(axis=0).max() for speeds in runs) * TIMES[1]
            plants = "one each" if each else "one"
            print(f"| {name} | {plants} | {100 * share:.0f} % | {way:.2f} m |", flush=True)


def _drive(held: ExitStack, *options: str) -> tuple[Any, Process, Process]:
    folder, serial = Path(held.enter_context(tempfile.TemporaryDirectory())), count()
    (computer, car), csv = held.enter_context(network_of(2)), folder / "motion.csv"

    def start(*command: object, **environment: str) -> Process:
        process = Process(command, folder / str(next(serial)), environment)
        held.callback(process.kill)
        return process

    script = TESTS / "stamped_cars.py", "1,1.8,3.745,0,-5", "2,2.7,0.255,3.1416,5", *options
    cars = start(*car.prefix, sys.executable, *script)
    stamped = "--plant=ros", "--vehicles=2", "--set=ros.command=twist_stamped", "--duration=0"
    fleet = start(*computer.run, *stamped, peers([car]), f"--csv={csv}", "--json")
    wait_for(lambda: min(last_samples(csv).values(), default=(0,))[0] > 5, "five seconds")
    return car, cars, fleet


def cut() -> None:
    """Two cars whose clocks are 5 s behind and ahead, on a computer that is unplugged."""
    with ExitStack() as held:
        car, cars, fleet = _drive(held)
        car.plug(False)
        cars.process.send_signal(signal.SIGUSR1)
        wait_for(lambda: cars.stdout.count("obeyed") == 2, "both to stop")
        fleet.ctrl_c()
        fleet.end()
        print(cars.stdout, json.loads(fleet.stdout)["faults"])


def loss() -> None:
    """The longest wait for a command in 30 s, while so many of the packets to the cars are lost."""
    for options in (), ("--reliable",):
        for percent in 1, 5:
            with ExitStack() as held:
                car, cars, _ = _drive(held, *options)
                car.drop(f"numgen random mod 100 < {percent}")
                time.sleep(30)
                cars.process.send_signal(signal.SIGUSR1)
                wait_for(lambda cars=cars: cars.stdout.count("obeyed") == 2, "both to stop")
                longest = max(map(float, re.findall(r"waited up to (\S+) s", cars.stdout)))
                print(f"{percent} % lost, {''.join(options) or 'best effort'}: {longest:.3f} s")


if __name__ == "__main__":
    run_parts(__doc__, emergency, cut, loss)
