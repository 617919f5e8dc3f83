"""Gives each vehicle a route and a place to start."""

import math
import random
from collections.abc import Sequence

from pdmpc_core.errors import InputError
from pdmpc_core.mission import Itinerary, Mission
from pdmpc_core.profile import Profile
from pdmpc_core.road import Array, Road
from pdmpc_core.settings import Settings, vehicle_ids


def assign_missions(
    settings: Settings, road: Road, profile: Profile, obstacles: Sequence[Array]
) -> tuple[tuple[Itinerary, ...], dict[int, Mission]]:
    vehicles = vehicle_ids(settings, road)
    if len(vehicles) > len(road.starts):
        raise InputError(f"vehicles: {len(vehicles)} do not fit; the map holds {len(road.starts)}")
    generator = random.Random(settings.seed)
    starts = sorted(road.starts, key=lambda _: generator.random())
    entries = {entry.id: entry for entry in settings.fleet}
    missions = {}
    for vehicle, (loop, lanelet) in zip(vehicles, starts, strict=False):
        (x, y), (x1, y1) = road.lanelets[lanelet].centre[:2].tolist()
        entry = entries.get(vehicle)
        missions[vehicle] = Mission(
            vehicle,
            loop,
            (x, y, math.atan2(y1 - y, x1 - x)),
            speed=entry.speed if entry else None,
            cooperative=entry.cooperative if entry else True,
        )
    return tuple(Itinerary(loop, loop=True) for loop in road.loops), missions
