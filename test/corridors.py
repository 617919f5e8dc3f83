"""Small maps of one-lane corridors that are used both ways."""

import yaml

ROBOTS = {"vehicle": {"profile": "turtlebot"}}
# A corridor with a bay in its middle, and a ring with two dead ends.
BAY = {"west": (0, 0), "fork": (2, 0), "east": (4, 0), "bay": (2, 1.5)}, ["01", "12", "13"]
RING = (
    {"a": (0, 0), "b": (2.5, 0), "c": (2.5, 2), "d": (0, 2), "e": (4, 0), "f": (-1.5, 2)},
    ["01", "12", "23", "30", "14", "35"],
)


def corridors(folder, places, lanes):
    vertices = [[x, y, {"name": name}] for name, (x, y) in places.items()]
    both = [[int(a), int(b), {}] for lane in lanes for a, b in (lane, lane[::-1])]
    path = folder / "graph.yaml"
    path.write_text(yaml.safe_dump({"levels": {"L1": {"vertices": vertices, "lanes": both}}}))
    return {"map": str(path), "lane_width": 0.5, **ROBOTS}
