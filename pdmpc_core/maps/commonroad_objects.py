"""What a CommonRoad file puts on its road: obstacles, recorded traffic and planning problems.

An uncertain state is read as the middle of its interval or area.
"""

from collections.abc import Iterator

import numpy as np
import shapely

from pdmpc_core.geometry import Array, Pose
from pdmpc_core.geometry.shapes import moved, outline_of, rectangle
from pdmpc_core.maps.markup import Element
from pdmpc_core.road.lanelets import PlanningProblem, RecordedVehicle

CIRCLE_CORNERS = 12


def points(element: Element, least: int) -> Array:
    found = [_point(point) for point in element.all("point")]
    if len(found) < least:
        raise element.error(f"needs at least {least} points")
    return np.array(found)


def static_obstacle(element: Element) -> list[Array]:
    """The obstacle as convex polygons."""
    state = element.find("initialState")
    pose = np.array(_pose(state) if state else (0.0, 0.0, 0.0))
    shapes = [shapely.make_valid(shapely.Polygon([*body, body[0]])) for body in _body(element)]
    return [moved(part, pose) for shape in shapes for part in _convex_parts(shape)]


def recorded_vehicle(element: Element, step_time: float) -> RecordedVehicle:
    recorded = [element.require("initialState"), *element.require("trajectory").all("state")]
    by_step = {_value(state.require("time")): state for state in recorded}
    states = [by_step[step] for step in sorted(by_step)]
    times = step_time * np.array(sorted(by_step))
    x, y, yaw = np.array([_pose(state) for state in states]).T
    dx, dy = (np.gradient(v, times) if len(times) > 1 else np.zeros(1) for v in (x, y))
    yaw = np.where([bool(state.find("orientation")) for state in states], yaw, np.arctan2(dy, dx))
    speeds = [
        _optional(state, "velocity", speed)
        for state, speed in zip(states, np.hypot(dx, dy), strict=True)
    ]
    length, width = (2 * np.abs(np.vstack(_body(element))).max(axis=0)).tolist()
    table = np.column_stack([times, x, y, np.unwrap(yaw), speeds])
    return RecordedVehicle(element.identifier("id"), length, width, table)


def planning_problem(element: Element) -> PlanningProblem:
    goals = [place for goal in element.all("goalState") for place in goal.all("position")]
    lanelets = tuple(link.identifier("ref") for goal in goals for link in goal.all("lanelet"))
    point = _position(goals[0]) if goals and not lanelets else None
    start = _pose(element.require("initialState"))
    return PlanningProblem(element.identifier("id"), start, lanelets, point)


def _point(element: Element) -> tuple[float, float]:
    return element.require("x").number(), element.require("y").number()


def _value(element: Element) -> float:
    if element.find("intervalStart"):
        return sum(element.require(end).number() for end in ("intervalStart", "intervalEnd")) / 2
    return (element.find("exact") or element).number()


def _optional(element: Element, tag: str, default: float) -> float:
    child = element.find(tag)
    return _value(child) if child else default


def _pose(state: Element) -> Pose:
    return (*_position(state.require("position")), _optional(state, "orientation", 0.0))


def _position(element: Element) -> tuple[float, float]:
    if point := element.find("point"):
        return _point(point)
    x, y = _outlines(element)[0].mean(axis=0).tolist()
    return x, y


def _body(obstacle: Element) -> list[Array]:
    return _outlines(obstacle.require("shape"))


def _outlines(element: Element) -> list[Array]:
    outlines = []
    for shape in element.children:
        if shape.tag in ("shapeGroup", "shape"):
            outlines += _outlines(shape)
        elif shape.tag == "polygon":
            outlines.append(points(shape, 3))
        elif shape.tag in ("rectangle", "circle"):
            centre = shape.find("center")
            x, y = _point(centre) if centre else (0.0, 0.0)
            pose = np.array([x, y, _optional(shape, "orientation", 0.0)])
            outlines.append(moved(_centred(shape), pose))
    if not outlines:
        raise element.error("holds no rectangle, circle or polygon")
    return outlines


def _centred(shape: Element) -> Array:
    if shape.tag == "rectangle":
        return rectangle(shape.require("length").number(), shape.require("width").number())
    angles = np.linspace(0, 2 * np.pi, CIRCLE_CORNERS, endpoint=False)
    radius = shape.require("radius").number() / np.cos(np.pi / CIRCLE_CORNERS)
    return np.asarray(radius * np.column_stack([np.cos(angles), np.sin(angles)]))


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
