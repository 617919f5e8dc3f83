"""Maps of centre lines as text. A line is its points, each of which may have a name as a third."""

import json
from itertools import pairwise

import yaml


def _graph(lines, one_way):
    vertices = list(dict.fromkeys(point for line in [*lines, *one_way] for point in line))
    edges = [pair for line in [*lines, *one_way] for pair in pairwise(map(vertices.index, line))]
    edges += [(b, a) for line in lines for a, b in pairwise(map(vertices.index, line))]
    return vertices, edges


def rmf_level(*lines, one_way=(), **options):
    vertices, edges = _graph(lines, one_way)
    return {
        "vertices": [[x, y, {"name": "".join(name)}] for x, y, *name in vertices],
        "lanes": [[a, b, dict(options)] for a, b in edges],
    }


def rmf(*lines, **keys):
    return yaml.safe_dump({"building_name": "lab", "levels": {"L1": rmf_level(*lines, **keys)}})


def nav2(*lines, one_way=(), **metadata):
    """Its ids count from 10."""
    vertices, edges = _graph(lines, one_way)
    features = [
        ({"id": 10 + k, "name": "".join(name) or None}, {"type": "Point", "coordinates": [x, y]})
        for k, (x, y, *name) in enumerate(vertices)
    ] + [
        ({"startid": 10 + a, "endid": 10 + b, "metadata": metadata}, {"type": "MultiLineString"})
        for a, b in edges
    ]
    features = [{"type": "Feature", "properties": p, "geometry": g} for p, g in features]
    return json.dumps({"type": "FeatureCollection", "features": features}, indent=1)


def josm(*ways):
    """Each is its line and its tags."""

    def tags(pairs):
        return "".join(f"<tag k='{key}' v='{value}'/>" for key, value in pairs.items())

    points = list(dict.fromkeys(point for line, _ in ways for point in line))
    rows = [
        f"<node id='{-1 - k}' lat='{50 + x / 1e5:.11f}' lon='{6 + y / 1e5:.11f}'>"
        f"{tags(dict.fromkeys(['name'] * len(name), ''.join(name)))}</node>"
        for k, (x, y, *name) in enumerate(points)
    ]
    for k, (line, own) in enumerate(ways):
        nodes = "".join(f"<nd ref='{-1 - points.index(point)}'/>" for point in line)
        rows.append(f"<way id='{-1 - k}'>{nodes}{tags(own)}</way>")
    return "\n".join(["<osm version='0.6' generator='JOSM'>", *rows, "</osm>"])
