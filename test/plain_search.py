"""The compiled search's plain twin: textbook A* on shapely geometry."""

import heapq
import itertools
import math

import numpy as np
import shapely
from shapely import affinity

from pdmpc_planner.search.edges import NOSE_ROOM, SIDE_ROOM
from pdmpc_planner.search.runways import runways


def _shapes(groups, step=None):
    outlines = [outline for group in groups if group for outline in group.outlines(step)]
    return [shapely.Polygon(o) if len(o) > 2 else shapely.LineString(o) for o in outlines]


def _at(shape, pose):
    x, y, yaw = pose
    c, s = math.cos(yaw), math.sin(yaw)
    return affinity.affine_transform(shape, [c, -s, s, c, x, y])


class PlainSearch:
    def __init__(self, automaton):
        self.automaton = automaton
        self.bodies = [shapely.Polygon(o) for o in automaton.body_polygons.outlines()]
        self.occupancies = [shapely.Polygon(o) for o in automaton.occupancy_polygons.outlines()]
        self.footprint = shapely.Polygon(automaton.footprint)
        self.runways = [shapely.union_all([*map(shapely.Polygon, r)]) for r in runways(automaton)]
        profile = automaton.profile
        x, y = np.array([profile.length, profile.width]) / 2 + SIDE_ROOM * profile.width
        self.roomy = shapely.box(-x, -y, x + NOSE_ROOM * profile.length, y)

    def solve(self, problem):
        """The least cost, or infinity where there is no plan."""
        automaton, horizon = self.automaton, self.automaton.profile.horizon
        stride = automaton.top_speed * automaton.profile.step_time
        walls = shapely.STRtree(_shapes([problem.walls]))
        keep_clear = shapely.STRtree(_shapes(problem.keep_clear))
        obstacles = [shapely.STRtree(_shapes(problem.obstacles, h)) for h in range(horizon)]
        threats = [shapely.STRtree(_shapes(problem.threats, h)) for h in range(horizon)]
        reserved = [shape.buffer(1e-7) for shape in _shapes([problem.reserved])]

        onward = problem.terminal is not None and problem.terminal.onward

        def hits(tree, shape):
            return tree.geometries[tree.query(shape, predicate="intersects")]

        def passable(before, maneuver, pose, depth):
            if depth == horizon and (
                not self._lands(problem.terminal, pose)
                or len(hits(keep_clear, _at(self.footprint, pose)))
                or len(hits(walls, _at(self.roomy, pose)))
                or (onward and all(len(hits(walls, _at(r, pose))) for r in self.runways))
            ):
                return False
            occupancy = _at(self.occupancies[maneuver], before)
            return (
                not len(hits(obstacles[depth - 1], occupancy))
                and all(
                    reserved[depth - 1].covers(occupancy & threat)
                    for threat in hits(threats[depth - 1], occupancy)
                )
                and not len(hits(walls, _at(self.bodies[maneuver], before)))
            )

        serial = itertools.count()
        queue = [(0.0, next(serial), 0.0, 0, problem.trim, problem.start, None, None)]
        while queue:
            _, _, cost, depth, trim, pose, before, maneuver = heapq.heappop(queue)
            if depth and not passable(before, maneuver, pose, depth):
                continue
            if depth == horizon:
                return cost
            for following in automaton.in_gear(trim, problem.reverse):
                if automaton.steps_to_rest[following] < horizon - depth:
                    maneuver = automaton.maneuver[trim, following]
                    dx, dy, turn = automaton.ends[maneuver]
                    x, y, yaw = pose
                    c, s = math.cos(yaw), math.sin(yaw)
                    point = x + c * dx - s * dy, y + s * dx + c * dy
                    away = [math.dist(point, target) for target in problem.reference[depth:]]
                    spent = cost + away[0] ** 2
                    rest = sum(max(0, d - k * stride) ** 2 for k, d in enumerate(away) if k)
                    child = depth + 1, following, (*point, yaw + turn), pose, maneuver
                    heapq.heappush(queue, (spent + rest, next(serial), spent, *child))
        return math.inf

    @staticmethod
    def _lands(terminal, pose):
        if terminal is None:
            return True
        x, y, c, s, yaw_c, yaw_s = terminal.stations.T
        dx, dy = pose[0] - x, pose[1] - y
        aligned = math.cos(pose[2]) * yaw_c + math.sin(pose[2]) * yaw_s >= math.cos(terminal.turned)
        near = (abs(dx * c + dy * s) <= terminal.along) & (abs(dy * c - dx * s) <= terminal.across)
        return bool((aligned & near).any())
