"""The table and the plots of a sweep."""

import math
from collections import defaultdict
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

from pdmpc.report.palette import LEVELS
from pdmpc.study.files import write_csv
from pdmpc.study.sweep.file import Run

TABLE = "results.csv"
COLUMNS = (
    "steps",
    "collisions",
    "contacts",
    "min_distance",
    "max_levels",
    "mean_speed",
    "longest_standstill",
    "deadlocked",
    "arrived",
    "missed_deadlines",
    "step_ms_median",
    "step_ms_p99",
    "step_ms_max",
    "max_tracking_error",
    "faults",
    "off_road",
    "solved",
    "cost",
    "overruled",
    "violations",
    "throughput",
    "mean_delay",
)
PLOTS = {
    "mean_speed": "mean speed (m/s)",
    "cost": "cost (m²)",
    "max_levels": "most levels in a step",
    "collisions": "collisions",
    "min_distance": "smallest distance (m)",
    "longest_standstill": "longest standstill (s)",
    "step_ms_p99": "step time, p99 (ms)",
}
DEMAND_PLOTS = {"throughput": "throughput (vehicles an hour)", "mean_delay": "mean delay (s)"}
FILES = (TABLE, *(f"{column}.png" for column in PLOTS | DEMAND_PLOTS))
MAX_PANELS = 12
_LABEL_LENGTH = 40


class Result(NamedTuple):
    run: Run
    figures: Mapping[str, float | None]  # by column; none for a run that failed
    error: str = ""


def figures_of(summary: Mapping[str, Any]) -> dict[str, float | None]:
    figures = {
        **summary,
        **{f"step_ms_{name}": value for name, value in summary.get("step_ms", {}).items()},
        "deadlocked": len(summary.get("deadlocked", ())),
        "faults": sum(summary.get("faults", {}).values()),
    }
    return {column: figures.get(column) for column in COLUMNS}


def write_table(folder: Path, keys: Sequence[str], results: Sequence[Result]) -> None:
    rows = [
        [*run.choices.values(), run.settings.seed, *map(figures.get, COLUMNS), error]
        for run, figures, error in results
    ]
    write_csv(folder / TABLE, [*keys, "seed", *COLUMNS, "error"], rows)


def draw_plots(folder: Path, keys: Sequence[str], results: Sequence[Result]) -> None:
    """The first key runs along x, the second gives the colours, and the others make panels."""
    from pdmpc.study.charts import draw_boxes, figure_in, legend_of  # the runs need not wait for it

    values = {key: list(dict.fromkeys(r.run.choices[key] for r in results)) for key in keys}
    across = keys[0] if keys else ""
    coloured = keys[1] if keys[1:] and len(values[keys[1]]) <= len(LEVELS) else ""
    ticks, names = values.get(across, [""]), values.get(coloured, [""])
    panels = _panels([key for key in keys if key not in (across, coloured)], results)
    width = min(max(4.5, 0.3 * len(ticks) * (len(names) + 1)), 24)
    columns = max(1, min(len(panels), int(14 / width)))
    rows = math.ceil(len(panels) / columns)
    demand = any(result.figures.get("throughput") is not None for result in results)
    for column, label in (PLOTS | DEMAND_PLOTS if demand else PLOTS).items():
        size = width * columns + 2 * bool(coloured), 3.6 * rows
        with figure_in(folder / f"{column}.png", *size) as figure:
            for place, (title, members) in enumerate(panels.items(), 1):
                groups: dict[tuple[str, str], list[float]] = defaultdict(list)
                for (choices, _), figures, _ in members:
                    if (value := figures.get(column)) is not None:
                        groups[choices.get(coloured, ""), choices.get(across, "")].append(value)
                first = next(iter(figure.axes), None)
                axes = figure.add_subplot(rows, columns, place, sharey=first)
                series = {name: [groups[name, tick] for tick in ticks] for name in names}
                draw_boxes(axes, list(map(_short, ticks)), series)
                axes.set(title=title, xlabel=across, ylabel=label)
                if max(map(len, ticks)) * len(ticks) > 12 * width:
                    axes.tick_params(axis="x", labelrotation=90 if len(ticks) > 3 * width else 20)
            if coloured:
                handles = legend_of(list(map(_short, names)))
                axes = figure.axes[columns - 1]
                axes.legend(
                    handles=handles, title=coloured, loc="upper left", bbox_to_anchor=(1, 1)
                )


def _panels(keys: Sequence[str], results: Sequence[Result]) -> dict[str, list[Result]]:
    panels: dict[tuple[str, ...], list[Result]] = defaultdict(list)
    for result in results:
        panels[tuple(result.run.choices[key] for key in keys)].append(result)
    titled = {
        "\n".join(f"{key}: {_short(value)}" for key, value in zip(keys, values, strict=True)): group
        for values, group in panels.items()
    }
    if len(titled) == len(panels) <= MAX_PANELS:
        return titled
    return {f"all values of {', '.join(keys)}": list(results)}


def _short(text: str) -> str:
    half = _LABEL_LENGTH // 2
    return text if len(text) <= _LABEL_LENGTH else f"{text[:half]}…{text[1 - half :]}"
