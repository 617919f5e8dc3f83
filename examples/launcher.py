"""Starts vehicles in PyBullet, and a fleet that drives them."""

import argparse
import json
import os
import signal
import subprocess
import sys
import time
from collections.abc import Sequence
from contextlib import ExitStack
from importlib.util import find_spec
from pathlib import Path

import pdmpc

HERE = Path(__file__).parent
FOR_THE_ENGINE = ("noise", "delay", "dropouts", "seed")
# `python -m pdmpc` would take a clone in the working directory, built or not.
PDMPC = "import sys; del sys.path[0]; from pdmpc.cli import main; sys.exit(main())"
ROLL_OUT = 0.5  # s for which the engine runs on
COLLISION_STATUS = 3


def make_parser(description: str) -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(description=description, allow_abbrev=False)
    parser.add_argument("--vehicles", metavar="N")
    parser.add_argument("--seed", type=int, default=1, metavar="K")
    parser.add_argument("--noise", type=float, default=0, metavar="M", help="of the poses")
    parser.add_argument("--delay", type=float, default=0, metavar="S", help="of the poses")
    parser.add_argument("--dropouts", type=float, default=0, metavar="S", help="about every 10 s")
    parser.add_argument("--gui", action="store_true", help="show PyBullet's window")
    return parser


def launch(
    name: str,
    parser: argparse.ArgumentParser,
    for_engine: Sequence[str] = (),
    for_fleet: Sequence[str] = (),
    goals: bool = False,
) -> int:
    """`name` is that of the vehicles' script and of their settings."""
    (options, rest), config = parser.parse_known_args(), HERE / f"{name}.yaml"
    if find_spec("pybullet") is None:
        parser.exit(1, "this example needs PyBullet: pip install pybullet\n")
    fleet = {"seed": options.seed} | ({"vehicles": options.vehicles} if options.vehicles else {})
    try:
        with pdmpc.Simulation(config, plant="ideal", **fleet) as simulation:
            starts = simulation.vehicles
    except pdmpc.InputError as error:
        parser.error(str(error))
    world = [sys.executable, str(HERE / f"{name}.py"), *for_engine, *["--gui"] * options.gui]
    cars = []
    for number, car in starts.items():
        cars += ["--car", str(number), *(f"{value:.6f}" for value in (car.x, car.y, car.yaw))]
    world += [*cars, *(f"--{key}={getattr(options, key)}" for key in FOR_THE_ENGINE)]
    if "--use-sim-time" in rest:
        world += ["--ros-args", "-p", "use_sim_time:=true"]
    run = [sys.executable, "-c", PDMPC, "run", f"--config={config}", *for_fleet]
    run += [f"--{key}={value}" for key, value in fleet.items()]
    environment = {"ROS_AUTOMATIC_DISCOVERY_RANGE": "LOCALHOST", **os.environ}
    with (
        subprocess.Popen(world, env=environment, stdout=subprocess.PIPE, text=True) as engine,
        subprocess.Popen([*run, *rest]) as nodes,
        ExitStack() as held,
    ):
        if goals:
            sender = [sys.executable, str(HERE / "dispatcher.py"), *cars, f"--seed={options.seed}"]
            held.callback(held.enter_context(subprocess.Popen(sender, env=environment)).terminate)
        for number in (signal.SIGINT, signal.SIGTERM):
            signal.signal(number, lambda caught, _: nodes.send_signal(caught))
        while nodes.poll() is None and engine.poll() is None:
            time.sleep(0.1)
        nodes.send_signal(signal.SIGINT)
        status = nodes.wait()
        time.sleep(ROLL_OUT)
        engine.terminate()
        verdict = engine.communicate()[0].strip().rpartition("\n")[2]
    if not verdict.startswith("{"):
        return 1
    print(f"the engine saw: {verdict}", file=sys.stderr)
    return COLLISION_STATUS if json.loads(verdict)["contacts"] else status
