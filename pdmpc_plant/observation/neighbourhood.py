"""Which measured poses matter to which car, so that an observation does not grow with the fleet."""

import math
from collections.abc import Iterator, Mapping, Sequence

import numpy as np
import shapely
from numpy.typing import NDArray

from pdmpc_core.caching import cached_in_first_argument
from pdmpc_core.geometry import Pose
from pdmpc_core.messages import Obstacle, Sighting, Signal, Status
from pdmpc_core.road.corridor import Corridors
from pdmpc_core.road.mission import SLOW
from pdmpc_core.scenario import Scenario

# Times the look-ahead:
OVERTAKING_SIGHT = 3
LIGHT_SIGHT = 2


def nearby(
    scenario: Scenario,
    sightings: Sequence[Sighting],
    step: int,
    obstacles: Sequence[Obstacle] = (),
) -> dict[int, tuple[Sighting, ...]]:
    """For each vehicle, all whose plans for the step or whose ways could meet its own, in order.

    A disc ahead of a vehicle holds every plan that starts at its pose. It grows as the pose ages.
    """
    if not sightings:
        return {}
    discs = np.array(
        [(*t.reachable.disc, t.reachable.drift, t.profile.margin) for t in scenario.types]
    )
    ahead, radius, drift, margin = discs[
        [scenario.type_numbers.get(s.vehicle, 0) for s in sightings]
    ].T
    x, y, yaw, age, adrift = np.array(
        [(s.x, s.y, s.yaw, abs(step - s.step), s.status == Status.ADRIFT) for s in sightings]
    ).T
    x, y = x + ahead * np.cos(yaw), y + ahead * np.sin(yaw)
    # Anchoring shifts and turns a car a little.
    radii = radius + drift * age + adrift * (margin + ahead)
    if scenario.sight:
        radii = np.maximum(radii, scenario.sight / 2 + np.abs(ahead))
    boxes = shapely.box(x - radii, y - radii, x + radii, y + radii)
    a, b = shapely.STRtree(boxes).query(boxes)
    meet = (a != b) & (np.hypot(x[a] - x[b], y[a] - y[b]) <= radii[a] + radii[b])
    count = len(sightings)
    pairs = np.sort((a * count + b)[meet])
    if driving := [k for k, sighting in enumerate(sightings) if sighting.way]:
        ways = shapely.box(*np.array([sightings[k].way for k in driving]).T)
        a, b = np.array(driving)[shapely.STRtree(ways).query(ways)]
        pairs = np.union1d(pairs, (a * count + b)[a != b])
    for slow_x, slow_y, slow_yaw in _slow_in_single_lanes(scenario, sightings, obstacles):
        look_ahead = max(each.look_ahead for each in scenario.types)
        apart, along = np.hypot(x - slow_x, y - slow_y), np.cos(yaw - slow_yaw) > 0
        behind = np.flatnonzero(along & (apart < look_ahead))[:, None]
        oncoming = np.flatnonzero(~along & (apart < OVERTAKING_SIGHT * look_ahead))
        pairs = np.union1d(pairs, [behind * count + oncoming, oncoming * count + behind])
    ends = np.searchsorted(pairs, np.arange(count + 1) * count).tolist()
    near = [sightings[index] for index in (pairs % count).tolist()]
    return {own.vehicle: tuple(near[ends[k] : ends[k + 1]]) for k, own in enumerate(sightings)}


def _slow_in_single_lanes(
    scenario: Scenario, sightings: Sequence[Sighting], obstacles: Sequence[Obstacle]
) -> Iterator[Pose]:
    """Whoever overtakes these has to know what comes the other way."""
    limit, of = SLOW * max(each.automaton.top_speed for each in scenario.types), scenario.of
    poses = [
        s.pose for s in sightings if 0 < min(s.speed, of(s.vehicle).automaton.top_speed) < limit
    ]
    for pose in poses + [o.pose for o in obstacles if 0 < o.speed < limit]:
        lanes = scenario.corridors.near(shapely.points(*pose[:2]))
        two_way = any(lane.twin is not None for lane in lanes)
        if len(lanes) == 1 + two_way and not scenario.road.lanes_beside(lanes[0]):
            yield pose


def nearby_obstacles(
    scenario: Scenario, own: Sighting, obstacles: Sequence[Obstacle]
) -> tuple[Obstacle, ...]:
    if not obstacles:
        return ()
    scenario = scenario.of(own.vehicle)
    seconds = scenario.profile.horizon * scenario.profile.step_time
    return tuple(
        o
        for o in obstacles
        if o.id != own.vehicle
        and math.hypot(o.x - own.x, o.y - own.y)
        < scenario.look_ahead + max(o.length, o.width) + 2 * abs(o.speed) * (o.age + seconds)
    )


def nearby_signals(
    scenario: Scenario, own: Sighting, signals: Mapping[int, Signal]
) -> tuple[Signal, ...]:
    if not signals:
        return ()
    lights, places = _lit_lines(scenario.corridors)
    near = (
        np.abs(places - complex(own.x, own.y)) < LIGHT_SIGHT * scenario.of(own.vehicle).look_ahead
    )
    return tuple([signals[n] for n in dict.fromkeys(lights[near].tolist()) if n in signals])


@cached_in_first_argument(maxsize=1)
def _lit_lines(corridors: Corridors) -> tuple[NDArray[np.int64], NDArray[np.complex128]]:
    lines = [line for line in corridors.road.stop_lines if line.light is not None]
    places = [complex(*line.ends.mean(axis=0)) for line in lines]
    return np.array([line.light for line in lines], dtype=np.int64), np.array(places, dtype=complex)
