"""Repeat one of the field's studies, draw it, and print any published results beside ours."""

import argparse
from collections.abc import Sequence
from itertools import product
from pathlib import Path

from pdmpc.outputs import replacing
from pdmpc.study.files import make_folder, write_csv
from pdmpc.study.paper import junction, priorities
from pdmpc.study.paper.crossing import AVOIDED, PRIORITIZERS, crossing_table, drive_crossing
from pdmpc.study.paper.crossing_figure import draw_crossing
from pdmpc.study.paper.junction_report import draw_junction, junction_tables
from pdmpc.study.paper.limits import PAPER_SECONDS, VEHICLES, LimitResult, run_experiment
from pdmpc.study.paper.limits_report import claims_table, draw_limits, limits_table
from pdmpc.study.paper.priorities_report import Results
from pdmpc.study.workers import add_jobs_option, positive
from pdmpc_core.errors import InputError

_STUDIES = {"prioritization": priorities.PRIORITIZATION, "colouring": priorities.COLOURING}
_DRAWS, _LONG_SECONDS = 10, 60  # of the study `levels`
_JUNCTION_DRAWS, _JUNCTION_SECONDS = 3, 300


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "study",
        nargs="?",
        default="levels",
        choices=["levels", *_STUDIES, "junction"],
        help="levels is the paper on the level limit, and the default",
    )
    parser.add_argument(
        "-o",
        "--output",
        type=Path,
        default=Path("reproduction"),
        metavar="DIR",
        help="the folder for the tables and figures (default: reproduction)",
    )
    parser.add_argument(
        "--draws",
        type=positive,
        metavar="N",
        help="seeds 1 to this (default: 10; 3 for prioritization and junction)",
    )
    parser.add_argument(
        "--duration",
        type=positive,
        metavar="S",
        help=f"seconds of a run. For levels, of the long version: {_LONG_SECONDS} by default, and "
        f"{PAPER_SECONDS} leaves it out",
    )
    add_jobs_option(parser)


def execute(arguments: argparse.Namespace) -> int:
    study = {"levels": _levels, "junction": _junction}.get(arguments.study, _priorities)
    path, parts = study(arguments)
    text = "\n\n".join(parts)
    with replacing(path) as scratch:
        scratch.write_text(text + "\n", encoding="utf-8")
    print(text)
    return 0


def _levels(arguments: argparse.Namespace) -> tuple[Path, list[str]]:
    draws, seconds = arguments.draws or _DRAWS, arguments.duration or _LONG_SECONDS
    if seconds < PAPER_SECONDS:
        raise InputError(f"--duration: the paper's runs already last {PAPER_SECONDS} s")
    names = "crossing.png", "levels.png", "levels.csv", "results.md"
    crossing_png, levels_png, levels_csv, results_md = _paths(arguments.output, names)
    runs = {case: drive_crossing(*case) for case in product(PRIORITIZERS, AVOIDED)}
    draw_crossing(runs["constant", "previous-plan"], runs["constant", "paper"], crossing_png)
    samples = run_experiment(draws, seconds, arguments.jobs)
    write_csv(levels_csv, LimitResult._fields, samples)
    draw_limits(samples, levels_png)
    return results_md, [
        "## Three vehicles at the crossing",
        crossing_table(list(runs.values())),
        f"## Level limits: {VEHICLES} vehicles, {_draws(draws)}",
        "In brackets: the least and the greatest change within one draw.",
        claims_table(samples),
        "The median of the draws, with the least and the greatest in brackets.",
        limits_table(samples),
    ]


def _priorities(arguments: argparse.Namespace) -> tuple[Path, list[str]]:
    name, study = arguments.study, _STUDIES[arguments.study]
    study = study._replace(
        draws=arguments.draws or study.draws, seconds=arguments.duration or study.seconds
    )
    png, csv, md = _paths(arguments.output, [f"{name}.{end}" for end in ("png", "csv", "md")])
    samples = priorities.run_study(study, arguments.jobs)
    write_csv(csv, priorities.PriorityResult._fields, samples)
    results = Results(study, samples)
    results.draw(png)
    title = f"## {name.capitalize()}: {study.seconds} s, {_draws(study.draws)}"
    collisions = f"Collisions: {sum(sample.collisions for sample in samples)}."
    if name == "colouring":
        return md, [title, "Against constant priorities.", results.colouring_table(), collisions]
    return md, [
        title,
        "The cost, over that of constant priorities. The authors publish no figures of it.",
        "In brackets: the runs that end in a jam.",
        results.cost_table(),
        "The median and the longest time of a step, in ms, with a computer for each vehicle.",
        results.time_table(),
        collisions,
    ]


def _junction(arguments: argparse.Namespace) -> tuple[Path, list[str]]:
    draws, seconds = arguments.draws or _JUNCTION_DRAWS, arguments.duration or _JUNCTION_SECONDS
    png, csv, md = _paths(arguments.output, ["junction.png", "junction.csv", "junction.md"])
    results = junction.run_study(draws, seconds, arguments.jobs)
    write_csv(csv, junction.JunctionResult._fields, results)
    draw_junction(results, png)
    return md, [f"## A junction: {seconds} s, {_draws(draws)}", *junction_tables(results)]


def _paths(folder: Path, names: Sequence[str]) -> list[Path]:
    make_folder(folder, names)
    return [folder / name for name in names]


def _draws(count: int) -> str:
    return f"{count} draw{'s' * (count > 1)}"
