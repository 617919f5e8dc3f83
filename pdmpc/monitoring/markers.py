"""Markers and transforms for RViz and Foxglove. The caller supplies the ROS message classes.

The bodies, the plans and each kind of edge are one marker each, whatever the fleet's size.
"""

import math
from collections.abc import Callable, Iterable, Sequence
from itertools import pairwise
from typing import Any

import numpy as np

from pdmpc.evaluation.judge import corners
from pdmpc.evaluation.motion import motion_of
from pdmpc.report.palette import ALARM, TRAFFIC, UNPLANNED, level_colour
from pdmpc_core.messages import FleetState, Schedule, Status
from pdmpc_core.scenario import Scenario

FRAME = "map"
_DELETE = 2
_LINE_LIST, _TEXT, _TRIANGLE_LIST = 5, 9, 11
_WHITE = "#ffffff"

Coloured = Iterable[tuple[str, Iterable[Sequence[float]]]]  # a colour, and points that have it


class Markers:
    def __init__(self, scenario: Scenario, types: Callable[[str], Any]) -> None:
        """`types` gives the class for a name such as `visualization_msgs/msg/Marker`."""
        self._scenario = scenario
        self._types = types
        self._size = scenario.profile.width
        self._labelled: set[int] = set()

    def road(self) -> Any:
        lanelets = self._scenario.road.lanelets.values()
        bounds = [_segments(side.tolist()) for lane in lanelets for side in (lane.left, lane.right)]
        boxes = [_triangles(outline.tolist()) for outline in self._scenario.obstacles]
        return self._array(
            self._shapes(0, "lanes", _LINE_LIST, 0, [(UNPLANNED, line) for line in bounds]),
            self._shapes(0, "obstacles", _TRIANGLE_LIST, 1, [(TRAFFIC, box) for box in boxes]),
        )

    def fleet(self, state: FleetState, schedule: Schedule | None) -> Any:
        profile, time, poses = self._scenario.profile, state.time, _poses(state)
        levels = dict(zip(schedule.vehicles, schedule.levels, strict=False)) if schedule else {}
        troubled = {v.plan.vehicle for v in state.vehicles if v.status == Status.ADRIFT}
        troubled.update(state.deadlocked)

        def colour(vehicle: int) -> str:
            return ALARM if vehicle in troubled else level_colour(levels.get(vehicle, 0))

        bodies = [
            (colour(v), _box(pose, profile.length, profile.width)) for v, pose in poses.items()
        ]
        bodies += [(TRAFFIC, _box((o.x, o.y, o.yaw), o.length, o.width)) for o in state.obstacles]
        plans = [
            (colour(plan.vehicle), _segments(self._scenario.automaton.poses(plan).tolist()))
            for plan, status, _ in state.vehicles
            if status <= Status.SILENT
        ]
        edges: dict[bool, list[Sequence[float]]] = {True: [], False: []}
        for above, below, _, sequential in schedule.edges if schedule else ():
            if above in poses and below in poses:
                edges[sequential] += poses[above], poses[below]
        return self._array(
            self._shapes(time, "plans", _LINE_LIST, 1, plans),
            self._shapes(time, "parallel", _LINE_LIST, 2, [(UNPLANNED, edges[False])]),
            self._shapes(time, "sequential", _LINE_LIST, 2, [(_WHITE, edges[True])]),
            self._shapes(time, "vehicles", _TRIANGLE_LIST, 3, bodies),
            *self._labels(time, poses),
        )

    def transforms(self, state: FleetState) -> list[Any]:
        """From `map` to `vehicle_N/base_link`, which is the centre of the body."""
        stamped = []
        for vehicle, (x, y, yaw) in _poses(state).items():
            message = self._stamped("geometry_msgs/msg/TransformStamped", state.time)
            message.child_frame_id = f"vehicle_{vehicle}/base_link"
            shift, turn = message.transform.translation, message.transform.rotation
            shift.x, shift.y, turn.z, turn.w = x, y, math.sin(yaw / 2), math.cos(yaw / 2)
            stamped.append(message)
        return stamped

    def _labels(self, time: float, poses: dict[int, list[float]]) -> list[Any]:
        labels = []
        for vehicle in sorted(self._labelled.union(poses)):
            label = self._marker(time, "ids", _TEXT)
            label.id, label.text, label.scale.z = vehicle, str(vehicle), self._size
            if vehicle in poses:
                place = label.pose.position
                place.x, place.y, place.z = *poses[vehicle][:2], self._size
            else:
                label.action = _DELETE
            labels.append(label)
        self._labelled = set(poses)
        return labels

    def _shapes(self, time: float, name: str, kind: int, layer: int, parts: Coloured) -> Any:
        marker = self._marker(time, name, kind)
        if kind == _LINE_LIST:
            marker.scale.x = self._size / 12
        else:
            marker.scale.x = marker.scale.y = marker.scale.z = 1.0
        point, z = self._types("geometry_msgs/msg/Point"), layer * self._size / 20
        for colour, points in parts:
            made = [point(x=place[0], y=place[1], z=z) for place in points]
            marker.points.extend(made)
            marker.colors.extend([self._colour(colour)] * len(made))
        if not marker.points:  # RViz reports an empty marker as an error
            marker.action = _DELETE
        return marker

    def _marker(self, time: float, name: str, kind: int) -> Any:
        marker = self._stamped("visualization_msgs/msg/Marker", time)
        marker.ns, marker.type, marker.color = name, kind, self._colour(_WHITE)
        return marker

    def _stamped(self, name: str, time: float) -> Any:
        message = self._types(name)()
        message.header.frame_id = FRAME
        stamp = message.header.stamp
        stamp.sec, stamp.nanosec = divmod(round(time * 1e9), 10**9)
        return message

    def _colour(self, code: str) -> Any:
        r, g, b = (value / 255 for value in bytes.fromhex(code[1:]))
        return self._types("std_msgs/msg/ColorRGBA")(r=r, g=g, b=b, a=1.0)

    def _array(self, *markers: Any) -> Any:
        return self._types("visualization_msgs/msg/MarkerArray")(markers=list(markers))


def _poses(state: FleetState) -> dict[int, list[float]]:
    motion = motion_of(state)
    return dict(zip(motion.vehicles, motion.samples[:, -1, :3].tolist(), strict=True))


def _segments(line: list[list[float]]) -> list[list[float]]:
    return [point for pair in pairwise(line) for point in pair]


def _triangles(convex: list[list[float]]) -> list[list[float]]:
    return [point for pair in pairwise(convex[1:]) for point in (convex[0], *pair)]


def _box(pose: Sequence[float], length: float, width: float) -> list[list[float]]:
    return _triangles(corners(np.array([[*pose, length / 2, width / 2]]).T).T[0].tolist())
