"""The lanelets of an itinerary: which lie abreast, which holds the goal, and which follow that.

A trip to a point goes on beyond it, by its *run-out*. So the vehicle can stand on a goal at the
very end of a lanelet, and keeps an exit free.
"""

from collections.abc import Collection, Mapping, Sequence
from itertools import pairwise

import shapely

from pdmpc_core.messages import Itinerary
from pdmpc_core.road.corridor import Corridors
from pdmpc_core.road.lanelets import Lanelet

# In vehicle lengths:
RUN_OUT = 5.0  # where the map has that much road
NOSE = 0.75  # a trip ends so far before its road does


def along(lanelet: Lanelet, point: Sequence[float]) -> float:
    """How far along the centre line a point lies."""
    return float(shapely.linestrings(lanelet.centre).project(shapely.Point(point[:2])))


def aside(lanelet: Lanelet, point: Sequence[float]) -> float:
    """How far from the centre line a point lies."""
    return float(shapely.linestrings(lanelet.centre).distance(shapely.Point(point[:2])))


def abreast(itinerary: Itinerary, lanelets: Mapping[int, Lanelet]) -> list[list[Lanelet]]:
    """The lanelets in order, with those of each lane change in one group."""
    path = [lanelets[number] for number in itinerary.lanelets]
    groups = [[path[0]]]
    for before, lanelet in pairwise(path):
        if lanelet.id in before.neighbours:
            groups[-1].append(lanelet)
        else:
            groups.append([lanelet])
    if itinerary.loop and len(groups) > 1 and path[0].id in path[-1].neighbours:
        groups[0] = groups.pop() + groups[0]
    return groups


def with_run_out(
    itinerary: Itinerary, corridors: Corridors, closed: Collection[int] = ()
) -> Itinerary:
    """For one that ends with its goal's lanelet: the straightest open way on."""
    if not itinerary.goal:
        return itinerary
    lanelets, path = corridors.road.lanelets, itinerary.lanelets
    shut, last = {*closed, *corridors.road.not_for_cars}, lanelets[path[-1]]
    beyond = last.length - along(last, itinerary.goal)
    while beyond < RUN_OUT * corridors.automaton.profile.length:
        onward = [
            (number in shut, -float(lanelets[number].directions[-1] @ last.directions[-1]), number)
            for number in last.successors
            if lanelets[number].twin not in path and number != itinerary.lanelets[-1]
        ]
        if not onward:
            break
        last = lanelets[min(onward)[-1]]
        path, beyond = (*path, last.id), beyond + last.length
    return itinerary._replace(lanelets=path)


def goal_place(itinerary: Itinerary, corridors: Corridors) -> int:
    """The index of the goal's lanelet. The trip may pass the same point earlier, on any level."""
    path, goal = [corridors.road.lanelets[n] for n in itinerary.lanelets], itinerary.goal
    first, between = len(path) - 1, 0.0
    if not goal:
        return first
    while first and between < RUN_OUT * corridors.automaton.profile.length:
        first -= 1
        between += path[first].length
    if all(aside(lanelet, goal) > lanelet.width for lanelet in path[first:]):
        first = 0  # the route of a planning problem goes on for longer
    return min(range(first, len(path)), key=lambda k: aside(path[k], goal) // corridors.gap)
