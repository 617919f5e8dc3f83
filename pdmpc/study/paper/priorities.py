"""The authors' two studies of priorities: which costs least, and what colouring saves.

Their settings are those of p-dmpc's `eval_prioritization` and `eval_coloring`.
"""

import random
import time
from collections.abc import Sequence
from itertools import product
from statistics import median
from typing import NamedTuple

from pdmpc.joint.optimal import MAX_VEHICLES
from pdmpc.monitoring.observer import Observer
from pdmpc.outputs import Outputs
from pdmpc.runner import Runner
from pdmpc.study.workers import all_results
from pdmpc_core.maps.lab import lab_road
from pdmpc_core.messages import FleetState, Message, Schedule
from pdmpc_core.routing.places import pose_on
from pdmpc_core.scenario import build_scenario
from pdmpc_core.settings import load_settings

BASELINE = "constant"
HEURISTICS = (BASELINE, "random", "future-collisions", "colouring")
RULES = ("paper", "reservations")  # the first with the sampled search, the second with A*
JAMMED_AFTER = 1.0  # s without progress; the runs are too short for a deadlock to count as one


class Layout(NamedTuple):
    name: str
    map: str
    sizes: tuple[int, ...]  # of the fleet
    horizon: int
    most_for_optimal: int  # vehicles


class Experiment(NamedTuple):
    setups: tuple[Layout, ...]
    prioritizers: tuple[str, ...]
    automaton: str
    samples: int
    seconds: int
    draws: int


CROSSING = Layout("crossing", "lab", (8,), 8, 0)
PRIORITIZATION = Experiment(
    setups=(
        Layout("road", "lab", (5, 10, 15, 20), 6, MAX_VEHICLES),
        Layout("circle", "circle", (2, 4, 6, 8, 10), 6, 5),
        Layout("circle, horizon 10", "circle", (2, 4, 6, 8, 10), 10, 0),
    ),
    prioritizers=(*HEURISTICS, "explorative", "optimal"),
    automaton="triple-speed",
    samples=250,
    seconds=7,
    draws=3,
)
COLOURING = Experiment((CROSSING,), HEURISTICS, "single-speed", samples=2500, seconds=5, draws=10)

# From the east, the south, the west and the north: one goes straight on, and one turns right.
_CROSSING_ROUTES = (
    (26, 52, 37, 35, 31, 29, 27, 1, 3, 5, 9, 11),
    (18, 14, 16, 22, 5, 7, 59, 57, 74, 68, 66, 70),
    (76, 24, 13, 15, 3, 5, 7, 59, 57, 55, 67, 65),
    (70, 64, 62, 75, 55, 53, 79, 81, 101, 88, 90, 96),
    (104, 78, 63, 61, 57, 55, 53, 79, 81, 83, 87, 89),
    (96, 92, 94, 100, 83, 85, 33, 31, 48, 42, 40, 44),
    (50, 102, 91, 93, 81, 83, 85, 33, 31, 29, 41, 39),
    (44, 38, 36, 49, 29, 27, 1, 3, 23, 10, 12, 18),
)


class PriorityRun(NamedTuple):
    study: Experiment
    setup: Layout
    rules: str
    vehicles: int
    prioritizer: str
    seed: int

    def __str__(self) -> str:
        case = f"{self.setup.name}, {self.vehicles} vehicles, rules {self.rules}"
        return f"{case}, {self.prioritizer}, seed {self.seed}"


class PriorityResult(NamedTuple):
    setup: str
    rules: str
    vehicles: int
    prioritizer: str
    seed: int
    cost: float  # m²
    median_ms: float
    max_ms: float
    median_levels: float
    max_levels: int
    collisions: int
    fallbacks: int
    jammed: int  # vehicles, at the end


def run_study(study: Experiment, jobs: int) -> list[PriorityResult]:
    trials = [
        PriorityRun(study, setup, rules, vehicles, prioritizer, seed)
        for setup in study.setups
        for rules, vehicles, prioritizer in product(RULES, setup.sizes, study.prioritizers)
        for seed in range(1, study.draws + 1)
        if prioritizer != "optimal" or vehicles <= setup.most_for_optimal
    ]
    trials.sort(
        key=lambda trial: trial.prioritizer != "optimal"
    )  # so that no core idles at the end
    return sorted(all_results(measure, trials, jobs, "priorities"))


def measure(trial: PriorityRun) -> PriorityResult:
    study, setup, rules, vehicles, prioritizer, seed = trial
    planning = {"horizon": setup.horizon, "prioritizer": prioritizer}
    if rules == "paper":
        planning |= {"planner": "sampled", "samples": study.samples}
    settings = {"map": setup.map, "rules": rules, "levels": 0, "seed": seed, "planning": planning}
    settings |= {"duration": study.seconds, "automaton": {"kind": study.automaton}}
    settings |= {"vehicles": vehicles, "fleet": _fleet(setup, vehicles, seed)}
    scenario = build_scenario(load_settings(None, settings))
    observer = Observer(scenario, Outputs())
    levels = {}  # by step
    times = []  # ms of prioritizing and planning

    def observe(message: Message) -> None:
        observer.receive(message)
        if isinstance(message, Schedule) and message.step:
            levels[message.step] = max(message.levels)
        elif isinstance(message, FleetState) and message.step:
            times.append(1000 * (message.step_seconds - runner.timer.coupling))

    runner = Runner(scenario, observe, clock=time.process_time)  # other trials share the cores
    runner.run()
    summary = observer.close()
    return PriorityResult(
        setup=setup.name,
        rules=rules,
        vehicles=vehicles,
        prioritizer=prioritizer,
        seed=seed,
        cost=summary.cost or 0.0,
        median_ms=round(median(times), 3),
        max_ms=round(max(times), 3),
        median_levels=median(levels.values()),
        max_levels=max(levels.values()),
        collisions=summary.collisions,
        fallbacks=summary.faults.get("fallback", 0),
        jammed=sum(state.waited >= JAMMED_AFTER for state in runner.plant.plans.on_road().values()),
    )


def _fleet(setup: Layout, vehicles: int, seed: int) -> list[dict[str, object]]:
    if setup.map == "circle":
        return []
    road = lab_road()
    starts: list[tuple[Sequence[int], int]] = [(route, route[0]) for route in _CROSSING_ROUTES]
    if setup != CROSSING:  # any of the authors' starts but those on the outer lane
        draw = random.Random(seed)
        starts = [(road.loops[loop], first) for loop, first in road.starts if loop]
        starts.sort(key=lambda _: draw.random())
    return [
        {"id": number, "route": list(route), "start": list(pose_on(road.lanelets[first], 0.0))}
        for number, (route, first) in enumerate(starts[:vehicles], 1)
    ]
