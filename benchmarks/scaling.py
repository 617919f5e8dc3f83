"""One process on one core: its speed, its start, and growing fleets."""

import gc
import json
import multiprocessing
import os
import resource
import subprocess
import sys
import time
from collections import Counter
from collections.abc import Iterable
from statistics import median
from tempfile import TemporaryDirectory
from typing import NamedTuple

from pdmpc.cli import GARBAGE_AFTER
from pdmpc.launching.process import ENVIRONMENT
from pdmpc.monitoring.observer import Observer
from pdmpc.outputs import Outputs
from pdmpc.runner import COORDINATOR, Runner
from pdmpc_core.messages import Machine, Message, Notice, Observation
from pdmpc_core.scenario import Scenario, build_scenario
from pdmpc_core.settings import load_settings

# About 10.5 m of lane for each vehicle.
FLEETS = {20: "grid:1x1", 200: "grid:5x6", 1000: "grid:13x14"}
DURATION = 30  # s
REPEATS = 3


class Run(NamedTuple):
    start: float  # s from the command to its end, less those of driving
    cost: float  # s for each vehicle and step
    pace: float  # times real time


class Timed:
    """A node that adds up the time that it takes."""

    def __init__(self, node: Machine) -> None:
        self.node, self.seconds = node, 0.0

    @property
    def deadline(self) -> float:
        return self.node.deadline

    @property
    def farewell(self) -> Notice | None:
        return self.node.farewell

    def receive(self, message: Message, now: float) -> list[Message]:
        self.seconds -= time.perf_counter()
        answers = self.node.receive(message, now)
        self.seconds += time.perf_counter()
        return answers

    def wake(self, now: float) -> list[Message]:
        self.seconds -= time.perf_counter()
        answers = self.node.wake(now)
        self.seconds += time.perf_counter()
        return answers


class Counting(Runner):
    def __init__(self, scenario: Scenario, observer: Observer) -> None:
        self.counts: Counter[str] = Counter()
        super().__init__(scenario, observer.receive)

    def delays(self, message: Message, sender: int, receiver: int) -> Iterable[float]:
        self.counts["deliveries"] += 1
        if isinstance(message, Observation):
            self.counts["neighbours"] += len(message.sightings)
        return super().delays(message, sender, receiver)


def megabytes() -> float:
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024


def simulate(**options: object) -> Run:
    given = [f"--{key}={value}" for key, value in options.items()]
    command = [sys.executable, "-m", "pdmpc", "simulate", "--json", *given]
    with TemporaryDirectory() as folder:
        begin = time.perf_counter()
        done = subprocess.run(command, capture_output=True, check=True, cwd=folder)
        total = time.perf_counter() - begin
    summary = json.loads(done.stdout)
    loop, work = summary["loop_seconds"], summary["vehicles"] * summary["steps"]
    return Run(total - loop, loop / work, summary["duration"] / loop)


def lab() -> None:
    runs = [simulate(duration=60, seed=seed) for seed in range(1, 6)]
    paces = [run.pace for run in runs]
    print(
        f"lab map, 20 vehicles, 60 s, seeds 1 to 5: {median(paces):.1f} times "
        f"real time ({min(paces):.1f} to {max(paces):.1f}), "
        f"{1e6 * median(run.cost for run in runs):.0f} µs for each vehicle and step, "
        f"start {median(run.start for run in runs):.1f} s"
    )


def growth() -> None:
    """The two fleets take turns, since a computer's speed drifts."""
    few, many = min(FLEETS), max(FLEETS)
    pairs = [
        (
            simulate(vehicles=few, map=FLEETS[few], duration=2 * DURATION),
            simulate(vehicles=many, map=FLEETS[many], duration=DURATION / 5),
        )
        for _ in range(REPEATS)
    ]
    starts = [large.start for _, large in pairs]
    small, large = (median(run.cost for run in runs) for runs in zip(*pairs, strict=True))
    print(
        f"{many} vehicles: start {median(starts):.1f} s "
        f"({min(starts):.1f} to {max(starts):.1f}), {1e6 * large:.0f} µs for each vehicle and "
        f"step, {large / small:.2f} times the {1e6 * small:.0f} µs of {few} on {FLEETS[few]}",
        flush=True,
    )


def grid(vehicles: int, road: str) -> None:
    gc.set_threshold(GARBAGE_AFTER)
    empty = megabytes()
    overrides = {"vehicles": vehicles, "map": road, "duration": DURATION}
    scenario = build_scenario(load_settings(None, overrides))
    observer = Observer(scenario, Outputs())
    runner = Counting(scenario, observer)
    runner.run(until=0)
    runner.counts.clear()
    [address] = runner.plants
    plant = runner.nodes[address] = Timed(runner.plant)
    coordinator = runner.nodes[COORDINATOR] = Timed(runner.nodes[COORDINATOR])
    runner.run()
    summary = observer.close()
    work = vehicles * summary.steps
    metres = sum(lanelet.length for lanelet in scenario.road.lanelets.values())
    cells = [
        vehicles,
        f"`{road}`",
        f"{metres / vehicles:.1f} m",
        *(
            f"{1e6 * s / work:.0f} µs"
            for s in (summary.loop_seconds, coordinator.seconds, plant.seconds)
        ),
        f"{(megabytes() - empty) / vehicles:.2f} MB",
        f"{runner.counts['deliveries'] / work:.1f}",
        f"{runner.counts['neighbours'] / work:.1f}",
        f"{summary.collisions}, {len(summary.deadlocked)}, {summary.max_levels}",
        f"{summary.longest_standstill:.1f} s",
    ]
    print("|", " | ".join(map(str, cells)), "|", flush=True)


def main() -> None:
    os.environ.update(ENVIRONMENT)  # which keeps each process that follows to one thread
    lab()
    growth()
    print(
        "| Vehicles | Map | Lane per vehicle | Time | Coordinator | Plant | Memory | Messages "
        f"| Neighbours | Collisions, deadlocked, levels | Longest standstill |\n{'|---' * 11}|",
        flush=True,
    )
    for fleet in FLEETS.items():  # each in a new process, so that its memory is its own
        process = multiprocessing.get_context("spawn").Process(target=grid, args=fleet)
        process.start()
        process.join()


if __name__ == "__main__":
    main()
