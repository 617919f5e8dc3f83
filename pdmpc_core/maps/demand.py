"""The traffic that comes onto a map: what the settings ask for, or else the map's own."""

from dataclasses import replace

from pdmpc_core.errors import InputError
from pdmpc_core.maps.sumo_demand import with_route_file
from pdmpc_core.road.lanelets import Road
from pdmpc_core.road.rules import Flow
from pdmpc_core.settings import Settings
from pdmpc_core.settings.fleet import states_vehicles
from pdmpc_core.settings.types import type_of
from pdmpc_core.text import quoted, user_path

NAMES_SHOWN = 12


def with_demand(road: Road, settings: Settings) -> Road:
    """The map's own counts only if the settings name neither vehicles nor a demand."""
    if settings.demand or settings.demand_file or states_vehicles(settings):
        road = replace(road, demand=())
    if settings.demand_file:
        road = with_route_file(road, user_path(settings.demand_file), settings.seed)
    flows = list(road.demand)
    for index, entry in enumerate(settings.demand):
        origin = _lanes(road, entry.from_, f"demand[{index}].from")
        destination = _lanes(road, entry.to, f"demand[{index}].to")
        if entry.end is not None and entry.end < entry.begin:
            raise InputError(f"demand[{index}].end: {entry.end:g} s is before it begins")
        flow = Flow(origin, destination, entry.rate, begin=entry.begin, end=entry.end)
        name = type_of(settings, entry).name
        flows.append(replace(flow, hand_driven=entry.hand_driven, type=name))
    scale, share = settings.demand_scale, settings.hand_driven
    if scale not in (0, 1) and any(flow.times for flow in flows):
        raise InputError("demand_scale: scales rates, but demand_file lists single vehicles")
    scaled = (
        replace(f, rate=scale * f.rate, hand_driven=f.hand_driven if share is None else share)
        for f in flows
        if scale and (f.rate or f.times)
    )
    return replace(road, demand=tuple(scaled))


def _lanes(road: Road, place: int | str, key: str) -> tuple[int, ...]:
    """A name comes before an id, since SUMO's edges are often called by numbers."""
    written = str(place).strip()
    alike = [name for name in road.names if name.lower() == written.lower()]
    if written in road.names or len(alike) == 1:
        return road.names.get(written) or road.names[alike[0]]
    if isinstance(place, int) and place in road.lanelets:
        return (place,)
    names = ", ".join(list(road.names)[:NAMES_SHOWN]) + ", ..." * (len(road.names) > NAMES_SHOWN)
    known = f"; its roads are {names}" * bool(names)
    raise InputError(f"{key}: the map has no lanelet or road {quoted(written)}{known}")
