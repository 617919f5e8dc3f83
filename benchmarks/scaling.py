"""One process on one core: the lab map against real time, and growing fleets on growing grids."""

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

from pdmpc.monitoring.observer import Observer
from pdmpc.outputs import Outputs
from pdmpc.runner import COORDINATOR, Runner
from pdmpc_core.messages import Machine, Message, Notice, Observation
from pdmpc_core.scenario import Scenario, build_scenario
from pdmpc_core.settings import load_settings

# About 10.5 m of lane for each vehicle.
FLEETS = {20: "grid:1x1", 200: "grid:5x6", 1000: "grid:13x14"}
DURATION = 30  # s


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


def lab() -> None:
    loops, totals = [], []
    for seed in range(1, 6):
        command = ["-m", "pdmpc", "simulate", "--duration", "60", "--seed", str(seed), "--json"]
        begin = time.perf_counter()
        output = subprocess.run([sys.executable, *command], capture_output=True, check=True).stdout
        totals.append(time.perf_counter() - begin)
        loops.append(json.loads(output)["loop_seconds"])
    print(
        f"lab map, 20 vehicles, 60 s, seeds 1 to 5: {60 / median(loops):.1f} times real time "
        f"({60 / max(loops):.1f} to {60 / min(loops):.1f}); with start-up {median(totals):.2f} s"
    )


def grid(vehicles: int, road: str) -> None:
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
    os.sched_setaffinity(0, {min(os.sched_getaffinity(0))})
    lab()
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
