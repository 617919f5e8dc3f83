"""The centre lines of an itinerary as one line, with its lane changes and changes of side."""

from collections.abc import Mapping, Sequence
from itertools import pairwise

import numpy as np
import shapely

from pdmpc_core.geometry import Array
from pdmpc_core.geometry.polyline import at_shares, stations
from pdmpc_core.messages import Itinerary
from pdmpc_core.road.corridor import Corridors
from pdmpc_core.road.lanelets import Lanelet
from pdmpc_core.vehicle.profile import Profile

LANE_CHANGE = 8.0  # vehicle lengths per lane, where there is that much room
LANE_CHANGE_TIME = 3.5  # s at least, for a vehicle of the kind `road`
SIDE_CHANGE = 4  # vehicle lengths from the middle of a lane to the side of a two-way one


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


def joined(itinerary: Itinerary, corridors: Corridors) -> Array:
    """The centre lines end to end. Where the next lanelet is a neighbour, blend into it."""
    groups = abreast(itinerary, corridors.road.lanelets)
    profile = corridors.automaton.profile
    final = next((g for g in reversed(groups) if _holds(g[-1], itinerary.goal)), groups[-1])
    parts = []
    for group in groups:
        if len(group) == 1:
            parts.append(group[0].centre)
            continue
        begin = _share(group[0], itinerary.start, 0.0) if group is groups[0] else 0.0
        end = _share(group[-1], itinerary.goal, 1.0) if group is final else 1.0
        parts.append(_lane_change(group, begin, max(end, begin + 1e-3), profile))
    offsets = [
        corridors.to_own_side(group[0]) if len(group) == 1 else np.zeros_like(part)
        for group, part in zip(groups, parts, strict=True)
    ]
    return _shifted(np.vstack(parts), np.vstack(offsets), itinerary.loop, profile.length)


def _shifted(line: Array, offsets: Array, loop: bool, vehicle_length: float) -> Array:
    """The line with its offsets, smoothed where they set in."""
    if not offsets.any():
        return line
    along = stations(line)
    wanted = np.linspace(0, along[-1], 2 + int(2 * along[-1] / vehicle_length))
    points, shifts = (
        np.column_stack([np.interp(wanted, along, column) for column in values.T])
        for values in (line, offsets)
    )
    window = np.hanning(2 * SIDE_CHANGE + 1)
    padded = np.pad(shifts, ((SIDE_CHANGE, SIDE_CHANGE), (0, 0)), "wrap" if loop else "edge")
    smoothed = [np.convolve(column, window / window.sum(), "valid") for column in padded.T]
    return np.asarray(points + np.column_stack(smoothed))


def _share(lanelet: Lanelet, point: tuple[float, ...], default: float) -> float:
    line = shapely.linestrings(lanelet.centre)
    return float(line.project(shapely.Point(point), normalized=True)) if point else default


def _holds(lanelet: Lanelet, point: tuple[float, ...]) -> bool:
    if not point:
        return True
    near = shapely.dwithin(shapely.linestrings(lanelet.centre), shapely.Point(point), lanelet.width)
    return bool(near) and _share(lanelet, point, 1.0) > 0


def change_length(lanelet: Lanelet, profile: Profile) -> float:
    """For one lane, where there is that much room."""
    speed = min(lanelet.speed_limit or profile.max_speed, profile.max_speed)
    seconds = LANE_CHANGE_TIME * profile.time_scale * (profile.kind == "road")
    return max(LANE_CHANGE * profile.length, seconds * speed)


def _lane_change(group: Sequence[Lanelet], begin: float, end: float, profile: Profile) -> Array:
    """From the first lanelet to the last, between two shares of their length.

    That is midway, but early from a shoulder and late onto one.
    """
    source, target = group[0], group[-1]
    span = min(end - begin, (len(group) - 1) * change_length(source, profile) / source.length)
    wanted = np.linspace(0, 1, 33 + int(4 * source.length / profile.length))
    middle = (begin + end + (end - begin - span) * (target.shoulder - source.shoulder)) / 2
    phase = np.clip((wanted - middle) / span, -0.5, 0.5)
    blend = ((1 + np.sin(np.pi * phase)) / 2)[:, None]
    return (1 - blend) * at_shares(source.centre, wanted) + blend * at_shares(target.centre, wanted)
