"""Repeat the paper's two experiments, draw their figures and print its results beside ours."""

import argparse
from itertools import product
from pathlib import Path

from pdmpc.outputs import replacing
from pdmpc.study.files import make_folder, write_csv
from pdmpc.study.paper.crossing import AVOIDED, PRIORITIZERS, crossing_table, drive_crossing
from pdmpc.study.paper.crossing_figure import draw_crossing
from pdmpc.study.paper.limits import PAPER_SECONDS, VEHICLES, Sample, run_experiment
from pdmpc.study.paper.limits_report import claims_table, draw_limits, limits_table
from pdmpc.study.workers import add_jobs_option, positive
from pdmpc_core.errors import InputError

_FILES = ("crossing.png", "levels.png", "levels.csv", "results.md")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "-o",
        "--output",
        type=Path,
        default=Path("reproduction"),
        metavar="DIR",
        help=f"the folder for {', '.join(_FILES)} (default: reproduction)",
    )
    parser.add_argument(
        "--draws", type=positive, default=10, metavar="N", help="seeds 1 to this (default: 10)"
    )
    parser.add_argument(
        "--duration",
        type=positive,
        default=60,
        metavar="S",
        help=f"seconds of the long version; {PAPER_SECONDS} leaves it out (default: 60)",
    )
    add_jobs_option(parser)


def execute(arguments: argparse.Namespace) -> int:
    if arguments.duration < PAPER_SECONDS:
        raise InputError(f"--duration: the paper's runs already last {PAPER_SECONDS} s")
    make_folder(arguments.output, _FILES)
    crossing_png, levels_png, levels_csv, results_md = (arguments.output / name for name in _FILES)

    runs = {case: drive_crossing(*case) for case in product(PRIORITIZERS, AVOIDED)}
    draw_crossing(runs["constant", "previous-plan"], runs["constant", "paper"], crossing_png)
    samples = run_experiment(arguments.draws, arguments.duration, arguments.jobs)
    write_csv(levels_csv, Sample._fields, samples)
    draw_limits(samples, levels_png)

    draws = f"{arguments.draws} draw{'s' * (arguments.draws > 1)}"
    parts = [
        "## Three vehicles at the crossing",
        crossing_table(list(runs.values())),
        f"## Level limits: {VEHICLES} vehicles, {draws}",
        "In brackets: the least and the greatest change within one draw.",
        claims_table(samples),
        "The median of the draws, with the least and the greatest in brackets.",
        limits_table(samples),
    ]
    text = "\n\n".join(parts)
    with replacing(results_md) as scratch:
        scratch.write_text(text + "\n", encoding="utf-8")
    print(text)
    return 0
