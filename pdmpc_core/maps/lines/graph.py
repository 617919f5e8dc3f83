"""Centre lines as a file gives them. In this package points are complex numbers."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from pdmpc_core.errors import InputError
from pdmpc_core.geometry import Array
from pdmpc_core.maps.markup import MAX_MAGNITUDE
from pdmpc_core.text import quoted

ROBOT_LANE = 0.5  # m

Points = NDArray[np.complex128]


class Edge(NamedTuple):
    """Straight and one-way. A lane that is used both ways is two of them."""

    first: int  # indices of vertices
    last: int
    width: float | None = None
    limit: float | None = None  # m/s
    number: int | None = None  # that the file gives its lane


class Graph(NamedTuple):
    vertices: Sequence[complex]
    edges: Sequence[Edge]
    names: Sequence[tuple[str, int]]  # of vertices
    usual_width: float  # where neither an edge nor the settings give one
    warnings: tuple[str, ...] = ()


def as_xy(points: Points) -> Array:
    return np.column_stack([points.real, points.imag])


def as_points(xy: Array) -> Points:
    return np.asarray(xy[:, 0] + 1j * xy[:, 1])


def shown(point: complex) -> str:
    return f"({point.real:.2f}, {point.imag:.2f})"


def number_at(where: str, value: object) -> float:
    try:
        number = float(str(value)) if isinstance(value, str | int | float) else math.nan
    except ValueError:
        number = math.nan
    if not abs(number) <= MAX_MAGNITUDE:
        raise InputError(f"{where}: expected a number within ±1e8, not {quoted(value)}")
    return number


def size_at(where: str, value: object) -> float | None:
    """A width or a speed limit. Editors write 0 for none."""
    if value in (None, ""):
        return None
    if (number := number_at(where, value)) < 0:
        raise InputError(f"{where}: expected a number from 0 on, not {quoted(value)}")
    return number or None
