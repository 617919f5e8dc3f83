"""Maps of any size at the scale of the lab: a town of crossings, and the circle."""

import math
import re
from collections.abc import Iterator
from dataclasses import replace
from itertools import product

import numpy as np

from pdmpc_core.errors import InputError
from pdmpc_core.geometry import Array
from pdmpc_core.maps.lab import CENTRE, LANE_WIDTH, QUADRANT, lab_lanelets
from pdmpc_core.maps.links import linked_by_position, through_lanelets
from pdmpc_core.road.lanelets import Lanelet, Road
from pdmpc_core.road.problems import PlanningProblem
from pdmpc_core.text import quoted

MAX_JUNCTIONS = 5000
ARM = 0.8  # m, from the middle of a crossing to its streets
PITCH = 3.4  # m, from crossing to crossing
CIRCLE_RADIUS = 2.0  # m
RUN_OUT = 0.25  # m of lanelet beyond the circle, so that it holds the whole vehicle

_CROSSING = (17, 18, 19, 20, 21, 24, 25, 26)  # the lab's lanelets, in the first quadrant


def grid_road(name: str) -> Road:
    """R by C copies of the lab's crossing, inside a ring of T-junctions and corners."""
    size = re.fullmatch(r"grid:\s*0*([1-9]\d{0,8})\s*[xX*\u00d7]\s*0*([1-9]\d{0,8})\s*", name)
    if not size:
        raise InputError(f"map: expected grid:ROWSxCOLUMNS, such as grid:3x4, not {quoted(name)}")
    rows, columns = int(size[1]) + 2, int(size[2]) + 2
    if rows * columns > MAX_JUNCTIONS:
        raise InputError(f"map: {name} has more than {MAX_JUNCTIONS} junctions, its ring included")
    crossing = [
        (lanelet.left, lanelet.right)
        for lanelet in lab_lanelets()
        if lanelet.id % QUADRANT in {number % QUADRANT for number in _CROSSING}
    ]
    east, north = list(_street(0.0)), list(_street(np.pi / 2))
    lanelets: list[Lanelet] = []
    firsts: dict[tuple[object, ...], int] = {}  # by the piece, and the arms of its junctions
    originals: dict[int, int] = {}

    def arms(row: int, column: int) -> tuple[bool, ...]:
        return row > 0, column > 0, row < rows - 1, column < columns - 1

    for row, column in product(range(rows), range(columns)):
        origin = PITCH * np.array([column, row]) + 2 * LANE_WIDTH
        for part, pieces, far_end in (
            ("crossing", crossing, ()),
            ("east", east * (column < columns - 1), arms(row, column + 1)),
            ("north", north * (row < rows - 1), arms(row + 1, column)),
        ):
            for index, (left, right) in enumerate(pieces):
                number, kind = len(lanelets) + 1, (part, index, arms(row, column), far_end)
                lanelets.append(Lanelet(number, left + origin, right + origin))
                originals[number] = firsts.setdefault(kind, number)
    kept = _without_dead_ends(linked_by_position(lanelets))
    return Road(name, kept, originals={n: originals[n] for n in kept if originals[n] != n})


def circle_road(vehicles: int) -> Road:
    """Open ground on which each vehicle crosses a circle along its own diameter."""
    lanelets, problems = {}, []
    for number in range(1, vehicles + 1):
        yaw = math.tau * (number - 1) / vehicles
        ahead = np.array([math.cos(yaw), math.sin(yaw)])
        reach = (CIRCLE_RADIUS + RUN_OUT) * ahead
        lanelets[number] = Lanelet(number, *_straight(CENTRE - reach, CENTRE + reach, 0))
        (x, y), (goal_x, goal_y) = (CENTRE + np.outer([-1, 1], CIRCLE_RADIUS * ahead)).tolist()
        problems.append(PlanningProblem(number, (x, y, yaw), (number,), (goal_x, goal_y)))
    return Road("circle", lanelets, problems=tuple(problems), open_ground=True)


def _street(yaw: float) -> Iterator[tuple[Array, Array]]:
    """The bounds of two lanes each way between one crossing and the next."""
    near, far = np.outer([ARM, PITCH - ARM], [math.cos(yaw), math.sin(yaw)])
    for (begin, end), offset in product(((near, far), (far, near)), (-0.5, -1.5)):
        yield _straight(begin, end, offset)


def _straight(begin: Array, end: Array, lanes_to_the_left: float) -> tuple[Array, Array]:
    dx, dy = (end - begin) / math.dist(begin, end)
    line, across = np.array([begin, end]), LANE_WIDTH * np.array([-dy, dx])
    return line + (lanes_to_the_left + 0.5) * across, line + (lanes_to_the_left - 0.5) * across


def _without_dead_ends(lanelets: dict[int, Lanelet]) -> dict[int, Lanelet]:
    """Drop the ways through a junction that lead to or from an arm without a street."""
    kept = through_lanelets(lanelets)
    return {
        number: replace(lanelet, successors=tuple(s for s in lanelet.successors if s in kept))
        for number, lanelet in lanelets.items()
        if number in kept
    }
