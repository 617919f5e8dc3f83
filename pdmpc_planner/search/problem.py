"""What the search is asked, and what it answers."""

from collections.abc import Sequence
from typing import NamedTuple

from pdmpc_core.geometry import Array, Pose
from pdmpc_core.geometry.convex import Polygons
from pdmpc_core.messages import Outcome
from pdmpc_core.records import record


@record
class TerminalSet(NamedTuple):
    """Where a plan may end: at one of the stations, within the tolerances."""

    stations: Array  # rows as in `Route.table`
    along: float  # m
    across: float  # m, for the nose and for the tail
    onward: bool  # one of the runways must be clear of the walls


@record
class Problem(NamedTuple):
    """A* minimises the summed squared distance of the positions from the reference points."""

    start: Pose
    trim: int
    reference: Sequence[tuple[float, float]] = ()  # one point for the end of each step
    reverse: bool = False
    obstacles: Sequence[Polygons] = ()  # no occupancy may touch these
    threats: Sequence[Polygons] = ()  # nor these, except inside `reserved`
    reserved: Polygons | None = None  # one polygon for each step
    contested: Sequence[Polygons] = ()  # nor these, except inside `promised`
    promised: Polygons | None = None  # one polygon for each step
    walls: Polygons | None = None  # no body may touch these
    keep_clear: Sequence[Polygons] = ()  # the last footprint may not touch these
    terminal: TerminalSet | None = None
    known: Sequence[int] = ()  # the trims of a plan to beat, if it meets the constraints
    within: Polygons | None = None  # holds every occupancy; lets the search skip what is far
    unhindered: tuple[int, ...] = ()  # the best plan without any others, which none can beat


@record
class Solution(NamedTuple):
    outcome: Outcome
    trims: tuple[int, ...]  # empty if it found none
    cost: float  # infinite then
    work: int  # edges tested
    complaint: str = ""  # about a trajectory planner that was given in the place of the search


@record
class Target(NamedTuple):
    """A goal state, as a search sees it."""

    samples: Sequence[int]  # at which it counts, from the start of the search
    edge: Polygons | None  # of its area; None for anywhere
    speeds: tuple[float, float]
    headings: tuple[float, float]  # the middle, and how far to either side of it


@record
class Timetable(NamedTuple):
    """What is known of the moments ahead. The moments of a step are samples of its maneuver."""

    moments: Sequence[int]
    # [step, vehicle, moment, (x, y, cosine, sine, half length, half width, dx, dy)]. The last two
    # are m/s, and a vehicle that is not there has a negative length.
    vehicles: Array
    grounds: Sequence[Polygons] = ()  # for each step; the step of a polygon is its sample
    targets: Sequence[Target] = ()
    due: bool = False  # no target counts after the last step
    run_out: int = 0  # steps that an intention goes on beyond a target


@record
class ReferencePath(NamedTuple):
    """What the beam search adds to a problem: a line to follow, and the speeds along it."""

    stations: Array  # rows as in `Route.table`
    # For each station: the curvature, the offset to the left to aim for, the speed to aim for,
    # and the speed not to exceed.
    figures: Array
    spacing: float  # m
    here: float  # the vehicle's mark
    limit: float  # the mark not to pass
    steps: int
    rests_from: int  # the step by which it must stand; beyond `steps` for no plan, but an intention
    play: float  # m that it may stray from the line at the usual cost
    reserve: bool = False  # it may exceed the comfortable limits, at a price
    kerbs: Polygons | None = None  # a body may cross these, at a price
    timetable: Timetable | None = None
    schedule: Sequence[float] = ()  # for each step, the mark that it should have passed
    lead: Sequence[int] = ()  # trims to keep to for as long as can be
