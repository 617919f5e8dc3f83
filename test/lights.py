"""Who has passed a light on red, by a run's CSV file. It imports nothing from the product."""

from itertools import accumulate, pairwise
from xml.etree import ElementTree

import numpy as np
import referee
import shapely


def commonroad_lines(path):
    """Each lit stop line as its left end, its right end, and whether it is red at a time."""
    root = ElementTree.parse(path).getroot()
    step = float(root.get("timeStepSize"))
    cycles = {
        light.get("id"): red_times(
            [
                (e.findtext("color"), step * int(e.findtext("duration")))
                for e in light.iter("cycleElement")
            ],
            step * int(light.findtext("cycle/timeOffset", "0")),
        )
        for light in root.findall("trafficLight")
    }
    lines = []
    for lanelet in root.findall("lanelet"):
        if (light := lanelet.find("stopLine/trafficLightRef")) is not None:
            ends = [lanelet.findall(f"{side}Bound/point")[-1] for side in ("left", "right")]
            points = [complex(float(end.findtext("x")), float(end.findtext("y"))) for end in ends]
            lines.append((*points, cycles[light.get("ref")]))
    return lines


def red_times(cycle, offset=0.0):
    ends = list(accumulate(seconds for _, seconds in cycle))
    return lambda time: (
        cycle[np.searchsorted(ends, (time - offset) % ends[-1], "right")][0] == "red"
    )


def crossings(csv, lines, length):
    """For each nose that passes one of the lines, the time and whether that was red."""
    found = []
    for (_, before), (time, after) in pairwise(sorted(referee.read_motion(csv).items())):
        for vehicle in before.keys() & after.keys():
            start, end = (
                complex(x, y) + length / 2 * np.exp(1j * yaw)
                for x, y, yaw, _ in (before[vehicle], after[vehicle])
            )
            for left, right, is_red in lines:
                old, new = (((point - right) / (left - right)) for point in (start, end))
                if old.imag > 0 >= new.imag and 0 <= new.real < 1:
                    found.append((time, is_red(time)))
    return found


def lines_of(road, cycles):
    """For a file without cycles: its lines as they were read, with a test's own cycles."""
    lines = []
    for line in road.stop_lines:
        if line.light in cycles:
            left = shapely.linestrings(road.lanelets[line.lanelet].left)
            ends = sorted(line.ends.tolist(), key=lambda end: left.distance(shapely.Point(end)))
            lines.append((*(complex(*end) for end in ends), cycles[line.light]))
    return lines
