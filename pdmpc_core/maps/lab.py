"""The road network of the CPM Lab, generated from a table of figures.

One quadrant is given as curves through nodes, and the others are its mirror images. Lanelet ids
are those of the lab's CommonRoad map. Loops and starts are those of the paper's experiments
(embedded-software-laboratory/p-dmpc, RWTH Aachen University).
"""

from collections.abc import Iterator
from dataclasses import replace
from itertools import pairwise

import numpy as np

from pdmpc_core.geometry import Array
from pdmpc_core.maps.links import linked_by_position
from pdmpc_core.road.lanelets import Lanelet, Road

LANE_WIDTH = 0.15  # m
CENTRE = (2.25, 2.0)  # m, of the floor
QUADRANT = 26  # lanelets

_NODES = {  # x, y from the centre, yaw, curvature
    "a": (0.0, 1.745, 0.0, 0.0),
    "b": (0.9, 1.739, -0.0502, -0.257),
    "c": (1.5574, 1.5902, -0.5017, -1.195),
    "d": (1.9603, 0.931, -1.4109, -0.557),
    "e": (1.995, 0.0, -np.pi / 2, 0.0),
    "f": (1.6456, 0.1939, -2.6459, -1.378),
    "g": (0.8, 0.075, np.pi, 0.0),
    "h": (0.075, 0.8, np.pi / 2, 0.0),
    "i": (0.2384, 1.5006, 0.906, -1.609),
    "j": (0.8925, 1.5892, -0.0502, -0.257),
    "k": (1.8123, 0.9071, -1.4109, -0.557),
    "m": (0.0, 0.075, np.pi, 0.0),
    "n": (0.075, 0.0, np.pi / 2, 0.0),
    "p": (0.2416, 0.2416, 3 * np.pi / 4, -1.999),
}
_CURVES = (  # nodes, length of each piece, and each lanelet's offset to the left in lanes
    ("ab", 0.900, {1: 0, 2: 1}),
    ("bc", 0.679, {3: 0, 4: 1}),
    ("cd", 0.804, {5: 0, 6: 1}),
    ("de", 0.932, {7: 0, 8: 1}),
    ("df", 0.863, {9: 0, 10: -1}),
    ("fg", 0.863, {11: 0, 12: -1}),
    ("hi", 0.734, {13: 0, 14: -1}),
    ("ib", 0.734, {15: 0, 16: -1}),
    ("jc", 0.680, {22: 0}),
    ("ck", 0.768, {23: 0}),
    ("gm", 0.800, {26: 0, 17: -1}),
    ("nh", 0.800, {24: 0, 19: -1}),
    ("gph", 0.600, {25: 0, 18: -1, 20: 1, 21: 2}),
)
_LEFT_TURNS = (20, 21)  # driven against their curve

_LOOPS = (  # the lanelets of each loop, and those at whose beginning a vehicle may start
    ("4 6 8 60 58 56 54 80 82 84 86 34 32 30 28 2", "4 8 58 54 82 86 32 28"),
    ("1 3 23 10 12 17 43 38 36 49 29 27", "1 10 17 38 49"),
    ("64 62 75 55 53 79 81 101 88 90 95 69", "64 75 79 88 95"),
    ("40 45 97 92 94 100 83 85 33 31 48 42", "42 45 92 100 33"),
    ("5 7 59 57 74 68 66 71 19 14 16 22", "22 59 68 19 14"),
    ("41 39 20 63 61 57 55 67 65 98 37 35 31 29", "39 61 55 65 35 29"),
    ("3 5 9 11 72 91 93 81 83 87 89 46 13 15", "15 5 11 93 83 89"),
    (
        "1 3 23 10 12 18 14 16 22 5 7 59 57 74 68 66 70 64 62 75 55 53 "
        "79 81 101 88 90 96 92 94 100 83 85 33 31 48 42 40 44 38 36 49 29 27",
        "",
    ),
    ("1 3 5 9 11 26 52 37 35 31 29 27", ""),
    ("3 5 7 59 57 55 67 65 76 24 13 15", ""),
    ("79 81 83 87 89 104 78 63 61 57 55 53", ""),
    ("33 31 29 41 39 50 102 91 93 81 83 85", ""),
)

_SAMPLES = 16  # segments per piece
_QUINTIC = np.array(  # rows: 1, u, ... u^5; columns: position, two derivatives, at each end
    [
        [1, 0, 0, 0, 0, 0],
        [0, 1, 0, 0, 0, 0],
        [0, 0, 0.5, 0, 0, 0],
        [-10, -6, -1.5, 10, -4, 0.5],
        [15, 8, 1.5, -15, 7, -1],
        [-6, -3, -0.5, 6, -3, 0.5],
    ]
)


def lab_road() -> Road:
    placed = [
        replace(lanelet, left=lanelet.left + CENTRE, right=lanelet.right + CENTRE)
        for lanelet in lab_lanelets()
    ]
    return Road(
        "lab",
        linked_by_position(placed),
        loops=tuple(tuple(map(int, loop.split())) for loop, _ in _LOOPS),
        starts=tuple(
            (index, int(start))
            for index, (_, starts) in enumerate(_LOOPS)
            for start in starts.split()
        ),
    )


def lab_lanelets() -> list[Lanelet]:
    """All 104, around the origin and without links, in the order of their ids."""
    quadrant = sorted(_quadrant(), key=lambda lanelet: lanelet.id)
    return [
        Lanelet(
            lanelet.id + image * QUADRANT,
            lanelet.left[:: sx * sy] * (sx, sy),
            lanelet.right[:: sx * sy] * (sx, sy),
        )
        for image, (sx, sy) in enumerate(((1, 1), (-1, 1), (1, -1), (-1, -1)))
        for lanelet in quadrant
    ]


def _quadrant() -> Iterator[Lanelet]:
    for nodes, length, offsets in _CURVES:
        points, normals = _curve(nodes, length)
        for number, offset in offsets.items():
            left, right = (points + (offset + side) * LANE_WIDTH * normals for side in (0.5, -0.5))
            if number in _LEFT_TURNS:
                left, right = right[::-1], left[::-1]
            yield Lanelet(number, left, right)


def _curve(nodes: str, length: float) -> tuple[Array, Array]:
    """Points and left normals of the quintic Hermite spline through the nodes."""
    powers = np.linspace(0, 1, _SAMPLES + 1)[:, None] ** np.arange(6)
    rows = []
    for index, piece in enumerate(pairwise(nodes)):
        coefficients = _QUINTIC @ np.vstack([_derivatives(node, length) for node in piece])
        tangents = (powers[:, :5] * np.arange(1, 6)) @ coefficients[1:]
        normals = tangents[:, ::-1] * (-1, 1) / np.hypot(*tangents.T)[:, None]
        rows.append(np.hstack([powers @ coefficients, normals])[min(index, 1) :])
    table = np.vstack(rows)
    return table[:, :2], table[:, 2:]


def _derivatives(node: str, length: float) -> Array:
    x, y, yaw, curvature = _NODES[node]
    c, s = np.cos(yaw), np.sin(yaw)
    return np.array([[x, y], [c, s], [-s, c]]) * [[1], [length], [length**2 * curvature]]
