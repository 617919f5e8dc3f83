"""The first experiment: three vehicles plan in parallel at the lab's crossing.

Steps are numbered as in the paper: the plans of step 1 start from rest.
"""

from collections.abc import Sequence
from typing import NamedTuple

from pdmpc.evaluation.facts import facts_of
from pdmpc.evaluation.judge import Judge, Touch
from pdmpc.evaluation.motion import motion_of
from pdmpc.runner import run_in_process
from pdmpc.study.files import markdown_table
from pdmpc.study.paper.limits import PAPER_SECONDS
from pdmpc_core.messages import FleetState, Message, Plan
from pdmpc_core.scenario import Scenario, build_scenario
from pdmpc_core.settings import load_settings

FLEET = (
    {"id": 1, "route": [95, 69, 64, 62, 75, 55, 53], "start": [1.770064, 1.775, 0.0]},
    {"id": 2, "route": [76, 24, 13, 15, 3, 5], "start": [2.325, 1.2, 1.570796]},
    {"id": 3, "route": [12, 73, 92, 94, 100, 101], "start": [3.05, 2.225, -3.126806]},
)
HORIZON = 5
# The paper speaks of constant priorities; its software ranks by the time to collision.
PRIORITIZERS = ("constant", "time-to-collision")
AVOIDED = {  # of a vehicle with a higher priority, by rules
    "previous-plan": "previous plans",
    "paper": "reachable sets",
    "reservations": "both",
}
_PUBLISHED = {
    ("constant", "previous-plan"): "2 and 3 at step 8",
    ("constant", "paper"): "none",
}


class Crossing(NamedTuple):
    scenario: Scenario
    plans: list[dict[int, Plan]]  # by step and vehicle
    collision: Touch | None  # the first
    min_distance: float

    @property
    def collision_step(self) -> int | None:
        """The first step at whose start the two have touched."""
        return self.collision and -(-self.collision.sample // self.scenario.automaton.samples)


def drive_crossing(prioritizer: str, rules: str) -> Crossing:
    overrides = {"fleet": FLEET, "levels": 1, "rules": rules, "duration": PAPER_SECONDS}
    overrides["planning"] = {"horizon": HORIZON, "prioritizer": prioritizer}
    scenario = build_scenario(load_settings(None, overrides))
    judge, plans = Judge(facts_of(scenario)), []

    def observe(message: Message) -> None:
        if isinstance(message, FleetState):
            judge.add(motion_of(message), message.obstacles)
            plans.append({state.plan.vehicle: state.plan for state in message.vehicles})

    run_in_process(scenario, observe)
    touches, distances = judge.verdict()
    return Crossing(scenario, plans, min(touches, default=None), min(distances.values()))


def crossing_table(runs: Sequence[Crossing]) -> str:
    header = ["Priorities", "Rules", "Avoided", "Published collision", "Our collision"]
    header += ["Smallest distance", "Driven by 1, 2, 3"]
    rows = []
    for run in runs:
        settings = run.scenario.settings
        prioritizer, rules = settings.planning.prioritizer.use, settings.rules
        touch, first, last = run.collision, run.plans[0], run.plans[-1]
        rows.append(
            [
                f"`{prioritizer}`",
                f"`{rules}`",
                AVOIDED[rules],
                _PUBLISHED.get((prioritizer, rules), ""),
                f"{touch.vehicle} and {touch.other} at step {run.collision_step}"
                if touch
                else "none",
                f"{run.min_distance:.3f} m",
                ", ".join(f"{last[v].station - first[v].station:.1f}" for v in first) + " m",
            ]
        )
    return markdown_table(header, rows)
