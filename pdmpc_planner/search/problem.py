"""What the search is asked, and what it answers."""

from collections.abc import Sequence
from typing import NamedTuple

from pdmpc_core.geometry import Array, Pose
from pdmpc_core.geometry.convex import Polygons
from pdmpc_core.messages import Outcome


class TerminalSet(NamedTuple):
    """Where a plan may end: at one of the stations, within the tolerances."""

    stations: Array  # rows as in `Route.table`
    along: float  # m
    across: float  # m
    turned: float  # rad
    onward: bool  # one of the runways must be clear of the walls


class Problem(NamedTuple):
    """Minimise the summed squared distance of the positions from the reference points."""

    start: Pose
    trim: int
    reference: Sequence[tuple[float, float]]  # one point for the end of each step
    reverse: bool = False
    obstacles: Sequence[Polygons] = ()  # no occupancy may touch these
    threats: Sequence[Polygons] = ()  # nor these, except inside `reserved`
    reserved: Polygons | None = None  # one polygon for each step
    walls: Polygons | None = None  # no body may touch these
    keep_clear: Sequence[Polygons] = ()  # the last footprint may not touch these
    terminal: TerminalSet | None = None
    known: Sequence[int] = ()  # the trims of a plan to beat, if it meets the constraints
    within: Polygons | None = None  # holds every occupancy; lets the search skip what is far


class Solution(NamedTuple):
    outcome: Outcome
    trims: tuple[int, ...]  # empty if it found none
    cost: float  # infinite then
    work: int  # edges tested
