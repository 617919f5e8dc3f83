"""What a CommonRoad file puts on its road: obstacles, recorded traffic and planning problems.

Each obstacle is read twice over: as the footprints that problems are judged by, and as the convex
polygons or the rectangle around those that vehicles keep clear of.
"""

import math
from collections.abc import Mapping, Sequence
from contextlib import suppress
from itertools import groupby
from typing import NamedTuple

import numpy as np

from pdmpc_core.errors import InputError
from pdmpc_core.geometry import Array, Pose
from pdmpc_core.geometry.shapes import rectangle
from pdmpc_core.maps.commonroad_shapes import (
    Shapes,
    bounds,
    centroid,
    convex_around,
    convex_within,
    interval,
    optional,
    placed,
    point,
    points,
    shapes_in,
    value,
)
from pdmpc_core.maps.markup import Element
from pdmpc_core.road.problems import (
    ALWAYS,
    Footprint,
    GoalState,
    Interval,
    Occupancy,
    PlanningProblem,
    RecordedVehicle,
    Shape,
)

__all__ = [
    "lanelet_area",
    "occupancy_set",
    "planning_problem",
    "points",
    "recorded_vehicle",
    "static_obstacle",
]

_ORIGIN = (0.0, 0.0, 0.0)


class _Entry(NamedTuple):
    times: Interval
    shapes: Shapes  # in the frame of the pose
    pose: Pose

    @property
    def outlines(self) -> tuple[Array, ...]:
        return convex_around(placed(self.shapes, self.pose))


def static_obstacle(element: Element) -> tuple[tuple[Array, ...], list[Footprint]]:
    body, state = shapes_in(element.require("shape")), element.find("initialState")
    entry = _Entry(ALWAYS, body, _ORIGIN)
    if state:
        entry = _Entry(ALWAYS, _body_in(state, element, body), _pose(state))
    number = 0
    with suppress(InputError):  # the id only serves to name it
        number = element.identifier("id")
    return entry.outlines, _footprints(number, [entry])


def occupancy_set(element: Element, step_time: float) -> tuple[list[Occupancy], list[Footprint]]:
    """It begins with the obstacle's shape in its initial state. A phantom has neither."""
    number, state, shape = element.identifier("id"), *map(element.find, ("initialState", "shape"))
    entries = [
        _Entry(_times(entry, step_time), shapes_in(entry.require("shape")), _ORIGIN)
        for group in element.all("occupancySet")
        for entry in group.all("occupancy")
    ]
    first = None
    if state and shape:
        body = _body_in(state, element, shapes_in(shape))
        first = _Entry(_times(state, step_time), body, _pose(state))
    entries = _by_precedence(first, entries)
    occupancies = [Occupancy(number, entry.times, entry.outlines) for entry in entries]
    return [own for own in occupancies if own.outlines], _footprints(number, entries)


def recorded_vehicle(element: Element, step_time: float) -> tuple[RecordedVehicle, list[Footprint]]:
    number, start = element.identifier("id"), element.require("initialState")
    recorded = [*element.require("trajectory").all("state"), start]
    by_step = {value(state.require("time")): state for state in recorded}
    steps = sorted(step for step in by_step if step >= value(start.require("time")))
    states = [by_step[step] for step in steps]
    table = _motion(states, step_time * np.array(steps))
    body = shapes_in(element.require("shape"))
    first, *later = (
        _Entry(_times(state, step_time), _body_in(state, element, body), (x, y, yaw))
        for state, (x, y, yaw) in zip(states, table[:, 1:4].tolist(), strict=True)
    )
    footprints = _footprints(number, _by_precedence(first, later))
    extent = bounds(shape for footprint in footprints for shape in footprint.shapes)
    length, width = (2 * np.abs(extent).max(axis=0)).tolist()
    return RecordedVehicle(number, length, width, table), footprints


def lanelet_area(element: Element) -> Shapes:
    """Of a lanelet that the road leaves out, and that may still be a goal. None if it is broken."""
    with suppress(InputError):
        left, right = (points(element.require(tag), 2) for tag in ("leftBound", "rightBound"))
        return (Shape(np.vstack([right, left[::-1]])),)
    return ()


def planning_problem(
    element: Element, step_time: float, left_out: Mapping[int, Shapes]
) -> PlanningProblem:
    goals = [place for goal in element.all("goalState") for place in goal.all("position")]
    lanelets = tuple(_lanelet(link) for goal in goals for link in goal.all("lanelet"))
    start = element.require("initialState")
    return PlanningProblem(
        element.identifier("id"),
        _pose(start),
        lanelets,
        _middle(goals[0]) if goals and not lanelets else None,
        goals=tuple(
            _goal_state(goal, step_time, left_out)
            for goal in element.all("goalState")
            # No vehicle meets a point exactly, so that is a place at which to stop.
            if not any(place.find("point") for place in goal.all("position"))
        ),
        speed=optional(start, "velocity", 0.0),
        time=step_time * optional(start, "time", 0.0),
    )


def _goal_state(element: Element, step_time: float, left_out: Mapping[int, Shapes]) -> GoalState:
    place, time, speed, heading = map(element.find, ("position", "time", "velocity", "orientation"))
    lanelets = tuple(_lanelet(link) for link in place.all("lanelet")) if place else ()
    shapes = shapes_in(place) if place and place.children and not lanelets else ()
    return GoalState(
        lanelets=lanelets,
        areas=convex_within(shapes),
        times=interval(time, step_time) if time else None,
        speeds=interval(speed) if speed else None,
        headings=interval(heading) if heading else None,
        shapes=shapes + tuple(shape for n in lanelets for shape in left_out.get(n, ())),
    )


def _motion(states: Sequence[Element], times: Array) -> Array:
    """A heading or a speed that a state lacks follows from its velocity, or from the positions."""
    x, y = np.array([_position(state.require("position")) for state in states]).T
    slopes = (np.gradient(v, times) if len(times) > 1 else np.zeros(1) for v in (x, y))
    yaws, speeds = [], []
    for state, dx, dy in zip(states, *slopes, strict=True):
        speed = optional(state, "velocity", math.hypot(dx, dy))
        if state.find("velocityY") and not state.find("orientation"):  # a point mass
            dx, dy = speed, optional(state, "velocityY", 0.0)
            speed = math.hypot(dx, dy)
        yaws.append(optional(state, "orientation", math.atan2(dy, dx)))
        speeds.append(speed)
    return np.column_stack([times, x, y, np.unwrap(yaws), speeds])


def _body_in(state: Element, obstacle: Element, body: Shapes) -> Shapes:
    """In an uncertain state, a rectangle around the body at any of its places and headings."""
    if state.find("hitchAngle"):
        body = shapes_in(obstacle.require("shape"), optional(state, "hitchAngle", 0.0))
    place, heading = state.require("position"), state.find("orientation")
    if place.find("point") and not (heading and heading.find("intervalStart")):
        return body
    first, last = interval(heading) if heading else (0.0, 0.0)
    size = np.ptp(bounds(body), axis=0)
    # A side looks longest when the diagonal has turned into its direction.
    turn = np.minimum(abs(last - first) / 2, np.arctan2(size[::-1], size))
    size = size * np.cos(turn) + size[::-1] * np.sin(turn)
    if not place.find("point"):
        size += np.ptp(bounds(placed(shapes_in(place), (0.0, 0.0, -(first + last) / 2))), axis=0)
    return (Shape(rectangle(*size)),)


def _by_precedence(first: _Entry | None, entries: Sequence[_Entry]) -> list[_Entry]:
    """The initial state, before which there is nothing; then single time steps; then intervals."""
    unique = {entry.times: entry for entry in entries}.values()
    ordered = sorted(unique, key=lambda entry: entry.times[0] != entry.times[1])
    if first is None:
        return ordered
    begin = first.times[0]
    return [first] + [
        entry._replace(times=(max(begin, entry.times[0]), entry.times[1]))
        for entry in ordered
        if entry.times[1] > begin
    ]


def _footprints(number: int, entries: Sequence[_Entry]) -> list[Footprint]:
    return [
        Footprint(number, shapes, np.array([(*entry.times, *entry.pose) for entry in alike]))
        for shapes, alike in groupby(entries, key=lambda entry: entry.shapes)
    ]


def _times(element: Element, step_time: float) -> Interval:
    return interval(element.require("time"), step_time)


def _pose(state: Element) -> Pose:
    return (*_position(state.require("position")), optional(state, "orientation", 0.0))


def _position(element: Element) -> tuple[float, float]:
    exact = element.find("point")
    return point(exact) if exact else centroid(shapes_in(element))


def _middle(place: Element) -> tuple[float, float]:
    """Of the first shape, since the centroid of several may lie in none."""
    if exact := place.find("point"):
        return point(exact)
    x, y = shapes_in(place)[0].points.mean(axis=0).tolist()
    return x, y


def _lanelet(link: Element) -> int:
    """The 2024 format has another name for the attribute."""
    return link.identifier("laneletRef" if "laneletRef" in link.attributes else "ref")
