"""Writes roads as CommonRoad and Lanelet2 text, for tests and benchmarks of the readers."""

from itertools import count, pairwise

import numpy as np


def point(x, y):
    return f"<point><x>{x:.6f}</x><y>{y:.6f}</y></point>"


def lanelet(number, left, right, more=""):
    left, right = ("".join(point(*p) for p in bound) for bound in (left, right))
    bounds = f"<leftBound>{left}</leftBound><rightBound>{right}</rightBound>"
    return f'<lanelet id="{number}">{bounds}{more}</lanelet>'


def straight(number, begin, end, more="", y=0.0):
    """A lane 3.5 m wide that runs east."""
    left, right = ([(begin, y + side), (end, y + side)] for side in (1.75, -1.75))
    return lanelet(number, left, right, more)


def commonroad(*elements):
    root = '<commonRoad commonRoadVersion="2020a" timeStepSize="0.1">'
    return "\n".join([root, *elements, "</commonRoad>"])


def commonroad_of(road):
    def links(own):
        beside = {"Left": own.left_neighbour, "Right": own.right_neighbour}
        return "".join(
            [f'<successor ref="{other}"/>' for other in own.successors]
            + [f'<adjacent{side} ref="{n}" drivingDir="same"/>' for side, n in beside.items() if n]
        )

    return commonroad(*(lanelet(n, a.left, a.right, links(a)) for n, a in road.lanelets.items()))


def local(x, y):
    return f'lat="" lon=""><tag k="local_x" v="{x}"/><tag k="local_y" v="{y}"/></node>'


def lanelet2(lanes, node=local, centres=()):
    """`lanes` maps ids to left bound, right bound and tags, and `centres` some to a centre line.

    `node` writes a node's position.
    """
    ids, lines = count(1_000_000), ["<osm>"]
    for number, (left, right, tags) in lanes.items():
        body = ""
        drawn = [("centerline", centres[number])] if number in centres else []
        for role, bound in (("left", left), ("right", right), *drawn):
            nodes, way = {next(ids): position for position in bound}, next(ids)
            lines += [f'<node id="{n}" {node(*position)}' for n, position in nodes.items()]
            lines += [f'<way id="{way}">' + "".join(f'<nd ref="{n}"/>' for n in nodes) + "</way>"]
            body += f'<member type="way" role="{role}" ref="{way}"/>'
        body += "".join(f'<tag k="{k}" v="{v}"/>' for k, v in {"type": "lanelet", **tags}.items())
        lines.append(f'<relation id="{number}">{body}</relation>')
    return "\n".join([*lines, "</osm>"])


def lanelet2_of(road):
    return lanelet2({number: (own.left, own.right, {}) for number, own in road.lanelets.items()})


def curve(start, end, width=3.8):
    """The bounds of a lane that leads smoothly from one pose (position, heading) to another."""
    (a, u), (b, v), t = start, end, np.linspace(0, 1, 25)
    u, v = (abs(b - a) / np.cos((v - u) / 4) ** 2 * np.exp(1j * angle) for angle in (u, v))
    middle = a + u * t + (3 * (b - a) - 2 * u - v) * t**2 + (2 * (a - b) + u + v) * t**3
    ahead = u + 2 * (3 * (b - a) - 2 * u - v) * t + 3 * (2 * (a - b) + u + v) * t**2
    sides = (middle + side * width / 2 * ahead / abs(ahead) for side in (1j, -1j))
    return [np.column_stack([side.real, side.imag]).tolist() for side in sides]


def roundabout(radius=15, arm=130):
    """Lanelet2 text. Each of the four arms ends in a loop that leads back."""
    fork, lanes = 0.55, []  # rad from an arm's axis to where it leaves and joins the ring
    for axis in np.arange(4) * np.pi / 2:
        leaves, joins, next_leaves = (
            (radius * np.exp(1j * (axis + angle)), axis + angle + np.pi / 2)
            for angle in (-fork, fork, np.pi / 2 - fork)
        )
        out = [(radius + 14 - 2.5j, 0), (arm - 2.5j, 0), (arm + 50 - 20j, 0)]
        back = [(place.conjugate(), np.pi) for place, _ in reversed(out)]
        petal = [(p * np.exp(1j * axis), axis + a) for p, a in (*out, (arm + 70, np.pi / 2), *back)]
        lanes += [(leaves, joins), (joins, next_leaves), *pairwise([leaves, *petal, joins])]
    return lanelet2({n: (*curve(*ends), {}) for n, ends in enumerate(lanes, 1)})


DUMBBELL_ROUTE = [1, *range(2, 10), -1, *range(10, 18)]


def dumbbell(length=40):
    """Lanelet2 text. A two-way lane that is too narrow for two, with a loop at each end."""
    half = length / 2
    lanes = [(*curve((-half + 0j, 0), (half + 0j, 0)), {"one_way": "no"})]
    out = [(half + 0j, 0), (half + 25 - 4j, 0), (half + 80 - 4j, 0), (half + 130 - 20j, 0)]
    back = [(place.conjugate(), np.pi) for place, _ in reversed(out)]
    for axis in 0, np.pi:
        loop = [
            (p * np.exp(1j * axis), axis + a) for p, a in (*out, (half + 150, np.pi / 2), *back)
        ]
        lanes += [(*curve(*ends), {}) for ends in pairwise(loop)]
    return lanelet2(dict(enumerate(lanes, 1)))
