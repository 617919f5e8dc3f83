"""A Lanelet2 map as Autoware divides it: a folder of files that share one set of ids.

Whatever reaches over the edge of a tile is in the next one too.
"""

from collections.abc import Iterator
from pathlib import Path

from pdmpc_core.errors import InputError
from pdmpc_core.maps.markup import MAX_BYTES, Element, read_elements
from pdmpc_core.text import MEGABYTE

VECTOR_MAP = "lanelet2_map.osm"  # in Autoware's map folder: one file, or the folder of tiles


def map_files(path: Path) -> list[Path]:
    """The files that are read for the map at this path."""
    try:
        if not path.is_dir():
            return [path]
        if (path / VECTOR_MAP).is_dir():
            return map_files(path / VECTOR_MAP)
        files = sorted(
            file
            for file in path.iterdir()
            if file.suffix.lower() == ".osm" and not (file.name.startswith(".") or file.is_dir())
        )
        files = [path / VECTOR_MAP] if path / VECTOR_MAP in files else files
        size = sum(file.stat().st_size for file in files)
    except OSError as error:
        raise InputError(f"map: {error.filename}: {error.strerror}") from None
    if not files:
        raise InputError(f"map: the folder {path} holds no Lanelet2 files (.osm); name a map file")
    if size > MAX_BYTES:
        raise InputError(f"map: {path}: larger than the limit of {MAX_BYTES // MEGABYTE} MB")
    return files


def read_tiles(files: list[Path]) -> Iterator[Element]:
    """The nodes, ways and relations of all tiles, each once."""
    known: dict[tuple[str, int], tuple[Path, int, int]] = {}
    for file in files:
        elements = read_elements(file)
        if (root := next(elements)).tag != "osm":
            raise root.error("not a Lanelet2 (<osm>) map")
        for element in elements:
            if element.tag not in ("node", "way", "relation"):
                continue
            number, content = element.identifier("id"), _content(element)
            first, line, other = known.setdefault(
                (element.tag, number), (file, element.line, content)
            )
            if first == file:
                yield element
            elif content != other:
                raise element.error(
                    f"the id {number} stands for something else in {first}:{line}, so these are "
                    "not tiles of one map; name one file, or divide the map again"
                )


def _content(element: Element) -> int:
    """What counts of it, however a tool orders its tags and writes its numbers."""
    own = element.attributes
    tags = {
        (tag.attributes.get("k"), _value(tag.attributes.get("v"))) for tag in element.all("tag")
    }
    members = {(m.attributes.get("role"), m.identifier("ref")) for m in element.all("member")}
    nodes = tuple(node.identifier("ref") for node in element.all("nd"))
    place = _value(own.get("lat")), _value(own.get("lon"))
    deleted = own.get("action") == "delete"
    return hash(repr((place, nodes, sorted(map(repr, tags | members)), deleted)))


def _value(text: str | None) -> float | str:
    try:
        return round(float(text or ""), 7) + 0.0  # 1 cm in degrees, and no negative zero
    except ValueError:
        return text or ""
