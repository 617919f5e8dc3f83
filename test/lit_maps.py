"""Traffic over every lit stop line of a public map, with those lines for the referee."""

import lights

from pdmpc_core.maps import load_map
from pdmpc_core.settings import Settings

MAPS = "USA_Peach-4_8_T-1.xml", "lanelet2_mapping_example.osm"
CYCLE = {"green": 17, "yellow": 3, "red": 20}
TOO_NARROW = {43490, 45068}  # no passenger car gets through from these


def lit_traffic(path, rate, rules=True):
    """The settings, and the lines."""
    road = load_map(Settings(map=str(path)))
    before = {after: own.id for own in road.lanelets.values() for after in own.successors}
    demand = []
    for number in dict.fromkeys(x.lanelet for x in road.stop_lines if x.light is not None):
        first = last = number
        for _ in range(3):
            first, last = before.get(first, first), (*road.lanelets[last].successors, last)[0]
        demand += [{"from": first, "to": last, "rate": rate}] * (first not in TOO_NARROW)
    settings = {"map": path, "demand": demand, "routes": "drawn", "recorded_traffic": False}
    settings["traffic_rules"] = rules
    if path.suffix == ".xml":
        return settings, lights.commonroad_lines(path)
    offsets = {light.id: 20 * (k % 2) for k, light in enumerate(road.lights)}
    settings["lights"] = [CYCLE | {"id": n, "offset": at} for n, at in offsets.items() if rules]
    cycles = {n: lights.red_times([*CYCLE.items()], at) for n, at in offsets.items()}
    return settings, lights.lines_of(road, cycles)
