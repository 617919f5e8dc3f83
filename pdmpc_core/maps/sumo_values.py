"""How SUMO's files spell times, amounts, shapes and classes of vehicles."""

import math

import numpy as np

from pdmpc_core.geometry import Array
from pdmpc_core.maps.markup import MAX_MAGNITUDE, Element
from pdmpc_core.text import quoted

CAR = "passenger"  # the class of the run's vehicles
CARS = (CAR, "private", "taxi", "hov", "evehicle", "vip")
_UNITS = (1, 60, 3600, 86400)  # s, of the parts of a time from the right


def text(element: Element, key: str) -> str:
    if not (value := element.attributes.get(key, "").strip()):
        raise element.error(f"{key} is missing")
    return value


def words(element: Element, key: str) -> list[str]:
    return element.attributes.get(key, "").split()


def amount(element: Element, key: str, default: float | None = None) -> float:
    if key not in element.attributes and default is not None:
        return default
    if (value := element.number(key)) < 0:
        raise element.error(f"{key}: must not be negative, as {value:g} is")
    return value


def seconds(
    element: Element, key: str, default: float | None = None, signed: bool = False
) -> float:
    if key not in element.attributes and default is not None:
        return default
    given = text(element, key)
    parts = given.removeprefix("-").split(":")[::-1]
    try:
        value = sum(float(part) * unit for part, unit in zip(parts, _UNITS, strict=False))
    except ValueError:
        value = math.nan
    if len(parts) not in (1, 3, 4) or not 0 <= value <= MAX_MAGNITUDE:
        raise element.error(f"{key}: expected seconds or [D:]H:M:S, not {quoted(given)}")
    if given.startswith("-") and not signed:
        raise element.error(f"{key}: must not be negative, as {quoted(given)} is")
    return -value if given.startswith("-") else value


def shape(element: Element) -> Array:
    """As (n, 3), without repeated points."""
    points: list[list[float]] = []
    for word in text(element, "shape").split():
        try:
            point = [float(part) for part in word.split(",")]
        except ValueError:
            point = []
        if len(point) not in (2, 3) or not all(abs(x) <= MAX_MAGNITUDE for x in point):
            raise element.error(f"shape: expected x,y or x,y,z within ±1e8, not {quoted(word)}")
        if not points or math.dist(point[:2], points[-1][:2]) > 1e-3:
            points.append([*point, 0.0][:3])
    return np.array(points)


def admits(element: Element, kind: str, allow: str = "allow", disallow: str = "disallow") -> bool:
    """By the lists of classes in these attributes. Without either, it admits all."""
    if allowed := words(element, allow):
        return kind in allowed or "all" in allowed
    return not {kind, "all"}.intersection(words(element, disallow))
