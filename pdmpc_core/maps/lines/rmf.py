"""Reads Open-RMF's navigation graphs."""

from pathlib import Path

from pdmpc_core.errors import InputError
from pdmpc_core.maps import foreign
from pdmpc_core.maps.lines.graph import ROBOT_LANE, Edge, Graph, number_at, size_at
from pdmpc_core.settings.checker import check
from pdmpc_core.settings.document import Node, parse_yaml
from pdmpc_core.text import quoted

_EDITOR_KEYS = {"drawing", "elevation", "walls", "floors", "measurements"}  # of a level


def read_rmf(path: Path, text: str, wanted: str | None) -> Graph:
    """The `wanted` level, which may be left open if only one has lanes."""
    root = parse_yaml(text, str(path))
    listed = _mapping(root, "the file").get("levels", root)
    if listed is root or not isinstance(listed.value, dict):
        raise listed.error("not an Open-RMF navigation graph, whose `levels` list their lanes")
    levels = {name: _mapping(level, f"level {name}") for name, level in listed.value.items()}
    if any(_EDITOR_KEYS & level.keys() for level in levels.values()):
        raise foreign.building_refusal(path)
    level = _chosen(
        path, {n: level for n, level in levels.items() if _list(level, "lanes")}, wanted
    )
    vertices, names = [], []
    for index, vertex in enumerate(_list(level, "vertices")):
        x, y, options = _triple(vertex, "a vertex as [x, y, {options}]")
        vertices.append(complex(number_at(x.place, x.value), number_at(y.place, y.value)))
        if "name" in options and options["name"].value not in ("", "~", "null"):
            names.append((check(str, options["name"], "name").strip(), index))
    edges = []
    for lane in _list(level, "lanes"):
        *ends, options = _triple(lane, "a lane as [from, to, {options}]")
        first, last = (_index(end, len(vertices)) for end in ends[:2])
        sizes = [
            size_at(f"{options[key].place}: {key}", options[key].value) if key in options else None
            for key in ("width", "speed_limit")
        ]
        # The generator writes both directions, and RMF reads no `is_bidirectional`.
        edges.append(Edge(first, last, sizes[0], sizes[1]))
    return Graph(vertices, edges, names, ROBOT_LANE)


def _chosen(path: Path, levels: dict[str, dict[str, Node]], wanted: str | None) -> dict[str, Node]:
    if not levels:
        return {}
    alike = [name for name in levels if wanted is None or name.lower() == wanted.strip().lower()]
    if wanted in levels or len(alike) == 1:
        return levels[wanted if wanted and wanted in levels else alike[0]]
    if wanted is None:
        raise InputError(f"{path}: has several levels; set map_level to one of {', '.join(levels)}")
    raise InputError(f"map_level: {path} has lanes on {', '.join(levels)}, not on {quoted(wanted)}")


def _mapping(node: Node, what: str) -> dict[str, Node]:
    if not isinstance(node.value, dict):
        raise node.error(f"{what}: expected `key: value` pairs")
    return node.value


def _list(level: dict[str, Node], key: str) -> list[Node]:
    if key not in level or level[key].value == "":
        return []
    if not isinstance(items := level[key].value, list):
        raise level[key].error(f"{key}: expected a list")
    return items


def _triple(node: Node, form: str) -> tuple[Node, Node, dict[str, Node]]:
    match node.value:
        case [Node(str()) as first, Node(str()) as second]:
            return first, second, {}
        case [Node(str()) as first, Node(str()) as second, Node(dict() as options)]:
            return first, second, options
    raise node.error(f"expected {form}")


def _index(node: Node, count: int) -> int:
    index = check(int, node, "a lane's vertex")
    if not 0 <= index < count:
        raise node.error(f"a lane names vertex {index}, but its level has {count}, counted from 0")
    return index
