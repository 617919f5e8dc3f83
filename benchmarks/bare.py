"""The bare exchange: what a step would take if the nodes computed nothing.

As many nodes in as many processes pass a run's messages in the same order over the same topics.
"""

import multiprocessing
import sys
import time
from collections import defaultdict
from collections.abc import Iterable, Mapping

import numpy as np

from pdmpc.launching.listing import contained, list_nodes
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
from pdmpc_core.ros.shell import Shell, wait
from pdmpc_core.scenario import build_scenario
from pdmpc_core.settings import load_settings
from pdmpc_core.settings.network import NetworkSettings
from pdmpc_planner.protocol.node import wait_its_turn

STEP_TIME = 0.2  # s
ROUNDS = 100
NETWORK = NetworkSettings()

# What one node sent in each round: first, and after that.
Script = dict[int, tuple[list[Message], list[Message]]]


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


class BarePlanner:
    def __init__(self, shell: Shell, vehicle: int, script: Script) -> None:
        self.shell, self._script = shell, script
        shell.subscribe(Observation, LATEST, vehicle)
        shell.subscribe(Prediction, PROMPT, vehicle)
        shell.subscribe(Clearance, LATEST, vehicle)
        shell.advertise(Report, KEPT)
        shell.advertise(Proposal, KEPT)
        for first, _ in script.values():
            for other in first[0].receivers if first else ():
                shell.advertise(Prediction, LATEST, other)
        self._heard: dict[tuple[int, bool], set[int]] = defaultdict(set)  # by round, and if new
        self._due: list[tuple[set[int], set[int], list[Message]]] = []  # awaited, heard, to send

    def serve(self, messages: list[Message]) -> None:
        heard = self._heard
        for message in messages:
            first, (report, *decision) = self._script[message.round]
            if isinstance(message, Observation):
                self.shell.send(first)
                near = {sighting.vehicle for sighting in message.sightings}
                self._due = [(near, heard[message.round, False], [report])]
            elif isinstance(message, Clearance):
                self._due = [(set(message.predecessors), heard[message.round, True], decision)]
            else:
                heard[message.round, bool(message.new_plan)].add(message.current.plan.vehicle)
        if self._due and self._due[0][0] <= self._due[0][1]:
            self.shell.send(self._due.pop()[2])


def bare_planners(scripts: Mapping[int, Script]) -> None:
    wait_its_turn()
    planners: list[BarePlanner] = []
    for vehicle, script in scripts.items():
        host = planners[0].shell if planners else None
        shell = Shell(f"planner_{vehicle}", "/bare", NETWORK, host=host)
        planners.append(BarePlanner(shell, vehicle, script))
    while True:
        ready = wait([planner.shell for planner in planners], 1.0)
        for planner in planners:
            planner.serve(planner.shell.collect(ready))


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


def step_seconds(overrides: Mapping[str, object]) -> list[float]:
    scenario = build_scenario(load_settings(None, {**overrides, "duration": ROUNDS * STEP_TIME}))
    scribe = Scribe(scenario, lambda _: None)
    scripts = scribe.scripts = defaultdict(dict)
    scribe.run()
    [plant] = scribe.plants
    jobs = [(bare_monitor, ()), (bare_coordinator, (scenario.vehicles, scripts[COORDINATOR]))]
    jobs += [
        (bare_planners, ({v: scripts[v] for v in (node.vehicle, *node.companions)},))
        for node in contained(scenario, list_nodes(scenario, None))
        if node.role == "planner"
    ]
    spawner = multiprocessing.get_context("spawn")
    processes = [spawner.Process(target=job, args=values, daemon=True) for job, values in jobs]
    try:
        for process in processes:
            process.start()
        return bare_plant(scenario.vehicles, scripts[plant])
    finally:
        for process in filter(lambda process: process.is_alive(), processes):
            process.kill()
            process.join()
