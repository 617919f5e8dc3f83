"""What a vehicle keeps off where lanelets are closed: their centre lines, as if those were walls.

Lanelets overlap where they fork and cross, and that ground stays open to those who go another way.
"""

import shapely

from pdmpc_core.caching import cached_in_first_argument
from pdmpc_core.geometry.convex import Polygons
from pdmpc_core.geometry.shapes import segments
from pdmpc_core.road.corridor import Corridors
from pdmpc_core.scenario import Scenario
from pdmpc_planner.agents import Agent

ROOM = 0.9  # lane widths to either side of an open lanelet's centre line


def barriers(scenario: Scenario, own: Agent, closed: tuple[int, ...]) -> list[Polygons]:
    """A vehicle whose plan leads onto closed lanelets already may drive through them."""
    lines, route = _lines(scenario.corridors, closed), scenario.route(own.plan.route)
    chosen = {number: apart for number, (_, apart) in lines.items()}
    station, length = route.lap_station(own.plan.station), scenario.profile.length
    laps = (0.0, route.length) if route.loop else (0.0,)
    until, leaving = min(station + scenario.look_ahead, route.goal), False
    for lap in laps if not own.plan.off_route else ():
        for number, (begin, end) in zip(route.itinerary.lanelets, route.spans + lap, strict=True):
            if begin < until and end > station - length:
                whole = lines[number][0] if number in lines else None
                leaving = whole is not None and (leaving or own.occupancy.overlaps(whole))
                if whole is not None:
                    chosen[number] = Polygons() if leaving else whole
    return [line for line in chosen.values() if not own.occupancy.overlaps(line)]


@cached_in_first_argument(maxsize=8)
def _lines(corridors: Corridors, closed: tuple[int, ...]) -> dict[int, tuple[Polygons, Polygons]]:
    """Each centre line as a whole, and what of it lies apart from the open lanelets."""
    lines = {}
    for number in corridors.road.lanelets.keys() & closed:
        lanelet = corridors.road.lanelets[number]
        line = shapely.simplify(shapely.linestrings(lanelet.centre), corridors.gap)
        open_ground = [
            shapely.buffer(shapely.linestrings(other.centre), ROOM * other.width)
            for other in corridors.near(line, lanelet.width)
            if other.id not in closed
        ]
        lines[number] = (
            segments(line),
            segments(line - shapely.union_all([shapely.Polygon(), *open_ground])),
        )
    return lines
