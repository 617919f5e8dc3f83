"""Lights, signs and markings as CommonRoad and Lanelet2 text."""

from itertools import count

from map_files import commonroad, curve, lanelet, lanelet2, local, point, straight

CYCLE = ("green", 100), ("yellow", 30), ("red", 70)
_ids = count(5_000_000)


def refs(tag, *numbers):
    return "".join(f'<{tag} ref="{number}"/>' for number in numbers)


def light(number, cycle=CYCLE, more="", offset=0):
    parts = "".join(
        f"<cycleElement><duration>{steps}</duration><color>{colour}</color></cycleElement>"
        for colour, steps in cycle
    )
    parts += f"<timeOffset>{offset}</timeOffset>"
    return f'<trafficLight id="{number}"><cycle>{parts}</cycle>{more}</trafficLight>'


def sign(number, code):
    part = f"<trafficSignElement><trafficSignID>{code}</trafficSignID></trafficSignElement>"
    return f'<trafficSign id="{number}">{part}</trafficSign>'


def stop_line(x, more="", ys=(-9, 9)):
    return f"<stopLine>{''.join(point(x, y) for y in ys)}{more}</stopLine>"


def marked(text, left="dashed", right="dashed"):
    """A lanelet's text with these markings."""
    for side, marking in (("left", left), ("right", right)):
        end = f"</{side}Bound>"
        text = text.replace(end, f"<lineMarking>{marking}</lineMarking>{end}")
    return text


def fork(more, *elements):
    """Lanelet 1 runs east up to x = 0. Then 2 turns left, 3 goes straight on and 4 turns right."""
    turns = {2: (15 + 15j, 1.57), 4: (15 - 15j, -1.57)}
    return commonroad(
        straight(1, -60, 0, refs("successor", 2, 3, 4) + more),
        straight(3, 0, 40),
        *(lanelet(number, *curve((0j, 0), end, 3.5)) for number, end in turns.items()),
        *elements,
    )


def two_lanes(*markings, length=100):
    """Stretches that run east, with lanelet 10 + k on the right and 20 + k on the left."""
    lanes = []
    for k, marking in enumerate(markings):
        for own, other, side, y in ((10, 20, "Left", 0), (20, 10, "Right", 3.5)):
            links = f'<adjacent{side} ref="{other + k}" drivingDir="same"/>'
            links += refs("successor", own + k + 1) * (k + 1 < len(markings))
            ends = (
                (length[k : k + 2]) if isinstance(length, tuple) else (k * length, (k + 1) * length)
            )
            lanes.append(marked(straight(own + k, *ends, links, y), **{side.lower(): marking}))
    return lanes


def tagged(**tags):
    return "".join(f'<tag k="{k.replace("__", ":")}" v="{v}"/>' for k, v in tags.items())


def way(number, points, node=local, **tags):
    nodes = {next(_ids): position for position in points}
    text = "".join(f'<node id="{n}" {node(*position)}' for n, position in nodes.items())
    return f'{text}<way id="{number}">{refs("nd", *nodes)}{tagged(**tags)}</way>'


def members(kind, **roles):
    return "".join(
        f'<member type="{"relation" if role == "yield_" else kind}" role="{role.rstrip("_")}" '
        f'ref="{number}"/>'
        for role, numbers in roles.items()
        for number in numbers
    )


def regulation(number, subtype, tags="", **roles):
    own = tagged(type="regulatory_element", subtype=subtype) + tags
    return f'<relation id="{number}">{members("way", **roles)}{own}</relation>'


def regulated(lanes, referring, *elements, node=local):
    """`referring` maps lanelets to their regulatory elements."""
    text = lanelet2(lanes, node).replace("</osm>", "".join(elements) + "</osm>")
    for number, rules in referring.items():
        head = f'<relation id="{number}">'
        text = text.replace(head, head + members("relation", regulatory_element=rules))
    return text
