"""The motion that was driven for a map's planning problems, in CommonRoad's solution format."""

import math
from collections.abc import Sequence
from xml.etree import ElementTree

import numpy as np

from pdmpc.evaluation.problems import Attempt
from pdmpc_core.road.problems import Benchmark

# The kinematic single-track model of type 2, a BMW 320i of 4.508 by 1.61 m, is the nearest to
# the passenger car. Its position is the centre of the body, as ours is.
VEHICLE = "KS2"
WHEELBASE = 2.579  # m
MAX_STEERING = 1.066  # rad
COST_FUNCTION = "SM1"  # the format demands one; no planner here minimizes it
ROLLING = 0.05  # m/s; slower motion tells nothing of the steering

_FIELDS = ("x", "y", "orientation", "velocity", "steeringAngle")


def solution_of(benchmark: Benchmark, attempts: Sequence[Attempt]) -> bytes:
    """Each attempt must have a state."""
    vehicles, costs = (
        f"[{','.join([name] * len(attempts))}]" if len(attempts) > 1 else name
        for name in (VEHICLE, COST_FUNCTION)
    )
    scenario = (part.replace(":", "_") for part in (benchmark.id, benchmark.version))
    name = ":".join([vehicles, costs, *scenario])
    root = ElementTree.Element("CommonRoadSolution", benchmark_id=name)
    for attempt in attempts:
        number = str(attempt.problem.id)
        trajectory = ElementTree.SubElement(root, "ksTrajectory", planningProblem=number)
        for step, row in enumerate(_states(attempt), attempt.first_step):
            state = ElementTree.SubElement(trajectory, "ksState")
            for tag, value in zip(_FIELDS, row, strict=True):
                ElementTree.SubElement(state, tag).text = repr(round(value, 9) + 0.0)
            ElementTree.SubElement(state, "time").text = str(step)
    ElementTree.indent(root)
    return bytes(ElementTree.tostring(root, encoding="utf-8", xml_declaration=True)) + b"\n"


def _states(attempt: Attempt) -> list[list[float]]:
    x, y, yaw, speed = np.array(attempt.states).T
    # CommonRoad compares the first heading as a plain number, and takes none beyond a full turn.
    yaw = np.unwrap([attempt.problem.start[2], *yaw])[1:]
    rate = np.gradient(yaw, attempt.step_time) if len(yaw) > 1 else np.zeros(1)
    rolling = np.flatnonzero(np.abs(speed) > ROLLING)
    steering = np.zeros(len(yaw))
    if rolling.size:
        angles = np.arctan(WHEELBASE * rate[rolling] / speed[rolling])
        steering = np.interp(np.arange(len(yaw)), rolling, angles).clip(-MAX_STEERING, MAX_STEERING)
    rows: list[list[float]]
    rows = np.column_stack([x, y, np.fmod(yaw, math.tau), speed, steering]).tolist()
    return rows
