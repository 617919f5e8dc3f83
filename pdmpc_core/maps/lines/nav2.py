"""Reads the GeoJSON graphs of Nav2's route server."""

import json
from pathlib import Path
from typing import Any

from pdmpc_core.errors import InputError
from pdmpc_core.maps.lines.graph import ROBOT_LANE, Edge, Graph, number_at, size_at
from pdmpc_core.text import quoted

_Feature = tuple[str, dict[str, Any], object]  # where it is, its properties and its coordinates


def read_nav2(path: Path, text: str) -> Graph:
    """As for Nav2, an edge is straight, and only the ids of its nodes place it."""
    nodes, lines = _features(path, text)
    indices, vertices, names = dict[float, int](), list[complex](), []
    for where, properties, coordinates in nodes:
        number = number_at(f"{where}: id", properties.get("id"))
        if indices.setdefault(number, len(vertices)) != len(vertices):
            raise InputError(f"{where}: the id {number:.0f} is used twice")
        if not isinstance(coordinates, list) or len(coordinates) < 2:
            raise InputError(f"{where}: expected coordinates as [x, y]")
        if isinstance(name := properties.get("name"), str) and name.strip():
            names.append((name.strip(), len(vertices)))
        vertices.append(complex(*(number_at(f"{where}: coordinates", x) for x in coordinates[:2])))
    frames = {str(properties.get("frame") or "map") for _, properties, _ in nodes}
    if len(frames) > 1:
        raise InputError(f"{path}: its nodes lie in several frames: {', '.join(sorted(frames))}")
    edges = [_edge(where, properties, indices) for where, properties, _ in lines]
    shares = sum("speed_limit" in properties for _, properties, _ in lines)
    remark = f"speed limits in per cent are ignored ({shares}); abs_speed_limit gives one in m/s"
    return Graph(vertices, edges, names, ROBOT_LANE, (remark,) * bool(shares))


def _features(path: Path, text: str) -> tuple[list[_Feature], list[_Feature]]:
    """The nodes and the edges, with their `metadata` among their properties."""
    try:
        content = json.loads(text)
    except json.JSONDecodeError as error:
        raise InputError(f"{path}:{error.lineno}: not valid JSON: {error.msg}") from None
    except (ValueError, RecursionError):
        raise InputError(f"{path}: its JSON is nested too deep, or a number too long") from None
    if not isinstance(content, dict) or not isinstance(features := content.get("features"), list):
        raise InputError(f"{path}: not a Nav2 route graph, which is GeoJSON with `features`")
    nodes, lines = list[_Feature](), list[_Feature]()
    for index, feature in enumerate(features):
        geometry, properties = _object(feature, "geometry"), _object(feature, "properties")
        properties = _object(properties, "metadata") | properties
        found = f"{path}: features[{index}]", properties, geometry.get("coordinates")
        if geometry.get("type") == "Point":
            nodes.append(found)
        elif geometry.get("type") in ("LineString", "MultiLineString"):
            lines.append(found)
    return nodes, lines


def _object(parent: object, key: str) -> dict[str, Any]:
    """Without the keys that are null, as QGIS writes an empty field."""
    value = parent.get(key) if isinstance(parent, dict) else None
    return {k: v for k, v in value.items() if v is not None} if isinstance(value, dict) else {}


def _edge(where: str, properties: dict[str, Any], indices: dict[float, int]) -> Edge:
    ends = []
    for key in "startid", "endid":
        if key not in properties:
            raise InputError(f"{where}: an edge of a Nav2 route graph needs startid and endid")
        if (number := number_at(f"{where}: {key}", properties[key])) not in indices:
            raise InputError(f"{where}: {key}: no node has the id {quoted(properties[key])}")
        ends.append(indices[number])
    width, limit = (
        size_at(f"{where}: {k}", properties.get(k)) for k in ("width", "abs_speed_limit")
    )
    return Edge(ends[0], ends[1], width, limit)
