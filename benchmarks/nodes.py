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
from pdmpc.runner import Runner
from pdmpc_core.messages import Assignment, FleetState, Message, Proposal, Report, Schedule, Tick
from pdmpc_core.ros.shell import COMPLETE, KEPT, LATEST, PROMPT, Shell
from pdmpc_core.scenario import build_scenario
from pdmpc_core.settings import load_settings
from pdmpc_core.settings.network import NetworkSettings

FLEETS = {20: "lab", 40: "grid:2x2"}
STEP_TIME = 0.2  # s
BARE_ROUNDS = 100
NETWORK = NetworkSettings()

# What was sent in each round, by type and vehicle; the vehicle is 0 for schedules and states.
Script = dict[tuple[type, int], dict[int, Message]]


def usage(launcher: int) -> dict[str, list[tuple[float, float]]]:
    """Processor seconds so far and megabytes of PSS, for each process of each kind of node."""
    found = defaultdict(list)
    for child in Path(f"/proc/{launcher}/task/{launcher}/children").read_text().split():
        process = Path("/proc", child)
        module = (process / "cmdline").read_text().split("\0")[2]
        kind = module.removeprefix("pdmpc_").removesuffix(".node").rpartition(".")[2]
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


def measure_run(shell: Shell, vehicles: int, road: str, duration: float) -> None:
    options = [f"--vehicles={vehicles}", f"--map={road}", f"--duration={duration}", "--json"]
    steps, first_motion, samples = [], 0.0, []
    with tempfile.TemporaryDirectory() as folder:
        command = [sys.executable, "-m", "pdmpc", "run", *options, f"--record={folder}/bag"]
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
    print(f"{vehicles} planners on {road}, {duration:g} s, recording")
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

    script: Script

    def send(self, messages: Iterable[Message]) -> None:
        messages = list(messages)
        for message in messages:
            if isinstance(message, Tick | Report | Assignment):
                self.script[type(message), message.vehicle][message.round] = message
            elif isinstance(message, Proposal):
                self.script[Proposal, message.plan.vehicle][message.round] = message
            elif isinstance(message, Schedule | FleetState):
                self.script[type(message), 0][message.round] = message
        super().send(messages)


def bare_planner(vehicle: int, script: Script) -> None:
    with Shell(f"planner_{vehicle}", "/bare", NETWORK) as shell:
        shell.subscribe(Tick, LATEST, vehicle)
        shell.subscribe(Assignment, LATEST, vehicle)
        shell.advertise(Report, KEPT)
        shell.advertise(Proposal, KEPT)
        while True:
            for message in shell.receive(1.0):
                answer = Report if isinstance(message, Tick) else Proposal
                shell.send([script[answer, vehicle][message.round]])


def bare_coordinator(vehicles: tuple[int, ...], script: Script) -> None:
    with Shell("coordinator", "/bare", NETWORK) as shell:
        shell.subscribe(Proposal, PROMPT)
        shell.subscribe(Report, PROMPT)
        shell.advertise(Schedule, KEPT)
        for vehicle in vehicles:
            shell.advertise(Assignment, LATEST, vehicle)
        current, reported, held = 0, set(), []
        while True:
            for message in shell.receive(1.0):
                if isinstance(message, Proposal):
                    for _, awaited in held if message.round == current else ():
                        awaited.discard(message.plan.vehicle)
                    continue
                if message.round != current or message.vehicle in reported:
                    current, reported, held = message.round, set(), []
                reported.add(message.vehicle)
                if len(reported) == len(vehicles):
                    assignments = (script[Assignment, vehicle][current] for vehicle in vehicles)
                    held = [(a, {plan.vehicle for plan in a.predecessors}) for a in assignments]
                    shell.send([script[Schedule, 0][current]])
            shell.send([assignment for assignment, awaited in held if not awaited])
            held = [(assignment, awaited) for assignment, awaited in held if awaited]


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
            shell.advertise(Tick, LATEST, vehicle)

        def exchange(number: int, window: float) -> float:
            begun, answered, seconds = time.monotonic(), set(), np.inf
            shell.send([script[Tick, vehicle][number] for vehicle in vehicles])
            shell.send([script[FleetState, 0][number]])
            while (left := begun + window - time.monotonic()) > 0:
                for message in shell.receive(left):
                    if isinstance(message, Proposal) and message.round == number:
                        answered.add(message.plan.vehicle)
                if len(answered) == len(vehicles):
                    seconds = min(seconds, time.monotonic() - begun)
            return seconds

        rehearsal, *rounds = sorted(filter(None, script[FleetState, 0]))
        if not any(exchange(rehearsal, 1.0) < np.inf for _ in range(120)):
            sys.exit("the bare processes did not connect")
        return [exchange(number, STEP_TIME) for number in rounds]


def measure_bare(vehicles: int, road: str, duration: float) -> None:
    overrides = {"vehicles": vehicles, "map": road}
    overrides["duration"] = min(duration, BARE_ROUNDS * STEP_TIME)
    scenario = build_scenario(load_settings(None, overrides))
    scribe = Scribe(scenario, lambda _: None)
    script = scribe.script = defaultdict(dict)
    scribe.run()
    jobs = [(bare_monitor, ()), (bare_coordinator, (scenario.vehicles, script))]
    for vehicle in scenario.vehicles:
        own = {(kind, vehicle): script[kind, vehicle] for kind in (Report, Proposal)}
        jobs.append((bare_planner, (vehicle, own)))
    spawner = multiprocessing.get_context("spawn")
    processes = [spawner.Process(target=job, args=values, daemon=True) for job, values in jobs]
    try:
        for process in processes:
            process.start()
        print(f"  bare exchange   {step_times(bare_plant(scenario.vehicles, script))}")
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
            measure_bare(vehicles, road, arguments.duration)


if __name__ == "__main__":
    main()
