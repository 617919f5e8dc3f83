"""What the figures of sweeps and experiments share."""

import warnings
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from itertools import cycle
from pathlib import Path

import matplotlib
import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import to_rgba
from matplotlib.figure import Figure
from matplotlib.patches import Patch
from matplotlib.ticker import MaxNLocator

from pdmpc.outputs import replacing
from pdmpc.report.palette import LEVELS

Series = Mapping[str, Sequence[Sequence[float]]]  # by name, the values at each tick


@contextmanager
def figure_in(path: Path, width: float, height: float) -> Iterator[Figure]:
    """A figure of so many inches, saved at the end. Its text is never read as mathematics."""
    with matplotlib.rc_context({"text.parse_math": False, "text.usetex": False, "font.size": 9}):
        figure = Figure(figsize=(width, height), layout="constrained")
        yield figure
        with replacing(path) as scratch, warnings.catch_warnings():
            warnings.simplefilter("ignore", UserWarning)  # of glyphs that the font lacks
            figure.savefig(scratch, dpi=130)


def draw_boxes(axes: Axes, ticks: Sequence[str], series: Series) -> None:
    """A box from quartile to quartile, whiskers to the extremes and a dot for each value."""
    width = 0.8 / len(series)
    for index, (groups, colour) in enumerate(zip(series.values(), cycle(LEVELS))):
        for tick, values in enumerate(groups):
            if not values:
                continue
            x = tick + (index + 0.5) * width - 0.4
            low, first, median, third, high = np.percentile(values, [0, 25, 50, 75, 100])
            fill = to_rgba(colour, 0.2)
            axes.bar(x, third - first, 0.8 * width, first, color=fill, edgecolor=colour, lw=0.8)
            axes.vlines([x, x], [low, third], [first, high], colour, lw=0.8)
            axes.hlines(median, x - 0.4 * width, x + 0.4 * width, colour, lw=2)
            spread = np.linspace(-0.25, 0.25, len(values) + 2)[1:-1] * width
            axes.plot(x + spread, values, ".", color=colour, markersize=3.5)
    if all(isinstance(v, int) for groups in series.values() for values in groups for v in values):
        axes.yaxis.set_major_locator(MaxNLocator("auto", integer=True, min_n_ticks=1))
    axes.use_sticky_edges = False
    axes.set_xticks(range(len(ticks)), ticks)
    axes.set_xlim(-0.5, len(ticks) - 0.5)
    axes.grid(axis="y", color="0.9")
    axes.set_axisbelow(True)
    axes.spines[["top", "right"]].set_visible(False)


def legend_of(names: Sequence[str]) -> list[Patch]:
    """The colours that `draw_boxes` gives to series of these names."""
    return [Patch(color=colour, label=name) for name, colour in zip(names, cycle(LEVELS))]
