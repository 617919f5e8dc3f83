"""A fixed-time program for a junction, timed as SUMO's netconvert does by default."""

from collections.abc import Sequence

from pdmpc_core.maps.junctions import Approach
from pdmpc_core.messages.traffic import Colour
from pdmpc_core.road.lanelets import MODEL_LANE_WIDTH, Road
from pdmpc_core.road.rules import Light

CYCLE = 90.0  # s, shared equally by the phases
SHORTEST_GREEN = 5.0  # s
MODEL_PACE = 3  # times as quick is all on a model road
OPPOSITE = -0.7  # the cosine between two approaches, below which they face each other


def phases(junction: Sequence[Approach]) -> list[list[Approach]]:
    """Approaches share a phase if they face each other or never meet. There are two at least."""
    groups: list[list[int]] = []
    for index, own in enumerate(junction):
        cosines = [own.direction @ other.direction for other in junction]
        fitting = [
            g for g in groups if all(k not in own.rivals or cosines[k] < OPPOSITE for k in g)
        ]
        if fitting:
            min(fitting, key=lambda group: min(cosines[k] for k in group)).append(index)
        else:
            groups.append([index])
    if len(groups) == 1:
        return [[approach] for approach in junction]
    return [[junction[index] for index in group] for group in groups]


def program(
    road: Road, turns: Sequence[Sequence[Approach]], first: int, junction: int
) -> list[Light]:
    """One light for each phase, with ids from `first` on."""
    lanes = [road.lanelets[line.lanelet] for phase in turns for own in phase for line in own.lines]
    pace = MODEL_PACE if road.lane_width < MODEL_LANE_WIDTH else 1
    yellow = _yellow(max(lane.speed_limit or 0.0 for lane in lanes)) / pace
    turn = round(max(CYCLE / pace / len(turns), yellow + SHORTEST_GREEN / pace), 3)
    times = {
        Colour.GREEN: turn - yellow,
        Colour.YELLOW: yellow,
        Colour.RED: turn * (len(turns) - 1),
    }
    cycle = tuple((int(colour), seconds) for colour, seconds in times.items())
    return [Light(first + k, cycle, k * turn, junction) for k in range(len(turns))]


def _yellow(speed: float) -> int:
    """3 s up to 50 km/h, 4 at 60 and 5 at 70. Beyond that it grows with the time to brake."""
    km_h = round(3.6 * speed)
    return max(3, km_h // 10 - 2) if km_h <= 70 else max(5, int(1.8 + speed / 6))
