"""Writes roads as CommonRoad and Lanelet2 text, for tests and benchmarks of the readers."""

from itertools import count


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


def lanelet2(lanes, node=local):
    """`lanes` maps ids to left bound, right bound and tags. `node` writes a node's position."""
    ids, lines = count(1_000_000), ["<osm>"]
    for number, (left, right, tags) in lanes.items():
        body = ""
        for role, bound in (("left", left), ("right", right)):
            nodes, way = {next(ids): position for position in bound}, next(ids)
            lines += [f'<node id="{n}" {node(*position)}' for n, position in nodes.items()]
            lines += [f'<way id="{way}">' + "".join(f'<nd ref="{n}"/>' for n in nodes) + "</way>"]
            body += f'<member type="way" role="{role}" ref="{way}"/>'
        body += "".join(f'<tag k="{k}" v="{v}"/>' for k, v in {"type": "lanelet", **tags}.items())
        lines.append(f'<relation id="{number}">{body}</relation>')
    return "\n".join([*lines, "</osm>"])


def lanelet2_of(road):
    return lanelet2({number: (own.left, own.right, {}) for number, own in road.lanelets.items()})
