"""Maps that are drawn as centre lines, and shaped into lanes for the vehicles of a run."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import shapely

from pdmpc_core.errors import InputError
from pdmpc_core.geometry.shapes import polygons
from pdmpc_core.maps.bounds import MAX_LANELETS, SAME_POINT
from pdmpc_core.maps.lines.builder import Builder
from pdmpc_core.maps.lines.graph import Graph, shown
from pdmpc_core.maps.lines.junctions import MOST_ARMS, Junctions
from pdmpc_core.maps.lines.needs import Needs, needs_of
from pdmpc_core.maps.lines.strands import strands_of
from pdmpc_core.road.lanelets import Road
from pdmpc_core.settings import Settings
from pdmpc_core.text import quoted

NEAR = 0.1  # lane widths within which two vertices are meant to be one


def road_along(path: Path, graph: Graph, settings: Settings) -> Road:
    """In the file's units, but for what the vehicles need once `map_scale` is applied."""
    scale, edges = settings.map_scale or 1, graph.edges
    if not edges:
        raise InputError(f"{path}: holds no lanes")
    if len(edges) > MAX_LANELETS:
        raise InputError(f"{path}: more than {MAX_LANELETS} edges")
    if settings.lane_width:
        edges = [edge._replace(width=settings.lane_width / scale) for edge in edges]
    width = float(np.median([edge.width or graph.usual_width for edge in edges]))
    needs = Needs(*(size / scale for size in needs_of(settings, scale * width)))
    if width <= needs.width:
        raise InputError(
            f"lane_width: the lanes of {path.name} are {scale * width:g} m wide, and vehicles "
            f"{scale * needs.width:g} m; set it to {2 * scale * needs.width:g}, for example"
        )
    edges = [edge._replace(width=edge.width or graph.usual_width) for edge in edges]
    used = np.array([graph.vertices[end] for edge in edges for end in edge[:2]])
    if (extent := max(np.ptp(used.real), np.ptp(used.imag))) < max(width, needs.length):
        raise InputError(
            f"{path}: its lines span {scale * extent:.3g} m, too little for a lane of "
            f"{scale * width:g} m; coordinates are read as metres (see map_scale and lane_width)"
        )
    strands = strands_of(graph.vertices, edges, NEAR * width)
    junctions = Junctions(strands, np.array([graph.vertices[k] for _, k in graph.names]), needs)
    _check(path, junctions)
    builder = Builder(strands, junctions, needs)
    road = Road(path.absolute().name, builder.lanelets())
    places, remarks = _places(graph, road)
    return replace(
        road,
        warnings=(*graph.warnings, *remarks, *builder.warnings()),
        names={name: builder.dead_ends[x] for name, x in places.items() if x in builder.dead_ends},
        places={name: (point.real, point.imag) for name, point in places.items()},
    )


def _check(path: Path, junctions: Junctions) -> None:
    if not junctions.lanes:
        raise InputError(f"{path}: holds no lanes that are longer than wide; see lane_width")
    for vertex, arms in junctions.arms.items():
        if len(arms) > MOST_ARMS:
            raise InputError(f"{path}: more than {MOST_ARMS} lanes meet at {shown(vertex)}")
    if len(junctions.lanes) + len(junctions.turns) > MAX_LANELETS:
        raise InputError(f"{path}: more than {MAX_LANELETS} lanelets")


def _places(graph: Graph, road: Road) -> tuple[dict[str, complex], list[str]]:
    """Those on the road, and warnings."""
    lanes = shapely.STRtree(polygons([lanelet.outline for lanelet in road.lanelets.values()]))
    places, remarks = dict[str, complex](), []
    for name, vertex in graph.names:
        point = graph.vertices[vertex]
        if not lanes.query(shapely.Point(point.real, point.imag), "dwithin", SAME_POINT).size:
            remarks.append(f"the place {quoted(name)} is on no lane, and is left out")
        elif places.setdefault(name, point) != point:
            remarks.append(f"two places are called {quoted(name)}; it means {shown(places[name])}")
    return dict(sorted(places.items())), remarks
