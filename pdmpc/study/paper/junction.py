"""What one junction carries under each rule and among people, beside SUMO's own junctions."""

import tempfile
from pathlib import Path
from typing import Any, NamedTuple

from pdmpc.api import simulate
from pdmpc.study.netconvert import four_arm_junction, has_sumo
from pdmpc.study.sumo_alone import sumo_alone
from pdmpc.study.workers import all_results
from pdmpc_core.maps.full_size import junction_road
from pdmpc_core.scenario import build_scenario
from pdmpc_core.settings import load_settings

DEMANDS = (600, 1200, 1800, 2400, 3600, 4800)  # vehicles an hour on all arms together
MIXED_DEMAND = 1800
CONNECTED = (0.0, 0.25, 0.5, 0.75, 1.0)
OURS = "no signals"
RULES: dict[str, dict[str, Any]] = {
    OURS: {"traffic_rules": False},
    "first come": {"traffic_rules": False, "planning.prioritizer": "first-come"},
    "all-way stop": {"junctions": "all-way-stop"},
    "fixed-time": {"junctions": "fixed-time"},
    "actuated": {"junctions": "actuated"},
}
SUMO_RULES = {  # with netconvert's names
    "SUMO: priority": "priority",
    "SUMO: all-way stop": "allway_stop",
    "SUMO: fixed-time": "static",
    "SUMO: actuated": "actuated",
}
MIXES = {"model drivers": "idm", "SUMO's drivers": "sumo"}  # at the junction's give-way signs


class JunctionRun(NamedTuple):
    rule: str
    demand: int
    connected: float
    seed: int
    seconds: float


class JunctionResult(NamedTuple):
    rule: str
    demand: int
    connected: float
    seed: int
    throughput: float
    mean_delay: float | None
    collisions: int | None = None  # and contacts, by our judge


def run_study(draws: int, seconds: float, jobs: int) -> list[JunctionResult]:
    sumo = has_sumo()
    cases = [(rule, demand, 1.0) for demand in reversed(DEMANDS) for rule in RULES]
    cases += [(rule, demand, 0.0) for demand in DEMANDS for rule in SUMO_RULES if sumo]
    mixes = [mix for mix, drivers in MIXES.items() if sumo or drivers != "sumo"]
    cases += [(mix, MIXED_DEMAND, share) for mix in mixes for share in CONNECTED]
    runs = [JunctionRun(*case, seed, seconds) for case in cases for seed in range(1, draws + 1)]
    return sorted(all_results(drive, runs, jobs, "junction"), key=lambda result: result[:4])


def drive(run: JunctionRun) -> JunctionResult:
    rule, demand, connected, seed, seconds = run
    settings = traffic(demand) | {"map": "junction", "seed": seed, "duration": seconds}
    with tempfile.TemporaryDirectory() as folder:
        if rule in SUMO_RULES:
            net = four_arm_junction(Path(folder), SUMO_RULES[rule])
            alone = sumo_alone(build_scenario(load_settings(None, settings)), net, seconds)
            return JunctionResult(*run[:4], alone.throughput, alone.mean_delay)
        settings |= RULES.get(rule) or {"drivers": MIXES[rule], "hand_driven": 1 - connected}
        if settings.get("drivers") == "sumo":
            settings["map"] = four_arm_junction(Path(folder))
        summary = simulate(None, **settings)
    crashes = summary.collisions + summary.contacts
    return JunctionResult(*run[:4], summary.throughput or 0.0, summary.mean_delay, crashes)


def traffic(demand: float) -> dict[str, Any]:
    """The built-in junction's demand by the names of its arms, so that it suits SUMO's net too."""
    road = junction_road()
    names = {lanes: name for name, lanes in road.names.items()}
    scale = demand / sum(flow.rate for flow in road.demand)
    entries = [
        {"from": names[flow.origin], "to": names[flow.destination], "rate": scale * flow.rate}
        for flow in road.demand
    ]
    return {"demand": entries}
