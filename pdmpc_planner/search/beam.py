# cython: language_level=3, boundscheck=False, wraparound=False, cdivision=True, infer_types=True
"""Beam search over the trims of the kind `road`, whose horizon is too long for A*.

Each step keeps a limited number of nodes. So that they do not all run into the same obstacle, they
are taken from different cells of speed, station and offset, the cheapest of each cell first.
The result is good but not the best. A known plan always stays in the beam.

A node's *aim* is the offset from the line that its heading and steering lead to. Keeping that at
zero is a steering law which brings the vehicle to the line without overshoot.
"""

import math
import time

import cython
import numpy as np
from cython.cimports.libc.math import INFINITY, M_PI, cos, fabs, floor, sin
from cython.cimports.libc.stdlib import free, realloc
from cython.cimports.libc.string import memset
from cython.cimports.pdmpc_core.geometry.convex import Place
from cython.cimports.pdmpc_planner.search.edges import Edges
from cython.cimports.pdmpc_planner.search.forecast import Forecast
from cython.cimports.pdmpc_planner.search.nearby import Nearby
from cython.cimports.pdmpc_planner.search.ranking import Entry, rank

from pdmpc_core.messages import Outcome
from pdmpc_core.vehicle.automaton import Automaton
from pdmpc_core.vehicle.road_trims import curvature
from pdmpc_planner.search.prices import prices
from pdmpc_planner.search.problem import Problem, ReferencePath, Solution

MAX_STEPS = 256
MISSED = 1e5  # the cost of not meeting a goal that is due
CONTACT = 1e7  # of each step that touches traffic
# The costs of half a second. All units are those of a passenger car.
STRAYING = cython.declare(cython.double, 8)  # for each m of the aim
SWERVING = cython.declare(cython.double, 100)  # the same beyond the course's play
STRADDLING = cython.declare(cython.double, 8)  # between two lanes
DAWDLING = cython.declare(cython.double, 4)  # for each m/s
HURRYING = cython.declare(cython.double, 20)  # the same beyond the speed to aim for
SPEEDING = cython.declare(cython.double, 300)  # and beyond the limit
OVERRUNNING = cython.declare(cython.double, 2000)  # for each m beyond the limit
LAGGING = cython.declare(cython.double, 30)  # for each m behind the schedule
CROWDING = cython.declare(cython.double, 60)  # with no room left to traffic
TOUCHING = cython.declare(cython.double, CONTACT)
KERB = cython.declare(cython.double, 100)
LOYALTY = cython.declare(cython.double, 1e6)  # for leaving the lead; a quarter with each step
FADING = 0.93  # of all other costs, in each half second
# The steering law:
PREVIEW = cython.declare(cython.double, 0.8)  # s
LEAST_PREVIEW = 0.55  # vehicle lengths
DAMPING = cython.declare(cython.double, 1.7)
WIDEST = cython.declare(cython.double, 2.7)  # lanes to either side

KNOWN = cython.declare(cython.int, 1)  # a node's flags
LEAD = cython.declare(cython.int, 2)
ARRIVED = cython.declare(cython.int, 4)  # and once more for each step since
# The cells of each grid: m/s, a share of the beam's length, m of the aim and m of the offset.
GRIDS = cython.declare(cython.int, 4)
_GRIDS = cython.declare(cython.double[4][4])
_GRIDS = [[4, 0.12, 3.5, 99], [2, 0.06, 1.75, 1.75], [1, 0.03, 0.8, 0.6], [0.5, 0.015, 0.3, 0.25]]
CELLS = cython.declare(cython.int, 1 << 15)
TRIES = cython.declare(cython.int, 3)  # nodes of a cell that may fail their test

Vertex = cython.struct(
    at=Place,
    cost=cython.double,
    mark=cython.double,
    offset=cython.double,
    aim=cython.double,
    parent=cython.int,
    maneuver=cython.int,
    trim=cython.int,
    flags=cython.int,
)


@cython.final
@cython.cclass
class BeamSearch:
    """Holds one automaton's tables and the memory for its searches."""

    ends: cython.double[:, ::1]  # [maneuver, (x, y, cosine, sine, length)]
    targets: cython.int[::1]  # [maneuver]
    first_maneuver: cython.int[::1]  # [trim]
    trims: cython.double[:, ::1]  # [trim, (speed, curvature)]
    efforts: cython.double[:, ::1]  # these three as in `Prices`
    stopping: cython.double[:, ::1]
    steps_to_rest: cython.int[:, ::1]
    edges: Edges
    forecast: Forecast
    metre: cython.double  # what a metre of a passenger car is to this vehicle
    pace: cython.double  # and a metre a second
    second: cython.double
    weights: cython.double[::1]  # [step]
    lever: cython.double
    least_preview: cython.double
    lane: cython.double

    nodes: cython.pointer(Vertex)  # the beams of all steps
    count: cython.int
    children: cython.pointer(Vertex)  # of the latest beam
    ranking: cython.pointer(Entry)
    most_children: cython.int  # of one node
    cells: cython.uchar[:, ::1]  # [grid, cell]: how many tries it has used up
    work: cython.int
    arrival: Vertex  # the cheapest that has met a target

    stations: cython.double[:, ::1]
    figures: cython.double[:, ::1]
    spacing: cython.double
    limit: cython.double
    play: cython.double
    briskest: cython.double
    steps: cython.int
    rests_from: cython.int
    reserve: cython.int
    run_out: cython.int
    schedule: cython.double[::1]
    kerbs: Nearby
    guides: cython.int[:, ::1]  # [known or lead, step]: the trim after it, or -1

    def __init__(self, automaton: Automaton, lane_width: float) -> None:
        profile = automaton.profile
        x, y, turn = np.array(automaton.ends).T
        self.ends = np.column_stack([x, y, np.cos(turn), np.sin(turn), automaton.lengths])
        self.targets = np.array([b for _, b in automaton.transitions], dtype=np.intc)
        self.first_maneuver = np.cumsum([0, *map(len, automaton.successors)], dtype=np.intc)
        self.most_children = max(map(len, automaton.successors))
        speeds, steerings = np.array(automaton.trims).T
        self.trims = np.column_stack([speeds, curvature(profile, steerings)])
        self.metre, self.pace, self.second = profile.metre, profile.pace, profile.time_scale
        halves = 2 * profile.step_time / profile.time_scale
        self.weights = halves * FADING ** (halves * np.arange(MAX_STEPS))
        self.efforts, self.stopping, self.steps_to_rest = prices(automaton)
        self.edges, self.forecast = Edges(automaton, MAX_STEPS), Forecast(automaton)
        self.lever, self.lane = profile.lever, lane_width
        self.least_preview = LEAST_PREVIEW * profile.length
        self.cells = np.zeros((GRIDS, CELLS), dtype=np.uint8)
        self.kerbs = Nearby()

    def __dealloc__(self) -> None:
        free(self.nodes)
        free(self.children)
        free(self.ranking)

    def solve(
        self, problem: Problem, course: ReferencePath, width: cython.int, seconds: cython.double = 0
    ) -> Solution:
        """With a `width` of 0, it only tries the known plan and the lead.

        An intention may be shorter than asked: it ends at a target, or where nothing leads on.
        """
        until: cython.double = time.perf_counter() + seconds if seconds > 0 else INFINITY
        cut_short: cython.bint = False
        begin: cython.int = 0
        end: cython.int
        step: cython.int
        self._load(problem, course, width)
        for step in range(self.steps):
            if width > 3 and time.perf_counter() > until:
                width, cut_short = 3, True
            end = self.count
            self._select(self._expand(begin, end, step, width), step, width)
            if self.count == end:
                break
            begin = end
            if self.arrival.cost <= self.nodes[self._cheapest(begin)].cost:
                break
        best = self.nodes[self._cheapest(begin)]
        trims = self._trims(best)
        if len(trims) <= self.steps and not math.isfinite(self.arrival.cost):
            best.cost += CONTACT if self.rests_from > self.steps else INFINITY
        elif course.timetable and course.timetable.due:
            best.cost += MISSED
        if self.arrival.cost < (best.cost if len(trims) > self.steps else INFINITY):
            best, trims = self.arrival, self._trims(self.arrival)
        if best.cost == INFINITY:
            outcome, trims = Outcome.FAILED, ()
        else:
            outcome = Outcome.KEPT if trims == tuple(problem.known) else Outcome.OPTIMAL
        return Solution(Outcome.BUDGET_SPENT if cut_short else outcome, trims, best.cost, self.work)

    @cython.cfunc
    def _load(self, problem: Problem, course: ReferencePath, width: cython.int) -> cython.int:
        yaw: cython.double
        root = cython.declare(Vertex)
        if not 0 <= problem.trim < self.trims.shape[0]:
            raise ValueError(f"no trim {problem.trim}")
        count = len(course.stations)
        if count < 2 or course.stations.shape[1] != 6 or course.figures.shape != (count, 4):
            raise ValueError("the figures do not fit the stations")
        x, y, yaw = problem.start
        if not (math.isfinite(x + y + yaw + course.here) and width >= 0 and course.spacing > 0):
            raise ValueError("the start is not finite")
        self.steps, self.rests_from = course.steps, course.rests_from
        self.edges.load(problem, self.steps)
        kerbs = () if course.kerbs is None else (course.kerbs,)
        self.kerbs.gather(kerbs, cython.address(self.edges.views[0, 0]), self.steps)
        self.forecast.load(course.timetable)
        self.stations = np.ascontiguousarray(course.stations)
        self.figures = np.ascontiguousarray(course.figures)
        self.spacing, self.limit, self.play = course.spacing, course.limit, course.play
        self.run_out = course.timetable.run_out if course.timetable else 0
        self.reserve, self.briskest = course.reserve, course.figures[:, 2].max()
        self.schedule = np.array([*course.schedule, *[-math.inf] * self.steps], dtype=float)
        guides = np.full((2, self.steps), -1, dtype=np.intc)
        for row, trims in zip(guides, (problem.known, course.lead), strict=True):
            if len(trims) > 1 and trims[0] == problem.trim:
                row[: len(trims) - 1] = trims[1 : self.steps + 1]
        self.guides = guides

        # The guides, and one that touches traffic, come on top of the width.
        room: cython.size_t = width + width // 2 + 4
        self.nodes = cython.cast(
            cython.pointer(Vertex),
            _resize(self.nodes, (self.steps + 1) * room * cython.sizeof(Vertex)),
        )
        room *= self.most_children
        self.children = cython.cast(
            cython.pointer(Vertex), _resize(self.children, room * cython.sizeof(Vertex))
        )
        self.ranking = cython.cast(
            cython.pointer(Entry), _resize(self.ranking, room * cython.sizeof(Entry))
        )
        flags = KNOWN | (LEAD if course.lead else 0)
        root = Vertex(
            Place(x, y, cos(yaw), sin(yaw)), 0, course.here, 0, 0, -1, -1, problem.trim, flags
        )
        self.nodes[0], self.count, self.work = root, 1, 0
        self.arrival.cost = INFINITY
        return 0

    @cython.cfunc
    @cython.exceptval(check=False)
    def _expand(
        self, begin: cython.int, end: cython.int, step: cython.int, width: cython.int
    ) -> cython.int:
        """Make and rank the children of a beam, untested. Returns how many there are."""
        index: cython.int
        maneuver: cython.int
        flags: cython.int
        count: cython.int = 0
        weight: cython.double = self.weights[step]
        left: cython.int = self.rests_from - step - 1 if self.rests_from <= self.steps else 1 << 20
        for index in range(begin, end):
            parent = self.nodes + index
            source = parent.trim
            for maneuver in range(self.first_maneuver[source], self.first_maneuver[source + 1]):
                trim = self.targets[maneuver]
                flags = parent.flags & (
                    KNOWN * (self.guides[0, step] == trim) | LEAD * (self.guides[1, step] == trim)
                )
                effort = self.efforts[self.reserve, maneuver]
                if flags & KNOWN and self.rests_from <= self.steps:  # whatever it is like
                    effort = self.efforts[1, maneuver]
                elif (
                    not (flags or width)
                    or effort == INFINITY
                    or self.steps_to_rest[self.reserve, trim] > max(left, 0)
                    or (left < 0 and trim != source)
                ):
                    continue
                child = self.children + count
                child.parent, child.maneuver, child.trim, child.flags = index, maneuver, trim, flags
                cost = self._move(parent, child)
                if parent.flags >= ARRIVED:  # the limit no longer binds; only gross faults count
                    cost = cost if cost == INFINITY else min(cost, KERB)
                else:
                    lag = max(self.schedule[step] - child.mark, 0.0) * self.spacing
                    cost += LAGGING * lag / self.metre
                if cost == INFINITY and not flags:
                    continue
                child.cost = parent.cost + weight * (
                    min(cost, OVERRUNNING**2) + min(effort, OVERRUNNING)
                )
                if parent.flags & LEAD and not flags & LEAD and self.guides[1, step] >= 0:
                    child.cost += LOYALTY * 0.25**step
                if parent.flags >= ARRIVED:
                    child.flags += parent.flags // ARRIVED * ARRIVED + ARRIVED
                elif self.forecast.meets_target(maneuver, cython.address(parent.at), step):
                    child.flags |= ARRIVED
                self.ranking[count] = Entry(child.cost, count)
                count += 1
        rank(self.ranking, count)
        return count

    @cython.cfunc
    @cython.exceptval(check=False)
    def _move(self, parent: cython.pointer(Vertex), child: cython.pointer(Vertex)) -> cython.double:
        """Place the child. Returns what its state costs."""
        row: cython.int = 0
        _: cython.int
        old, new = cython.address(parent.at), cython.address(child.at)
        end = cython.address(self.ends[child.maneuver, 0])
        new.x = old.x + old.c * end[0] - old.s * end[1]
        new.y = old.y + old.s * end[0] + old.c * end[1]
        new.c, new.s = old.c * end[2] - old.s * end[3], old.s * end[2] + old.c * end[3]
        child.mark = parent.mark + end[4] / self.spacing
        for _ in range(3):  # beyond its ends, the line goes straight on
            row = cython.cast(cython.int, min(max(child.mark + 0.5, 0), self.stations.shape[0] - 1))
            at, figures = (
                cython.address(self.stations[row, 0]),
                cython.address(self.figures[row, 0]),
            )
            dx, dy = new.x - at[0], new.y - at[1]
            beyond, child.offset = dx * at[2] + dy * at[3], dy * at[2] - dx * at[3]
            child.mark = row + beyond / max(1 - figures[0] * child.offset, 1.0) / self.spacing
            if fabs(child.mark - row) < 0.7:
                break
        bend: cython.double = figures[0] if fabs(child.mark - row) < 1 else 0
        beyond = (child.mark - row) * self.spacing
        child.offset -= bend * beyond * beyond / 2
        speed, turning = self.trims[child.trim, 0], self.trims[child.trim, 1] - bend
        turned = new.s * at[4] - new.c * at[5] - bend * beyond + self.lever * turning
        preview = max(PREVIEW * self.second * speed, self.least_preview)
        child.aim = child.offset + preview * (DAMPING * turned + preview * turning)
        if new.c * at[4] + new.s * at[5] < 0.3 or (
            max(fabs(child.offset), fabs(child.aim) / 2) > WIDEST * self.lane
        ):
            return INFINITY

        astray = max(fabs(child.aim - figures[1]), fabs(child.offset - figures[1]) / 2)
        cost = STRAYING * _huber(astray / self.metre, 0.5)
        cost += SWERVING * max(astray - self.play, 0.0) / self.metre
        if astray > self.lane / 4:
            cost += STRADDLING * (1 - cos(2 * M_PI * child.aim / self.lane)) / 2
        sideways = speed * speed * turning * self.second / self.pace
        # Were it measured from the speed to aim for, standing would be cheapest in a bend.
        cost += sideways * sideways / 2 + DAWDLING * max(self.briskest - speed, 0.0) / self.pace
        haste = max((speed - figures[2]) / self.pace - 0.3, 0.0)
        cost += HURRYING * haste * (1 + haste)
        cost += SPEEDING * max(speed - figures[3], 0.0) / self.pace
        over = (child.mark - self.limit) * self.spacing
        if self.rests_from <= self.steps:
            over += self.stopping[self.reserve, child.trim]
        # Swerving shortens the way along the line a little, and must not pay for that.
        return cost + OVERRUNNING * max(over, 0.0) / self.metre * (1 + astray / self.lane)

    @cython.cfunc
    @cython.exceptval(check=False)
    def _select(self, count: cython.int, step: cython.int, width: cython.int) -> cython.void:
        """Test children until the next beam is full."""
        sizes = cython.declare(cython.double[4][4])  # of the cells of each grid
        fallback = cython.declare(Vertex)  # the cheapest that touches traffic
        i: cython.int
        grid: cython.int
        other: cython.int
        turn: cython.int
        share: cython.int
        tests: cython.int = 0
        begin: cython.int = self.count
        low: cython.double = INFINITY
        high: cython.double = -INFINITY
        fallback.cost = INFINITY
        for i in range(count):
            child = self.children + self.ranking[i].node
            low, high = min(low, child.mark), max(high, child.mark)
            hopeful = child.flags >= ARRIVED and child.cost < self.arrival.cost
            hopeful = hopeful and tests < 8 * width and self.count - begin < width // 2
            if hopeful or child.flags & (KNOWN | LEAD):
                tests += 1
                self._admit(child, step, cython.address(fallback))
        guided: cython.int = self.count
        span = max(high - low, self.least_preview / self.spacing)
        for grid in range(GRIDS):
            sizes[grid][0], sizes[grid][1] = _GRIDS[grid][0] * self.pace, _GRIDS[grid][1] * span
            sizes[grid][2], sizes[grid][3] = (
                _GRIDS[grid][2] * self.metre,
                _GRIDS[grid][3] * self.metre,
            )
        memset(cython.address(self.cells[0, 0]), 0, GRIDS * CELLS if width else 0)
        for turn in range(GRIDS + 1):  # first a share of the cheapest, then from coarse to fine
            grid, share = (turn + GRIDS - 1) % GRIDS, width if turn else (width + 3) // 4
            tests = 0
            for i in range(count):
                if self.count - guided >= share or tests > 4 * width + 100:
                    break
                child = self.children + self.ranking[i].node
                if child.maneuver < 0 or child.flags >= ARRIVED:
                    continue
                cell = self._cell(child, sizes[grid])
                if self.cells[grid, cell] >= TRIES:
                    continue
                tests += 1
                self.cells[grid, cell] += 1
                if self._admit(child, step, cython.address(fallback)):
                    for other in range(GRIDS):
                        self.cells[other, self._cell(child, sizes[other])] = TRIES
        if self.count == begin and fallback.cost < self.arrival.cost:
            self.nodes[self.count] = fallback
            self.count += 1

    @cython.cfunc
    @cython.exceptval(check=False)
    def _admit(
        self, child: cython.pointer(Vertex), step: cython.int, fallback: cython.pointer(Vertex)
    ) -> cython.bint:
        """Test a child, once. Returns whether it has joined the beam."""
        node: Vertex = child[0]
        start, end = cython.address(self.nodes[node.parent].at), cython.address(node.at)
        last = step == self.steps - 1 and self.rests_from <= self.steps
        child.maneuver = -1
        self.work += 1
        if last and not self.edges.may_rest(end):
            return False
        if not self.edges.is_free(node.maneuver, start, step):
            return False
        halts = self.trims[node.trim, 0] == 0 < self.trims[self.nodes[node.parent].trim, 0]
        stays = last and self.edges.onward if self.rests_from <= self.steps else halts
        if stays and node.flags < ARRIVED and not self.edges.can_move_off(end):
            return False
        gone = node.flags >= 2 * ARRIVED  # from the road, by then
        nearness = 0.0 if gone else self.forecast.nearness(node.maneuver, start, step)
        if nearness == INFINITY:
            node.cost += TOUCHING + SPEEDING * self.trims[node.trim, 0] / self.pace
            if node.cost < fallback.cost:
                fallback[0] = node
            return False
        node.cost += self.weights[step] * CROWDING * nearness * nearness
        if not gone and self.kerbs.touch(self.edges.bodies, node.maneuver, start, step):
            node.cost += KERB * self.weights[0]
        if node.flags >= ARRIVED * (1 + self.run_out) or (
            node.flags >= ARRIVED and step == self.steps - 1
        ):
            if node.cost < self.arrival.cost:
                self.arrival = node
            return False
        self.nodes[self.count] = node
        self.count += 1
        return True

    @cython.cfunc
    @cython.exceptval(check=False)
    def _cell(self, node: cython.pointer(Vertex), sizes: cython.p_double) -> cython.int:
        """Two cells seldom get the same number."""
        key: cython.double = floor(self.trims[node.trim, 0] / sizes[0]) * 7919
        key += floor(node.mark / sizes[1]) * 104729 + floor(node.aim / sizes[2] + 0.5) * 331
        key += floor(node.offset / sizes[3] + 0.5) * 17
        return cython.cast(cython.longlong, key) & (CELLS - 1)

    @cython.cfunc
    @cython.exceptval(check=False)
    def _cheapest(self, begin: cython.int) -> cython.int:
        index: cython.int
        best: cython.int = begin
        for index in range(begin, self.count):
            if self.nodes[index].cost < self.nodes[best].cost:
                best = index
        return best

    @cython.cfunc
    def _trims(self, node: Vertex) -> tuple[int, ...]:
        trims = [node.trim]
        while node.parent >= 0:
            node = self.nodes[node.parent]
            trims.append(node.trim)
        return tuple(reversed(trims))


@cython.cfunc
@cython.exceptval(check=False)
def _huber(size: cython.double, knee: cython.double) -> cython.double:
    """A square that goes on straight."""
    return size * size if size < knee else knee * (2 * size - knee)


@cython.cfunc
@cython.exceptval(check=True)
def _resize(block: cython.p_void, size: cython.size_t) -> cython.p_void:
    block = realloc(block, size)
    if block == cython.NULL:
        raise MemoryError
    return block
