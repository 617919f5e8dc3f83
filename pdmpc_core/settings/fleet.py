"""Which vehicles the settings ask for."""

from collections import Counter
from itertools import count, islice

from pdmpc_core.errors import InputError
from pdmpc_core.settings.limits import MAX_COORDINATE, MAX_VEHICLES
from pdmpc_core.settings.schema import FleetEntry, Settings

DEFAULT_VEHICLES = 20


def vehicle_ids(settings: Settings, problems: int = 0) -> tuple[int, ...]:
    """The ids of all vehicles, cooperative or not, in rising order. The map has `problems`."""
    if settings.vehicle_ids:
        return tuple(sorted(settings.vehicle_ids))
    listed = {entry.id for entry in settings.fleet}
    wanted = settings.vehicles or len(listed) or _unstated_count(settings, problems)
    free = (vehicle for vehicle in count(1) if vehicle not in listed)
    return tuple(sorted([*listed, *islice(free, max(0, wanted - len(listed)))]))


def states_vehicles(settings: Settings) -> bool:
    return bool(settings.vehicles or settings.vehicle_ids or settings.fleet)


def _unstated_count(settings: Settings, problems: int) -> int:
    if settings.routes != "problems":
        return DEFAULT_VEHICLES
    if not problems:
        raise InputError(f"routes: the map {settings.map} has no planning problems")
    return problems


def check_fleet(settings: Settings) -> None:
    """Refuse what contradicts itself among `vehicles`, `vehicle_ids` and `fleet`."""
    listed = [entry.id for entry in settings.fleet]
    for key, ids in (("vehicle_ids", settings.vehicle_ids), ("fleet", listed)):
        if len(ids) > MAX_VEHICLES:
            raise InputError(f"{key}: more than {MAX_VEHICLES} vehicles")
        if repeated := [vehicle for vehicle, times in Counter(ids).items() if times > 1]:
            raise InputError(f"{key}: vehicle {repeated[0]} is listed twice")
    if settings.vehicle_ids:
        if settings.vehicles not in (None, len(settings.vehicle_ids)):
            raise InputError(
                f"vehicles: is {settings.vehicles}, but vehicle_ids lists "
                f"{len(settings.vehicle_ids)}"
            )
        if strangers := sorted(set(listed) - set(settings.vehicle_ids)):
            raise InputError(f"fleet: vehicle {strangers[0]} is not among vehicle_ids")
    elif settings.vehicles and settings.vehicles < len(listed):
        raise InputError(f"vehicles: is {settings.vehicles}, but fleet lists {len(listed)}")
    for entry in settings.fleet:
        _check_places(entry)
        if entry.priority and not entry.cooperative:
            raise InputError(f"fleet: vehicle {entry.id}: priority: needs cooperative")


def _check_places(entry: FleetEntry) -> None:
    for key, place in ("start", entry.start), ("goal", entry.goal):
        if isinstance(place, tuple) and (
            len(place) not in (2, 3) or max(map(abs, place)) > MAX_COORDINATE
        ):
            forms = "a lanelet id, [x, y] or [x, y, yaw]"
            raise InputError(f"fleet: vehicle {entry.id}: {key}: expected {forms}")
