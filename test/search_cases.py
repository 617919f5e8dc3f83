"""The reference search problems, posed on the reference's own polygons."""

import json

import numpy as np

from pdmpc_core.geometry.convex import Polygons
from pdmpc_core.geometry.shapes import hull, outline_of
from pdmpc_core.vehicle.automaton import Automaton
from pdmpc_core.vehicle.profile import LAB_CAR
from pdmpc_planner.search.problem import Problem


def load_cases(folder):
    """The automaton, and each case with its problem."""
    automaton = Automaton(LAB_CAR)
    outlines = automaton.occupancy_polygons.outlines()
    for maneuver in json.loads((folder / "reference/automaton.json").read_text())["maneuvers"]:
        index = automaton.maneuver[maneuver["from"] - 1, maneuver["to"] - 1]
        outlines[index] = outline_of(hull(np.array(maneuver["polygon_inflated"])))
    automaton.occupancy_polygons = Polygons(outlines)
    cases = json.loads((folder / "reference/search_cases.json").read_text())["cases"]
    return automaton, [(case, _problem(case)) for case in cases]


def _problem(case):
    return Problem(
        tuple(case["start_pose"]),
        case["start_trim"] - 1,
        [tuple(point) for point in case["reference_points"]],
        obstacles=[Polygons(map(np.array, case["static_obstacles"]))],
    )
