"""What a CommonRoad file puts on its road: obstacles, recorded traffic and planning problems.

An uncertain state is read as the middle of its interval or area.
"""

from collections.abc import Iterator

import numpy as np
import shapely

from pdmpc_core.geometry import Array, Pose
from pdmpc_core.geometry.shapes import moved, outline_of, rectangle
from pdmpc_core.maps.markup import Element
from pdmpc_core.road.problems import (
    GoalState,
    Interval,
    Occupancy,
    PlanningProblem,
    RecordedVehicle,
)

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
    return [moved(part, pose) for part in _convex(_body(element))]


def occupancy_set(element: Element, step_time: float) -> list[Occupancy]:
    """It begins with the obstacle's shape in its initial state."""
    number, start = element.identifier("id"), element.require("initialState")
    entries = [(start, static_obstacle(element))] + [
        (entry, _convex(_body(entry))) for entry in element.require("occupancySet").all("occupancy")
    ]
    return [
        Occupancy(number, _interval(entry.require("time"), step_time), tuple(outlines))
        for entry, outlines in entries
    ]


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


def planning_problem(element: Element, step_time: float) -> PlanningProblem:
    goals = [place for goal in element.all("goalState") for place in goal.all("position")]
    lanelets = tuple(link.identifier("ref") for goal in goals for link in goal.all("lanelet"))
    point = _position(goals[0]) if goals and not lanelets else None
    start = element.require("initialState")
    # No vehicle meets a point exactly, so that is a place at which to stop.
    states = [] if any(goal.find("point") for goal in goals) else element.all("goalState")
    return PlanningProblem(
        element.identifier("id"),
        _pose(start),
        lanelets,
        point,
        goals=tuple(_goal_state(goal, step_time) for goal in states),
        speed=_optional(start, "velocity", 0.0),
        time=step_time * _optional(start, "time", 0.0),
    )


def _goal_state(element: Element, step_time: float) -> GoalState:
    place, time, speed, heading = map(element.find, ("position", "time", "velocity", "orientation"))
    lanelets = tuple(link.identifier("ref") for link in place.all("lanelet")) if place else ()
    return GoalState(
        lanelets=lanelets,
        areas=tuple(_convex(_outlines(place))) if place and not lanelets else (),
        times=_interval(time, step_time) if time else None,
        speeds=_interval(speed) if speed else None,
        headings=_interval(heading) if heading else None,
    )


def _interval(element: Element, unit: float = 1.0) -> Interval:
    if not element.find("intervalStart"):
        return unit * _value(element), unit * _value(element)
    first, last = (element.require(end).number() for end in ("intervalStart", "intervalEnd"))
    return unit * first, unit * last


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


def _convex(outlines: list[Array]) -> list[Array]:
    shapes = [shapely.make_valid(shapely.Polygon([*outline, outline[0]])) for outline in outlines]
    return [part for shape in shapes for part in _convex_parts(shape)]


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
