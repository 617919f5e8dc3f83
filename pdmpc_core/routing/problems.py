"""The route on which a vehicle sets out to solve a planning problem."""

import math
from collections.abc import Iterator
from functools import partial
from itertools import pairwise
from typing import NamedTuple

import numpy as np
import shapely

from pdmpc_core.errors import InputError
from pdmpc_core.geometry import Pose
from pdmpc_core.messages import Itinerary
from pdmpc_core.road.arena import Arena
from pdmpc_core.road.goals import Goal
from pdmpc_core.road.itineraries import along
from pdmpc_core.road.lane_changes import change_length
from pdmpc_core.road.lanelets import Lanelet
from pdmpc_core.road.problems import PlanningProblem
from pdmpc_core.road.route import Fault, Route
from pdmpc_core.routing.drawn import Departure
from pdmpc_core.routing.graph import Path, moves_on, solid_crossings
from pdmpc_core.routing.network import LONGEST_TRIP, Network
from pdmpc_core.routing.places import Places, misfit, points_along, pose_near, pose_on
from pdmpc_core.routing.refusals import refusal

BESIDE = 1.5  # lane widths from a start or a goal to a lane that may serve it
SLIVER = 0.2  # of the largest; a lanelet's smaller share of a goal is not worth aiming for
# In vehicle lengths:
MISFIT_COST = 20  # of starting one lane off the route
DEPTH = 3  # into a goal, at which a trip ends


class _Option(NamedTuple):
    late: bool  # even at top speed
    crossings: int  # of solid markings
    cost: float
    itinerary: Itinerary


class ProblemRouter:
    """Its errors do not name the problem; the caller adds that."""

    def __init__(self, network: Network, places: Places) -> None:
        self._network = network
        self._places = places
        self._corridors = network.routes.corridors
        self._lanelets = network.road.lanelets
        self._profile = self._corridors.automaton.profile

    def departure(self, problem: PlanningProblem) -> Departure:
        start, roams = problem.start, self._profile.kind == "road"
        lanes = self._start_lanes(start)
        if why := self._places.conflict(start):
            raise InputError(f"its start {why}")
        goals = [Goal(state, self._network.road) for state in problem.goals]
        options = [option for goal in goals for option in self._options(lanes, start, goal)]
        if not options:
            raise InputError(self._refusal(lanes[0], start, goals))
        itinerary = min(options).itinerary
        if roams:
            path = self._onward(itinerary.lanelets, self._run_out)
            itinerary = itinerary._replace(lanelets=(*self._run_up(path, start), *path))
            self._network.routes[itinerary] = Arena(itinerary, self._corridors, start)
        elif self._places.objection(start):  # the file's vehicle may be smaller than ours
            route = self._network.routes[itinerary]
            start = route.pose(route.project(start)[0])
        return Departure(itinerary, start, problem)

    @property
    def _run_out(self) -> float:
        profile = self._profile
        return profile.max_speed * profile.step_time * profile.horizon

    def _start_lanes(self, start: Pose) -> list[Lanelet]:
        """The likeliest first. A vehicle may start on the oncoming lane."""
        near = self._near(shapely.points(start[:2]))
        if not near:
            raise InputError(f"its start ({start[0]:.8g}, {start[1]:.8g}) is not on the road")
        lanes = [x for x in near if points_along(x, start)]
        if not lanes:
            raise InputError(f"its start does not point along lanelet {near[0].id}")
        return sorted(lanes, key=lambda lane: misfit(lane, start))

    def _near(self, shape: shapely.Geometry) -> list[Lanelet]:
        return self._corridors.near(shape, (BESIDE - 0.5) * self._network.road.lane_width)

    def _goal_lanes(self, region: shapely.Geometry) -> Iterator[list[int]]:
        """Those that it covers, and as a last resort those beside it."""
        near = self._near(region)
        lanes = shapely.make_valid([shapely.polygons(lane.outline) for lane in near])
        shared = shapely.area(shapely.intersection(lanes, region))
        wide = shared / [min(lane.length, region.length / 4) * lane.width for lane in near]
        for least in (SLIVER * wide.max(initial=0), 0, -1):
            yield [lane.id for lane, share in zip(near, wide, strict=True) if share > least]

    def _options(self, lanes: list[Lanelet], start: Pose, goal: Goal) -> list[_Option]:
        if goal.region is None:
            return [
                _from(lanes[0], start, lane, self._anywhere(lane, start, goal)) for lane in lanes
            ]
        for ends in self._goal_lanes(goal.region):
            options: list[_Option] = []
            for lawful in (True, False):  # a way round a solid marking may take too long
                if lawful or (options and (min(options).late or min(options).crossings)):
                    found = ((x, self._towards(x, start, goal, ends, lawful)) for x in lanes)
                    options += [_from(lanes[0], start, lane, way) for lane, way in found if way]
            if options:
                return options
        return []

    def _anywhere(self, lane: Lanelet, start: Pose, goal: Goal) -> _Option:
        """Straight on, from a lane that goes on until the window opens."""
        wanted = self._profile.max_speed * goal.opens + DEPTH * self._profile.length
        left = lane.length - along(lane, start)
        path = self._onward((lane.id,), max(wanted, LONGEST_TRIP * self._profile.length) - left)
        room = left + sum(self._lanelets[number].length for number in path[1:])
        cost = misfit(lane, start) + max(0.0, 1 - room / wanted) / 4
        return _Option(
            False,
            0,
            MISFIT_COST * self._profile.length * cost,
            Itinerary(path, False, (), start[:2]),
        )

    def _towards(
        self, lane: Lanelet, start: Pose, goal: Goal, ends: list[int], lawful: bool
    ) -> _Option | None:
        network, length = self._network, self._profile.length

        origin, place = pose_near(lane, start), partial(self._place, start, goal.region)
        roams = self._profile.kind == "road"
        route = network.shortest(
            lane.id, origin, ends, place, passing=roams, stops=False, lawful=lawful
        )
        forced = route is None
        if route is None:  # it may yet find a gap, on the whole width of the road
            itinerary = network.way(lane.id, origin, ends, place, lawful=lawful) if roams else None
            if itinerary is None:
                return None
            route = Arena(itinerary, self._corridors, start)
            if (fault := route.first_fault(route.project(start)[0])) and self._is_single(
                fault, route
            ):
                return None
        distance = route.goal - route.project(start)[0]
        changes = sum(
            b in self._lanelets[a].neighbours for a, b in pairwise(route.itinerary.lanelets)
        )
        cost = distance + MISFIT_COST * length * (misfit(lane, start) + changes / 4 + forced)
        late = distance - DEPTH * length > self._profile.max_speed * goal.closes
        return _Option(
            late, solid_crossings(network.road, route.itinerary.lanelets), cost, route.itinerary
        )

    def _is_single(self, fault: Fault, route: Route) -> bool:
        """Whether there is no other lane there, on which to swing wide."""
        near = self._corridors.near(shapely.points(fault.bend or fault.point), self._profile.length)
        return all(lanelet.id in route.itinerary.lanelets for lanelet in near)

    def _place(self, start: Pose, region: shapely.Geometry, path: Path) -> tuple[float, ...] | None:
        """Where on its last lanelet a trip to the region ends. None if that lies behind."""
        last = self._lanelets[path[-1]]
        part = shapely.make_valid(shapely.polygons(last.outline)) & region
        part = region if part.is_empty else part
        reached = [along(last, corner) for corner in shapely.get_coordinates(part).tolist()]
        first, end, depth = min(reached), max(reached), DEPTH * self._profile.length
        if not moves_on(self._network.road, path):
            first = max(first, along(last, start))
            depth = max(depth, change_length(last, self._profile) * (len(path) > 1))
        if first > end:
            return None
        point = shapely.points(pose_on(last, min(first + depth, (first + end) / 2))[:2])
        if self._profile.kind != "road":  # it stops a little short of its goal
            beyond = min(first + depth, (first + end + self._profile.length) / 2, last.length)
            return pose_on(last, beyond)[:2]
        core = part.buffer(-self._profile.width / 4)
        nearest = shapely.shortest_line(
            part.representative_point() if core.is_empty else core, point
        )
        return tuple(shapely.get_coordinates(nearest)[0].tolist())

    def _run_up(self, path: Path, start: Pose) -> Path:
        """The lanelet before, since a line is shaped less well at its very beginning."""
        first = self._lanelets[path[0]]
        well_on = along(first, start) > DEPTH * self._profile.length
        if well_on or not moves_on(self._network.road, path[:2]):
            return ()
        near = self._corridors.near(shapely.points(first.centre[0]), first.width)
        before = [x for x in near if first.id in x.successors and {x.id, x.twin}.isdisjoint(path)]
        return (
            (max(before, key=lambda x: x.directions[-1] @ first.directions[0]).id,)
            if before
            else ()
        )

    def _onward(self, path: Path, distance: float) -> Path:
        """With the straightest way on for so many metres, as far as the map goes."""
        while distance > 0:
            last = self._lanelets[path[-1]]
            following = [
                self._lanelets[number]
                for number in last.successors
                if number not in path and self._lanelets[number].twin not in path
            ]
            if not following:
                break
            best = max(
                following,
                key=lambda x: (
                    x.id not in self._network.road.closed,
                    np.min(x.directions @ last.directions[-1]),
                ),
            )
            path, distance = (*path, best.id), distance - best.length
        return path

    def _refusal(self, lane: Lanelet, start: Pose, goals: list[Goal]) -> str:
        road = self._network.road
        for goal in goals:
            for ends in filter(None, self._goal_lanes(goal.region)):
                place = partial(self._place, start, goal.region)
                why = refusal(self._network, lane.id, pose_near(lane, start), ends, place)
                return f"no route that it can drive leads to its goal: {why}"
        missing = [n for goal in goals for n in goal.state.lanelets if n not in road.lanelets]
        return (
            f"its goal, lanelet {missing[0]}, is no road"
            if missing
            else "its goal is not on the road"
        )


def _from(own: Lanelet, start: Pose, lane: Lanelet, option: _Option) -> _Option:
    """A route that begins beside the vehicle's own lane takes it across the marking between."""
    (x, y, _), (own_x, own_y, yaw) = pose_near(lane, start), pose_near(own, start)
    left = ((y - own_y) * math.cos(yaw) - (x - own_x) * math.sin(yaw)) / own.width
    crosses = (left > 0.75 and own.left_solid) or (left < -0.75 and own.right_solid)
    return option._replace(crossings=option.crossings + crosses)
