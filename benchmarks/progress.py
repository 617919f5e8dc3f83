"""The right of way over many seeds. No figure here depends on the machine.

python benchmarks/progress.py [flow] [rankings] [layouts] [priority] [ablation] [halts] [queues]

The rules were tuned on seeds below 300, and `planning.turn_after` on 301 to 320 of `layouts`.
"""

import sys
import tempfile
from collections import Counter
from contextlib import ExitStack
from itertools import product
from pathlib import Path
from statistics import fmean, median
from typing import Any, NamedTuple
from unittest.mock import patch

from traffic import over, run_parts

from pdmpc import Summary
from pdmpc.monitoring.observer import Observer
from pdmpc.outputs import Outputs
from pdmpc.runner import run_in_process
from pdmpc_coordinator import right_of_way as order
from pdmpc_coordinator.timetable import Timetable
from pdmpc_core.geometry.convex import Polygons
from pdmpc_core.messages import FleetState, Message
from pdmpc_core.road.route import Route
from pdmpc_core.scenario import build_scenario
from pdmpc_core.settings import load_settings
from pdmpc_planner.method import agents
from pdmpc_planner.method.situation import Situation
from pdmpc_planner.method.step import Step
from pdmpc_planner.policy import recovery
from pdmpc_planner.policy import right_of_way as ends
from pdmpc_planner.protocol.neighbours import Neighbours
from pdmpc_plant.protocol import reminders

sys.path.append(str(Path(__file__).parents[1] / "test"))
from map_files import DUMBBELL_ROUTE, dumbbell, roundabout

SEEDS = range(301, 321)
RANKINGS = (
    *("time-to-collision", "constant", "random", "future-collisions", "colouring", "explorative"),
    *("first-come", "harmful:FarthestFirst", "harmful:Reversing"),
)
_ordered, _urgency, _cleared = order.ordered, order.RightOfWay._urgency, Situation.cleared
_promise = Step.promise
ABLATIONS: dict[str, tuple[Any, str, Any]] = {
    "Giving way": (Situation, "cleared", lambda self, _, *rest: _cleared(self, (), *rest)),
    "Ways through zones": (Route, "beyond_zone", lambda _, station: station),
    "Ending on the own way": (recovery, "on_own_way", lambda _, guidance: guidance),
    "Berths": (agents, "_berth", lambda _: Polygons()),
    "Departures": (agents, "_departure", lambda _: Polygons()),
    "Clear departures of its own": (recovery, "hems_in", lambda *_: False),
    "Not putting off a move": (recovery, "puts_off", lambda *_: False),
    "Rule 1, the longest wait first": (
        order.RightOfWay,
        "_urgency",
        lambda self, report: _urgency(self, report._replace(waited=0)),
    ),
    "Rule 2, those on the way first": (
        order,
        "ordered",
        lambda ranking, *_: _ordered(ranking, {vehicle: {} for vehicle in ranking}),
    ),
    "Rings that begin outside short cuts": (order, "_tightest_ring", lambda *_: 1),
    "Rule 3, the unheard keep their order": (order.RightOfWay, "_unheard", lambda *_: []),
    "Repeated observations": (reminders, "DUE", ()),
}
AMONG_HALTS: dict[str, tuple[Any, str, Any]] = {
    "The ways of halted cars": (Neighbours, "halted", lambda *_: []),
    "Waiting outside zones near a shunt": (ends, "is_crowded", lambda _: False),
}
AT_ROAD_SPEEDS: dict[str, tuple[Any, str, Any]] = {
    "The soonest first": (Timetable, "soonest_first", lambda _, ties: ties),
    "Run-ups": (Timetable, "early", lambda *_: set()),
    "Promises in a queue": (
        Step,
        "promise",
        lambda self, own, task, _: _promise(self, own, task, False),
    ),
}


class Run(NamedTuple):
    summary: Summary
    shunted: int  # vehicles that shunted or backed up
    speeds: dict[int, float]  # the mean of each vehicle


def drive(seed: int, without: str = "", file: Path | None = None, **settings: Any) -> Run:
    scenario = build_scenario(load_settings(file, settings | {"seed": seed}))
    observer, shunted, driven = Observer(scenario, Outputs()), set(), Counter[int]()

    def observe(message: Message) -> None:
        observer.receive(message)
        if isinstance(message, FleetState) and message.moved:
            speeds = message.motion.reshape(len(message.moved), -1, 4)[..., 3].mean(axis=1)
            driven.update(dict(zip(message.moved, speeds.tolist(), strict=True)))
            plans = [car.plan for car in message.vehicles]
            shunted.update(p.vehicle for p in plans if p.off_route or p.reverse)

    with ExitStack() as stack:
        if without:
            stack.enter_context(patch.object(*(ABLATIONS | AMONG_HALTS | AT_ROAD_SPEEDS)[without]))
        run_in_process(scenario, observe)
    summary = observer.close()
    return Run(summary, len(shunted), {v: total / summary.steps for v, total in driven.items()})


def header(*first: str) -> None:
    names = *first, "Collisions", "Deadlocked", "Shunted", "Longest standstill", "Median speed"
    print(f"| {' | '.join(names)} | Overruled |\n{'|---' * (len(names) + 1)}|")


def row(runs: list[Run], *first: object, free: float = 0.0) -> None:
    """*Deadlocked* counts vehicles at the end, and in brackets the waits that long at any time."""
    summaries = [run.summary for run in runs]
    speed = median(summary.mean_speed for summary in summaries)
    waits = sum(summary.faults.get("deadlocked", 0) for summary in summaries)
    cells = (
        *first,
        sum(summary.collisions for summary in summaries),
        f"{sum(len(summary.deadlocked) for summary in summaries)} ({waits})",
        sum(run.shunted for run in runs),
        f"{max(summary.longest_standstill for summary in summaries):.1f} s",
        f"{speed:.3f} m/s" + (f", {speed / free:.3f} of free flow" if free else ""),
        f"{fmean(summary.overruled or 0 for summary in summaries):.0%}",
    )
    print(f"| {' | '.join(map(str, cells))} |", flush=True)


def flow(seeds: range = SEEDS, duration: int = 600) -> None:
    header("Vehicles", "Limit")
    for vehicles, limits in (20, (1, 2, 4)), (40, (4,)):
        alone = over(seeds, drive, vehicles=vehicles, duration=duration, rules="none")
        free = median(run.summary.mean_speed for run in alone)
        for levels in limits:
            runs = over(seeds, drive, vehicles=vehicles, duration=duration, levels=levels)
            row(runs, vehicles, levels, free=free)


def under_all_conditions(prioritizer: str, first: int = 321, **settings: Any) -> list[Run]:
    """Limits 1 and 4, with and without loss, each with two seeds of its own."""
    runs = []
    for k, (levels, loss) in enumerate(product((1, 4), (0, 0.2))):
        varied = {"levels": levels, "message_loss": loss, "planning.prioritizer": prioritizer}
        runs += over(range(first + 2 * k, first + 2 * k + 2), drive, **settings, **varied)
    return runs


def rankings() -> None:
    header("Prioritizer")
    for name in RANKINGS:
        row(under_all_conditions(name, 313, vehicles=40, duration=60), f"`{name}`")


def layouts() -> None:
    header("Map")
    with tempfile.TemporaryDirectory() as scratch:
        ring, busy, passage = (Path(scratch, f"{name}.osm") for name in ("ring", "busy", "passage"))
        ring.write_text(roundabout(arm=330))
        busy.write_text(roundabout())
        passage.write_text(dumbbell())
        starts = [[side * (50 + 12 * k), side * 4] for side in (-1, 1) for k in range(4)]
        fleet = [{"id": k, "route": DUMBBELL_ROUTE, "start": at} for k, at in enumerate(starts, 1)]
        maps = {
            "Grid": {"map": "grid:2x2", "vehicles": 40, "duration": 40},
            "Roundabout": {"map": str(ring), "vehicles": 40, "duration": 60},
            "Passage": {"map": str(passage), "fleet": fleet, "duration": 160},
        }
        for title, settings in maps.items():
            row([run for name in RANKINGS for run in under_all_conditions(name, **settings)], title)
        overload = {"map": str(busy), "vehicles": 40, "duration": 80}
        row(under_all_conditions(RANKINGS[0], **overload), "Roundabout, overloaded")


def priority(seeds: range = SEEDS[:10], duration: int = 120) -> None:
    """The share of its time that vehicle 1 loses against an empty road."""
    settings = {"vehicles": 40, "duration": duration}
    free = fmean(run.speeds[1] for run in over(seeds, drive, rules="none", **settings))
    for value in 1, 0, -1:
        runs = over(seeds, drive, fleet=[{"id": 1, "priority": value}], **settings)
        lost = 1 - fmean(run.speeds[1] for run in runs) / free
        print(f"priority {value}: it loses {lost:.1%}", flush=True)


def ablation(seeds: range = SEEDS[:4], duration: int = 60) -> None:
    """Each rule taken out in turn, where it matters most."""
    hard = {"message_loss": 0.2, "planning.prioritizer": "harmful:FarthestFirst"}
    header("Without")
    for name in "", *ABLATIONS:
        runs = over(seeds, drive, without=name, vehicles=40, duration=duration, **hard)
        row(runs, name or "Nothing")


def halts(seeds: range = range(321, 331), duration: int = 120) -> None:
    """The same with a margin so small that the cars with inertia are often halted."""
    tight = {"file": Path(__file__).parents[1] / "config" / "lab.yaml", "vehicle.margin": 0.018}
    header("Without")
    for name in "", *AMONG_HALTS:
        row(over(seeds, drive, without=name, duration=duration, **tight), name or "Nothing")


def queues(seeds: range = SEEDS[:2], duration: int = 240) -> None:
    """The same at an overloaded junction."""
    busy = {"map": "junction", "demand_scale": 2, "traffic_rules": False}
    print("| Without | Throughput | Longest standstill |\n|---|---|---|")
    for name in "", *AT_ROAD_SPEEDS:
        runs = [run.summary for run in over(seeds, drive, without=name, duration=duration, **busy)]
        carried = fmean(run.throughput or 0 for run in runs)
        longest = max(run.longest_standstill for run in runs)
        print(f"| {name or 'Nothing'} | {carried:.0f} | {longest:.1f} s |", flush=True)


if __name__ == "__main__":
    run_parts(__doc__, flow, rankings, layouts, priority, ablation, halts, queues)
