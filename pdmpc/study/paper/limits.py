"""The second experiment: speed and levels of 20 vehicles over the level limit.

A run is repeatable, so a long one holds the short one as its beginning and is measured twice.
"""

from collections.abc import Sequence
from statistics import fmean
from typing import NamedTuple

from pdmpc.evaluation.facts import facts_of
from pdmpc.evaluation.statistics import RunStatistics
from pdmpc.runner import run_in_process
from pdmpc.study.workers import all_results
from pdmpc_core.messages import FleetState, Message, Schedule
from pdmpc_core.scenario import build_scenario
from pdmpc_core.settings import load_settings
from pdmpc_core.vehicle.profile import LAB_CAR

VEHICLES = 20
UNLIMITED = 0
LIMITS = (1, 2, 4, 6, UNLIMITED)
LONG_LIMITS = (1, 4, UNLIMITED)  # those that the paper's claims compare
PAPER_SECONDS = 4
FIRST_STEP = 4  # the paper leaves out the start from rest
RULES = ("paper", "reservations")
_FREE_FLOW = "none"


class LimitRun(NamedTuple):
    rules: str
    limit: int
    seed: int
    spans: tuple[int, ...]  # s after which it is measured


class LimitResult(NamedTuple):
    """A run up to one moment."""

    seconds: int
    rules: str
    limit: int
    seed: int
    speed: float  # m/s along the route
    max_levels: int
    collisions: int
    deadlocked: int
    fallbacks: int
    normalized_speed: float = (
        1.0  # over that of the same draw with the vehicles ignoring each other
    )


def run_experiment(draws: int, long_seconds: int, jobs: int) -> list[LimitResult]:
    spans = tuple(sorted({PAPER_SECONDS, long_seconds}))
    seeds = range(1, draws + 1)
    trials = [
        LimitRun(rules, limit, seed, spans if limit in LONG_LIMITS else (PAPER_SECONDS,))
        for rules in RULES
        for limit in LIMITS
        for seed in seeds
    ]
    trials += [LimitRun(_FREE_FLOW, 1, seed, spans) for seed in seeds]
    trials.sort(key=lambda trial: -trial.spans[-1])  # so that no core idles at the end
    return _normalized(
        [s for samples in all_results(_measure, trials, jobs, "level limits") for s in samples]
    )


def _normalized(samples: Sequence[LimitResult]) -> list[LimitResult]:
    free = {(s.seconds, s.seed): s.speed for s in samples if s.rules == _FREE_FLOW}
    return [
        sample._replace(normalized_speed=sample.speed / free[sample.seconds, sample.seed])
        for sample in sorted(samples)
    ]


def _measure(trial: LimitRun) -> list[LimitResult]:
    rules, limit, seed, spans = trial
    overrides = {"vehicles": VEHICLES, "rules": rules, "levels": limit, "seed": seed}
    overrides["duration"] = spans[-1]
    scenario = build_scenario(load_settings(None, overrides))
    statistics = RunStatistics(facts_of(scenario))
    ends = {round(seconds / LAB_CAR.step_time): seconds for seconds in spans}
    stations: dict[int, float] = {}  # the fleet's mean, by step
    levels: dict[int, int] = {}
    samples = []

    def observe(message: Message) -> None:
        if isinstance(message, Schedule):
            levels[message.step] = max(message.levels)
        elif isinstance(message, FleetState):
            statistics.add_state(message)
            stations[message.step] = fmean(state.plan.station for state in message.vehicles)
            if message.step in ends:
                samples.append(sample_at(message.step))

    def sample_at(step: int) -> LimitResult:
        summary = statistics.summary()
        return LimitResult(
            ends[step],
            rules,
            limit,
            seed,
            (stations[step] - stations[FIRST_STEP]) / ((step - FIRST_STEP) * LAB_CAR.step_time),
            max(count for at, count in levels.items() if FIRST_STEP <= at <= step),
            summary.collisions,
            len(summary.deadlocked),
            summary.faults.get("fallback", 0),
        )

    run_in_process(scenario, observe)
    return samples
