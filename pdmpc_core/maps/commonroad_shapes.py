"""The shapes of a CommonRoad file: exactly, and as the convex polygons that a planner takes."""

import math
from collections.abc import Iterable, Iterator

import numpy as np
import shapely

from pdmpc_core.geometry import Array, Pose
from pdmpc_core.geometry.shapes import moved, outline_of, rectangle
from pdmpc_core.maps.markup import Element
from pdmpc_core.road.problems import Shape

CIRCLE_CORNERS = 12

Shapes = tuple[Shape, ...]


def point(element: Element) -> tuple[float, float]:
    return _child(element, "x"), _child(element, "y")


def points(element: Element, least: int) -> Array:
    found = [point(child) for child in element.all("point")]
    if len(found) < least:
        raise element.error(f"needs at least {least} points")
    return np.array(found)


def value(element: Element) -> float:
    """Of an interval, its middle."""
    return sum(interval(element)) / 2


def interval(element: Element, unit: float = 1.0) -> tuple[float, float]:
    if element.find("intervalStart"):
        return unit * _child(element, "intervalStart"), unit * _child(element, "intervalEnd")
    exact = unit * (element.find("exact") or element).number()
    return exact, exact


def optional(element: Element, tag: str, default: float) -> float:
    child = element.find(tag)
    return value(child) if child else default


def shapes_in(element: Element, hitch_angle: float = 0.0) -> Shapes:
    shapes: list[Shape] = []
    for child in element.children:
        if child.tag in ("shapeGroup", "shape"):
            shapes += shapes_in(child)
        elif child.tag == "polygon":
            shapes.append(Shape(points(child, 3)))
        elif child.tag == "circle":
            shapes.append(Shape(np.array([_offset(child)[:2]]), abs(_child(child, "radius"))))
        elif child.tag == "rectangle":
            shapes += placed([_box(child, child)], _offset(child))
        elif child.tag == "truckShape":
            shapes.append(_box(child.require("truckDims"), child))
        elif child.tag == "semiTrailerTruckShape":
            shapes += (*shapes_in(child), _trailer(child, hitch_angle))
    if not shapes:
        raise element.error("holds no rectangle, circle or polygon")
    return tuple(shapes)


def placed(shapes: Iterable[Shape], pose: Pose) -> Shapes:
    return tuple(Shape(moved(shape.points, np.array(pose)), shape.radius) for shape in shapes)


def bounds(shapes: Iterable[Shape]) -> Array:
    """The least x and y, and the greatest."""
    ends = np.vstack([shape.points + side * shape.radius for shape in shapes for side in (-1, 1)])
    return np.array([ends.min(axis=0), ends.max(axis=0)])


def centroid(shapes: Shapes) -> tuple[float, float]:
    whole = shapely.GeometryCollection([_polygon(shape, 1.0) for shape in shapes])
    x, y = shapely.get_coordinates(whole.centroid)[0].tolist()
    return x, y


def convex_around(shapes: Iterable[Shape]) -> tuple[Array, ...]:
    growth = 1 / math.cos(math.pi / CIRCLE_CORNERS)
    return tuple(part for shape in shapes for part in _convex_parts(_polygon(shape, growth)))


def convex_within(shapes: Iterable[Shape]) -> tuple[Array, ...]:
    return tuple(part for shape in shapes for part in _convex_parts(_polygon(shape, 1.0)))


def _child(element: Element, tag: str) -> float:
    return element.require(tag).number()


def _offset(shape: Element) -> Pose:
    centre = shape.find("center")
    return (*(point(centre) if centre else (0.0, 0.0)), optional(shape, "orientation", 0.0))


def _box(size: Element, shape: Element) -> Shape:
    outline = rectangle(_child(size, "length"), _child(size, "width"))
    return Shape(outline - (optional(shape, "originXShift", 0.0), 0.0))


def _trailer(shape: Element, hitch_angle: float) -> Shape:
    truck, size = shape.require("truckShape"), shape.require("trailerDims")
    tractor = truck.require("truckDims")
    tail = _box(tractor, truck).points[:, 0].min()
    axle = tail + _child(tractor, "distFromRearToRearAxle")
    hitch = axle + _child(tractor, "distFromRearAxleToHitch")
    lag = _child(size, "length") / 2 - _child(size, "distFromFrontToHitch")
    return Shape(moved(_box(size, size).points - (lag, 0.0), np.array([hitch, 0.0, hitch_angle])))


def _polygon(shape: Shape, growth: float) -> shapely.Geometry:
    """A circle becomes a polygon whose corners lie at `growth` times its radius."""
    outline = shape.points
    if len(outline) == 1:
        angles = np.linspace(0, 2 * np.pi, CIRCLE_CORNERS, endpoint=False)
        corners = np.column_stack([np.cos(angles), np.sin(angles)])
        outline = outline + growth * shape.radius * corners
    return shapely.make_valid(shapely.Polygon([*outline, outline[0]]))


def _convex_parts(shape: shapely.Geometry) -> Iterator[Array]:
    """Cut at the middle corner, from south to north, until each piece is convex."""
    for piece in shapely.get_parts(shapely.get_parts(shape)):
        if piece.area == 0:
            continue
        inner = np.unique(shapely.get_coordinates(piece)[:, 0])[1:-1]
        if not inner.size or piece.convex_hull.area <= piece.area * (1 + 1e-6):
            yield outline_of(piece.convex_hull)
            continue
        west, south, east, north = piece.bounds
        for side in (west - 1, east + 1):
            half = shapely.box(side, south - 1, inner[len(inner) // 2], north + 1)
            yield from _convex_parts(piece.intersection(half))
