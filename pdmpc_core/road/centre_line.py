"""The centre lines of an itinerary as one line, with its lane changes and changes of side."""

import numpy as np

from pdmpc_core.geometry import Array
from pdmpc_core.geometry.polyline import stations
from pdmpc_core.messages import Itinerary
from pdmpc_core.road.corridor import Corridors
from pdmpc_core.road.itineraries import abreast
from pdmpc_core.road.lane_changes import lane_changes

SIDE_CHANGE = 4  # vehicle lengths from the middle of a lane to the side of a two-way one


def joined(itinerary: Itinerary, corridors: Corridors) -> Array:
    """The centre lines end to end. Where the next lanelet is a neighbour, blend into it."""
    groups = abreast(itinerary, corridors.road.lanelets)
    profile = corridors.automaton.profile
    parts = [group[0].centre for group in groups]
    offsets = [corridors.to_own_side(group[0]) for group in groups]
    for change in lane_changes(itinerary, corridors):
        for index, part in enumerate(change.lines(profile.length), change.first):
            parts[index], offsets[index] = part, np.zeros_like(part)
    line = _shifted(np.vstack(parts), np.vstack(offsets), itinerary.loop, profile.length)
    if not itinerary.beyond:
        return line
    return np.vstack([line, line[-1] + itinerary.beyond * groups[-1][-1].directions[-1]])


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
