"""The centre lines of an itinerary as one line, with its lane changes."""

from collections.abc import Mapping, Sequence
from itertools import pairwise

import numpy as np
import shapely

from pdmpc_core.geometry import Array
from pdmpc_core.geometry.polyline import at_shares
from pdmpc_core.road.lanelets import Lanelet
from pdmpc_core.road.mission import Itinerary

LANE_CHANGE = 8.0  # vehicle lengths per lane, where there is that much room


def joined(itinerary: Itinerary, lanelets: Mapping[int, Lanelet], vehicle_length: float) -> Array:
    """The centre lines end to end. Where the next lanelet is a neighbour, blend into it."""
    path = [lanelets[number] for number in itinerary.lanelets]
    groups = [[path[0]]]
    for before, lanelet in pairwise(path):
        if lanelet.id in before.neighbours:
            groups[-1].append(lanelet)
        else:
            groups.append([lanelet])
    if itinerary.loop and len(groups) > 1 and path[0].id in path[-1].neighbours:
        groups[0] = groups.pop() + groups[0]
    parts = []
    for group in groups:
        if len(group) == 1:
            parts.append(group[0].centre)
            continue
        begin = _share(group[0], itinerary.start, 0.0) if group is groups[0] else 0.0
        end = _share(group[-1], itinerary.goal, 1.0) if group is groups[-1] else 1.0
        parts.append(_lane_change(group, begin, max(end, begin + 1e-3), vehicle_length))
    return np.vstack(parts)


def _share(lanelet: Lanelet, point: tuple[float, float] | None, default: float) -> float:
    line = shapely.linestrings(lanelet.centre)
    return float(line.project(shapely.Point(point), normalized=True)) if point else default


def _lane_change(
    group: Sequence[Lanelet], begin: float, end: float, vehicle_length: float
) -> Array:
    """From the first lanelet to the last, midway between two shares of their length."""
    source, target = group[0], group[-1]
    span = min(end - begin, (len(group) - 1) * LANE_CHANGE * vehicle_length / source.length)
    wanted = np.linspace(0, 1, 33 + int(4 * source.length / vehicle_length))
    phase = np.clip((wanted - (begin + end) / 2) / span, -0.5, 0.5)
    blend = ((1 + np.sin(np.pi * phase)) / 2)[:, None]
    return (1 - blend) * at_shares(source.centre, wanted) + blend * at_shares(target.centre, wanted)
