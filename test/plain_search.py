"""The compiled search's plain twin: textbook A* on shapely geometry."""

import heapq
import itertools
import math

import numpy as np
import shapely
from shapely import affinity

from pdmpc_core.geometry.convex import ALWAYS
from pdmpc_planner.search.edges import NOSE_ROOM, SIDE_ROOM
from pdmpc_planner.search.runways import runways


def _shape(outline):
    return shapely.Polygon(outline) if len(outline) > 2 else shapely.LineString(outline)


def _shapes(groups):
    return [_shape(outline) for group in groups if group for outline in group.outlines()]


def _slices(polygons, index):
    return [_shape(outline) for outline in polygons.sliced(index)]


def _at(shape, pose):
    x, y, yaw = pose
    c, s = math.cos(yaw), math.sin(yaw)
    return affinity.affine_transform(shape, [c, -s, s, c, x, y])


class _Others:
    """What may not be touched in one step, unless on ground that is held."""

    def __init__(self, groups, held, step):
        self.members = [
            (group, index)
            for group in groups
            for index, at in enumerate(group.steps())
            if at in (step, ALWAYS)
        ]
        self.tree = shapely.STRtree([_shape(group.outline(i)) for group, i in self.members])
        self.held = shapely.buffer(_slices(held, step), 1e-7) if held else None

    def admit(self, occupancy, slices, pose):
        for group, index in [self.members[k] for k in self.tree.query(occupancy, "intersects")]:
            theirs = _slices(group, index)
            shared = shapely.intersection([_at(part, pose) for part in slices], theirs)
            apart = shapely.is_empty(shared)
            if self.held is not None:
                apart |= shapely.covers(self.held, shared)
            elif (
                theirs[0] == theirs[-1] == self.tree.geometries[self.members.index((group, index))]
            ):
                return False  # it has no slices
            if not apart.all():
                return False
        return True


class PlainSearch:
    def __init__(self, automaton):
        self.automaton = automaton
        self.bodies = [shapely.Polygon(o) for o in automaton.body_polygons.outlines()]
        self.occupancies = [shapely.Polygon(o) for o in automaton.occupancy_polygons.outlines()]
        self.slices = [_slices(automaton.occupancy_polygons, m) for m in range(len(self.bodies))]
        self.footprint = shapely.Polygon(automaton.footprint)
        outlines = [runway.bodies.outlines() for runway in runways(automaton)]
        self.runways = [shapely.union_all([*map(shapely.Polygon, each)]) for each in outlines]
        profile = automaton.profile
        x, y = np.array([profile.length, profile.width]) / 2 + SIDE_ROOM * profile.width
        self.roomy = shapely.box(-x, -y, x + NOSE_ROOM * profile.length, y)

    def solve(self, problem):
        """The least cost, or infinity where there is no plan."""
        automaton, horizon = self.automaton, self.automaton.profile.horizon
        stride = automaton.top_speed * automaton.profile.step_time
        walls = shapely.STRtree(_shapes([problem.walls]))
        keep_clear = shapely.STRtree(_shapes(problem.keep_clear))
        sources = [
            (problem.obstacles, None),
            (problem.threats, problem.reserved),
            (problem.contested, problem.promised),
        ]
        others = [[_Others(groups, held, h) for groups, held in sources] for h in range(horizon)]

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
            occupancy, slices = _at(self.occupancies[maneuver], before), self.slices[maneuver]
            return all(
                group.admit(occupancy, slices, before) for group in others[depth - 1]
            ) and not len(hits(walls, _at(self.bodies[maneuver], before)))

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

    def _lands(self, terminal, pose):
        if terminal is None:
            return True
        x, y, c, s, yaw_c, yaw_s = terminal.stations.T
        dx, dy = pose[0] - x, pose[1] - y
        turned = pose[2] - np.arctan2(yaw_s, yaw_c)
        aside = abs(dy * c - dx * s) + self.automaton.profile.length / 2 * abs(np.sin(turned))
        near = (abs(dx * c + dy * s) <= terminal.along) & (aside <= terminal.across)
        return bool((near & (np.cos(turned) > 0)).any())
