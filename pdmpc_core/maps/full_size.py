"""The built-in maps for passenger cars: a junction, a roundabout and a merge, with their demand."""

import cmath
import math
from collections.abc import Iterable, Mapping

import numpy as np
from numpy.typing import ArrayLike, NDArray

from pdmpc_core.geometry import Array
from pdmpc_core.maps.streets import Streets
from pdmpc_core.road.lanelets import Road
from pdmpc_core.road.rules import Flow, StopLine

LANE_WIDTH = 3.2  # m
ARM = 100.0  # m from the middle
TOWN_SPEED = 13.9  # m/s
# Points are complex numbers here, so a product turns the eastern arm into another.
_ARMS = {"east": 1, "north": 1j, "south": -1j, "west": -1}
_ARM_AT = {way: arm for arm, way in _ARMS.items()}
_SHARES = {1j: 0.2, -1: 0.6, -1j: 0.2}  # of those that turn right, go straight on, and turn left


def junction_road() -> Road:
    """As SUMO's netconvert builds it, with the major road from east to west."""
    half, limits = 7.2, {1j: 6.0, -1: TOWN_SPEED, -1j: 8.0}
    streets = Streets()
    names = _add_arms(streets, [complex(x, LANE_WIDTH / 2) for x in (ARM, half)])
    t = np.linspace(0, 1, 5)
    for arm, way in _ARMS.items():
        for turn, limit in limits.items():
            begin, end = complex(half, LANE_WIDTH / 2), turn * complex(half, -LANE_WIDTH / 2)
            corner = complex(end.real if turn.imag else 0, begin.imag)
            parabola = _line(way * ((1 - t) ** 2 * begin + 2 * t * (1 - t) * corner + t**2 * end))
            streets.connect(
                names[f"{arm}-in"], names[f"{_ARM_AT[way * turn]}-out"], limit, parabola
            )
    return _road("junction", streets, names, ["north-in", "south-in"], _turning(600))


def roundabout_road() -> Road:
    """Arms bend into the ring, and end just outside it."""
    radius, width, bend, limit = 16.0, 4.0, 12.0, 8.0
    joint = math.asin((LANE_WIDTH / 2 + bend) / (radius + bend))  # its angle from the arm
    flare = cmath.rect(radius + bend, joint) - 1j * _arc(bend, 0, -math.radians(25))
    streets = Streets()
    names = _add_arms(streets, [complex(ARM, LANE_WIDTH / 2), *flare])
    quarters = {
        way: streets.lane(_line(way * _arc(radius, joint, math.pi / 2 - joint)), width, limit)
        for way in _ARM_AT
    }
    for arm, way in _ARMS.items():
        past = streets.lane(_line(way * _arc(radius, -joint, joint)), width, limit)
        streets.connect(quarters[way * -1j], past, limit)
        streets.connect(past, quarters[way], limit)
        streets.connect(names[f"{arm}-in"], quarters[way], limit)
        streets.connect(quarters[way * -1j], names[f"{arm}-out"], limit)
    return _road("roundabout", streets, names, [f"{arm}-in" for arm in _ARMS], _turning(300))


def merge_road() -> Road:
    """The ramp comes from the right, and ends where it touches the main road."""
    arm, half, limit, slope = 250.0, 25.0, 22.0, cmath.rect(1, math.radians(8))
    lines: dict[str, list[complex]] = {
        "main-in": [-arm, -half],
        "main-out": [half, arm],
        "ramp-in": [-arm * slope, -half * slope],
    }
    streets = Streets()
    names = {name: streets.lane(_line(line), LANE_WIDTH, limit) for name, line in lines.items()}
    rates = {("main-in", "main-out"): 700.0, ("ramp-in", "main-out"): 300.0}
    for origin, destination in rates:
        streets.connect(names[origin], names[destination], limit)
    return _road("merge", streets, names, ["ramp-in"], rates)


FULL_SIZE = {"junction": junction_road, "roundabout": roundabout_road, "merge": merge_road}


def _add_arms(streets: Streets, inwards: list[complex]) -> dict[str, int]:
    lines = {"in": np.array(inwards), "out": np.conj(inwards[::-1])}
    return {
        f"{arm}-{side}": streets.lane(_line(way * line), LANE_WIDTH, TOWN_SPEED)
        for arm, way in _ARMS.items()
        for side, line in lines.items()
    }


def _turning(rate: float) -> dict[tuple[str, str], float]:
    return {
        (f"{arm}-in", f"{_ARM_AT[way * turn]}-out"): share * rate
        for arm, way in _ARMS.items()
        for turn, share in _SHARES.items()
    }


def _road(
    name: str,
    streets: Streets,
    names: Mapping[str, int],
    minor: Iterable[str],
    rates: Mapping[tuple[str, str], float],
) -> Road:
    lanes = [names[arm] for arm in minor]
    return Road(
        name,
        streets.lanelets,
        stop_lines=tuple(StopLine(n, streets.end_of(n), sign="give-way") for n in lanes),
        demand=tuple(Flow((names[a],), (names[b],), rate) for (a, b), rate in rates.items()),
        names={arm: (number,) for arm, number in names.items()},
    )


def _arc(radius: float, begin: float, end: float) -> NDArray[np.complex128]:
    """With a point for every 3° at least."""
    angles = np.linspace(begin, end, 2 + int(abs(end - begin) * 20))
    return np.asarray(radius * np.exp(1j * angles))


def _line(points: ArrayLike) -> Array:
    numbers = np.asarray(points, complex)
    return np.column_stack([numbers.real, numbers.imag])
