"""The points that a map gives names."""

from pdmpc_core.errors import InputError
from pdmpc_core.road.lanelets import Road
from pdmpc_core.text import quoted

NAMES_SHOWN = 40


def place_named(road: Road, name: str) -> tuple[float, float]:
    """In any case, unless only that tells two names apart."""
    alike = [known for known in road.places if known.casefold() == name.strip().casefold()]
    if name.strip() in alike or len(alike) == 1:
        return road.places.get(name.strip()) or road.places[alike[0]]
    names = alike or list(road.places)
    known = ", ".join(names[:NAMES_SHOWN]) + ", ..." * (len(names) > NAMES_SHOWN)
    raise InputError(
        f"the map has no place {quoted(name)}; {f'it has {known}' if known else 'it names none'}"
    )
