"""`pdmpc run` in real time: step time, start-up, memory and processor time.

Beside each step time stands that of a bare exchange: as many processes pass the same messages in
the same order over the same topics, but only replay them and compute nothing.
"""

import argparse
import json
import multiprocessing
import os
import subprocess
import sys
import tempfile
import time
from collections import defaultdict
from collections.abc import Iterable
from pathlib import Path

import numpy as np

from pdmpc.launching.session import ENVIRONMENT
from pdmpc.recording.reader import Bag
from pdmpc.runner import COORDINATOR, Runner
from pdmpc_core.messages import (
    Clearance,
    FleetState,
    Message,
    Observation,
    Prediction,
    Proposal,
    Report,
    Schedule,
)
from pdmpc_core.ros.qos import COMPLETE, KEPT, LATEST, PROMPT
from pdmpc_core.ros.shell import Shell
from pdmpc_core.scenario import build_scenario
from pdmpc_core.settings import load_settings
from pdmpc_core.settings.network import NetworkSettings
from pdmpc_planner.node import wait_its_turn

FLEETS = {20: "lab", 40: "grid:2x2"}
STEP_TIME = 0.2  # s
BARE_ROUNDS = 100
NETWORK = NetworkSettings()

# What one node sent in each round: first, and after that.
Script = dict[int, tuple[list[Message], list[Message]]]


def usage(launcher: int) -> dict[str, list[tuple[float, float]]]:
    """Processor seconds so far and megabytes of PSS, for each process of each kind of node."""
    found = defaultdict(list)
    for child in Path(f"/proc/{launcher}/task/{launcher}/children").read_text().split():
        process = Path("/proc", child)
        module = (process / "cmdline").read_text().split("\0")[2]
        kind = (
            module.removeprefix("pdmpc_")
            .removesuffix(".node")
            .replace("pdmpc.monitoring", "monitor")
        )
        tasks = process.glob("task/*/schedstat")
        seconds = sum(int(task.read_text().split()[0]) for task in tasks) / 1e9
        kilobytes = (process / "smaps_rollup").read_text().split("Pss:")[1].split()[0]
        found[kind].append((seconds, int(kilobytes) * 1024 / 1e6))
    return found


def step_times(seconds: list[float]) -> str:
    """A step that was not completed counts as infinitely long."""
    median, p99 = np.quantile(seconds, [0.5, 0.99], method="higher") * 1e3
    share = np.mean(np.array(seconds) <= STEP_TIME)
    return f"median {median:.1f} ms, p99 {p99:.1f} ms, {share:.1%} within {STEP_TIME} s"


def measure_run(shell: Shell, vehicles: int, road: str, duration: float, *more: str) -> None:
    options = [f"--vehicles={vehicles}", f"--map={road}", f"--duration={duration}", "--json"]
    steps, first_motion, samples = [], 0.0, []
    with tempfile.TemporaryDirectory() as folder:
        command = [sys.executable, "-m", "pdmpc", "run", *options, *more, f"--record={folder}/bag"]
        begun = time.monotonic()
        with subprocess.Popen(command, stdout=subprocess.PIPE) as run:
            while run.poll() is None:
                for state in shell.receive(1.0):
                    assert isinstance(state, FleetState)
                    if not first_motion and state.motion[3::4].any():
                        first_motion = time.monotonic() - begun
                    if state.step:
                        steps.append(np.inf if state.missed else state.step_seconds)
                    if len(samples) < 2 and state.time >= (1, duration - 1)[len(samples)]:
                        time.sleep(STEP_TIME * 0.6)  # reading /proc should not disturb the step
                        samples.append((state.step, usage(run.pid)))
            summary = json.loads(run.communicate()[0])
        complete = [s for s in Bag(f"{folder}/bag").steps() if s.state.round and not s.state.missed]
        lost = sum(vehicles - len(step.proposals) for step in complete)
    (first, before), (last, after) = samples
    print(f"{vehicles} planners on {road}, {duration:g} s, recording", *more)
    print(f"  step            {step_times(steps)}")
    print(f"  first motion    {first_motion:.1f} s after the command")
    print(f"  collisions      {summary['collisions']}")
    print(f"  recording       lacks {lost} of {vehicles * len(complete)} plans of complete steps")
    for kind, processes in sorted(after.items()):
        seconds, megabytes = np.array(processes).T
        spent = (seconds.mean() - np.mean(before[kind], axis=0)[0]) / (last - first)
        print(f"  {kind:<16}{spent * 1e3:.2f} ms of CPU a step, PSS up to {megabytes.max():.0f} MB")


class Scribe(Runner):
    """Writes down all that a run in one process sends."""

    scripts: dict[int, Script]

    def send(self, sender: int, messages: Iterable[Message]) -> None:
        messages = list(messages)
        for message in messages:
            if number := getattr(message, "round", 0):
                later = isinstance(message, Report | Proposal) or getattr(message, "new_plan", ())
                parts = self.scripts[sender].setdefault(number, ([], []))
                parts[bool(later)].append(message)
        super().send(sender, messages)


def bare_planner(vehicle: int, script: Script) -> None:
    wait_its_turn()
    with Shell(f"planner_{vehicle}", "/bare", NETWORK) as shell:
        shell.subscribe(Observation, LATEST, vehicle)
        shell.subscribe(Prediction, PROMPT, vehicle)
        shell.subscribe(Clearance, LATEST, vehicle)
        shell.advertise(Report, KEPT)
        shell.advertise(Proposal, KEPT)
        for first, _ in script.values():
            for other in first[0].receivers if first else ():
                shell.advertise(Prediction, LATEST, other)
        heard: dict[tuple[int, bool], set[int]] = defaultdict(set)  # by round, and whether new
        due: list[tuple[set[int], set[int], list[Message]]] = []  # awaited, heard, then to send
        while True:
            for message in shell.receive(1.0):
                first, (report, *decision) = script[message.round]
                if isinstance(message, Observation):
                    shell.send(first)
                    near = {sighting.vehicle for sighting in message.sightings}
                    due = [(near, heard[message.round, False], [report])]
                elif isinstance(message, Clearance):
                    due = [(set(message.predecessors), heard[message.round, True], decision)]
                else:
                    heard[message.round, bool(message.new_plan)].add(message.current.plan.vehicle)
            if due and due[0][0] <= due[0][1]:
                shell.send(due.pop()[2])


def bare_coordinator(vehicles: tuple[int, ...], script: Script) -> None:
    with Shell("coordinator", "/bare", NETWORK) as shell:
        shell.subscribe(Report, PROMPT)
        shell.advertise(Schedule, KEPT)
        for vehicle in vehicles:
            shell.advertise(Clearance, LATEST, vehicle)
        reported: dict[int, set[int]] = defaultdict(set)
        while True:
            for report in shell.receive(1.0):
                reported[report.round].add(report.vehicle)
                if len(reported[report.round]) == len(vehicles):
                    shell.send(script[report.round][0])


def bare_monitor() -> None:
    with Shell("monitor", "/bare", NETWORK) as shell:
        for kind in (Report, Proposal, Schedule, FleetState):
            shell.subscribe(kind, COMPLETE, wakes=kind is FleetState)
        while True:
            shell.receive(1.0)


def bare_plant(vehicles: tuple[int, ...], script: Script) -> list[float]:
    with Shell("plant", "/bare", NETWORK) as shell:
        shell.subscribe(Proposal, PROMPT)
        shell.subscribe(Schedule, PROMPT, wakes=False)
        shell.advertise(FleetState, KEPT)
        for vehicle in vehicles:
            shell.advertise(Observation, LATEST, vehicle)

        def exchange(number: int, window: float) -> float:
            begun, answered, seconds = time.monotonic(), set(), np.inf
            shell.send(script[number][0])
            while (left := begun + window - time.monotonic()) > 0:
                for message in shell.receive(left):
                    if isinstance(message, Proposal) and message.round == number:
                        answered.add(message.plan.vehicle)
                if len(answered) == len(vehicles):
                    seconds = min(seconds, time.monotonic() - begun)
            return seconds

        rehearsal, *rounds = sorted(script)
        if not any(exchange(rehearsal, 1.0) < np.inf for _ in range(120)):
            sys.exit("the bare processes did not connect")
        return [exchange(number, STEP_TIME) for number in rounds]


def measure_bare(vehicles: int, road: str, duration: float) -> None:
    overrides = {"vehicles": vehicles, "map": road}
    overrides["duration"] = min(duration, BARE_ROUNDS * STEP_TIME)
    scenario = build_scenario(load_settings(None, overrides))
    scribe = Scribe(scenario, lambda _: None)
    scripts = scribe.scripts = defaultdict(dict)
    scribe.run()
    [plant] = scribe.plants
    jobs = [(bare_monitor, ()), (bare_coordinator, (scenario.vehicles, scripts[COORDINATOR]))]
    jobs += [(bare_planner, (vehicle, scripts[vehicle])) for vehicle in scenario.vehicles]
    spawner = multiprocessing.get_context("spawn")
    processes = [spawner.Process(target=job, args=values, daemon=True) for job, values in jobs]
    try:
        for process in processes:
            process.start()
        print(f"  bare exchange   {step_times(bare_plant(scenario.vehicles, scripts[plant]))}")
    finally:
        for process in filter(lambda process: process.is_alive(), processes):
            process.kill()
            process.join()


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--vehicles", type=int, choices=FLEETS, help="only this fleet")
    parser.add_argument("--duration", type=float, default=60.0)
    arguments = parser.parse_args()
    os.environ.update(ENVIRONMENT)
    for vehicles, road in FLEETS.items():
        if arguments.vehicles in (None, vehicles):
            with Shell("benchmark", "/", NETWORK) as shell:
                shell.subscribe(FleetState, COMPLETE)
                measure_run(shell, vehicles, road, arguments.duration)
                if vehicles == min(FLEETS):
                    explorative = "--set=planning.prioritizer=explorative"
                    measure_run(shell, vehicles, road, arguments.duration, explorative)
            measure_bare(vehicles, road, arguments.duration)


if __name__ == "__main__":
    main()
