"""Since 2024, CommonRoad divides a scenario into files for the map, the traffic and the problems.

Their headers tell which part each is, and which belong together.
"""

from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

from pdmpc_core.errors import InputError
from pdmpc_core.maps.markup import read_elements

XML_VERSION = "3.0"
KINDS = ("map", "dynamic", "scenario")  # each needs those before it
_HEAD = 2**16  # bytes, with room for the text of a licence


class Part(NamedTuple):
    kind: str
    map: object  # the ids that it shares with the other parts
    scenario: object = None


def protobuf_part(path: Path) -> Part | None:
    """Field 1 is the header, and begins with the id. Only a scenario has no field 2."""
    with suppress(OSError, ValueError, LookupError, StopIteration), path.open("rb") as file:
        top = _fields(file.read(_HEAD))
        (first, header), (second, _) = next(top), next(top, (0, b""))
        name = dict(_fields(header))[1]
        ids = dict(_fields(name))
        if first == 1 and ids.keys() == {1, 2, 3} and ids[1].isalpha():
            return Part("map", name)
        if first == 1 and second and dict(_fields(ids[2]))[1].isalpha():
            return Part("dynamic" if second == 2 else "scenario", ids[2], name)
    return None


def xml_part(path: Path) -> Part | None:
    with suppress(InputError, StopIteration):
        elements = read_elements(path)
        root = next(elements).attributes
        if root.get("commonRoadVersion") == XML_VERSION:
            name = root.get("benchmarkID", "").removesuffix("-SC")
            place = "_".join(name.removeprefix("C-").split("_")[:2])
            tags = {element.tag for element in elements}
            if "lanelet" in tags:
                return Part("map", place)
            return Part("scenario" if "planningProblem" in tags else "dynamic", place, name)
    return None


def parts_of(path: Path, own: Part, is_xml: bool) -> dict[str, Path]:
    """The files of its scenario by their kind, as far as they are in its folder."""
    found = {own.kind: path}
    with suppress(OSError):
        for file in sorted(path.parent.iterdir()) if own.scenario else ():
            part = (xml_part if is_xml else protobuf_part)(file) if file.is_file() else None
            if part and part.map == own.map and part.scenario in (None, own.scenario):
                found.setdefault(part.kind, file)
    return {kind: found[kind] for kind in KINDS if kind in found}


def _fields(message: bytes) -> Iterator[tuple[int, bytes]]:
    """The number and the bytes of each field of a protobuf message."""
    at = 0

    def varint() -> int:
        nonlocal at
        value = 0
        for shift in range(0, 70, 7):
            value, at = value | (message[at] & 0x7F) << shift, at + 1
            if message[at - 1] < 0x80:
                return value
        raise ValueError("no varint")

    while at < len(message):
        number, wire_type = divmod(varint(), 8)
        size = varint() if wire_type in (0, 2) else {1: 8, 5: 4}[wire_type]
        end = at + size * bool(wire_type)
        yield number, message[at:end]
        at = end
