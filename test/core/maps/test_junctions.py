"""The rules that the settings put on a road."""

from collections import Counter
from itertools import combinations

import numpy as np
import pytest
from map_files import commonroad, curve, dumbbell, lanelet, roundabout, straight
from overpass_maps import crossing, text_of
from rule_maps import fork, light, marked, refs, sign, two_lanes

from pdmpc_core.errors import InputError
from pdmpc_core.maps import load_map
from pdmpc_core.messages.traffic import Colour
from pdmpc_core.road.rules import Light
from pdmpc_core.settings import Settings, load_settings
from pdmpc_core.settings.traffic import LightEntry

_, GREEN, YELLOW, RED = Colour
RULES = refs("trafficLightRef", 7) + refs("trafficSignRef", 5)
RULED = commonroad(
    marked(straight(1, -50, 50, RULES), left="solid"),
    lanelet(2, *curve((-50j, np.pi / 2), (50j, np.pi / 2), 3.5)),
    light(7),
    sign(5, "205"),
)


def heading(road, line):
    return road.lanelets[line.lanelet].directions[-1]


def test_without_traffic_rules_nothing_is_left(read):
    road = read(RULED, traffic_rules=False, lights=(LightEntry(7, 1, 1),))
    assert not (road.lights or road.stop_lines or road.lanelets[1].left_solid)


@pytest.mark.parametrize("rules", [True, False])
def test_a_rule_for_junctions_replaces_those_of_the_map(read, rules):
    road = read(RULED, junctions="all-way-stop", traffic_rules=rules)
    assert [(x.lanelet, x.light, x.sign) for x in road.stop_lines] == [
        (1, None, "stop"),
        (2, None, "stop"),
    ]
    assert not road.lights and road.lanelets[1].left_solid == rules
    for line in road.stop_lines:  # clear of the other road, and near it
        assert -6 < line.ends.mean(axis=0) @ heading(road, line) < -2.75


def test_the_settings_give_a_light_its_cycle(read):
    road = read(RULED, lights=(LightEntry(7, 20, 30, 0, -4),))
    assert road.lights == (Light(7, ((GREEN, 20), (RED, 30)), -4),)


@pytest.mark.parametrize(
    ("entries", "why"),
    [([(8, 1, 1)], "8 is no light"), ([(7, 1, 1)] * 2, "twice"), ([(7, 0, 0, 0)], "0 s")],
)
def test_a_wrong_entry_is_refused_with_the_maps_ids(read, entries, why):
    with pytest.raises(InputError, match=f"lights: .*{why}.* has the lights 7$"):
        read(RULED, lights=tuple(LightEntry(*entry) for entry in entries))


@pytest.mark.parametrize("rule", ["fixed-time", "actuated"])
def test_opposite_arms_share_a_phase_with_netconverts_timing(rule):
    road = load_map(Settings(map="junction", junctions=rule))
    cycle = (GREEN, 42), (YELLOW, 3), (RED, 45)
    assert road.lights == (Light(1, cycle, 0, 1), Light(2, cycle, 45, 1))
    assert len(road.stop_lines) == 4
    for one, other in combinations(road.stop_lines, 2):
        assert (one.light == other.light) == (heading(road, one) @ heading(road, other) < -0.9)
        own = road.lanelets[one.lanelet]
        assert one.ends.mean(axis=0) == pytest.approx(own.middle[-1]) and len(own.successors) == 3


@pytest.mark.parametrize(("km_h", "yellow"), [(30, 3), (60, 4), (70, 5), (100, 6)])
def test_yellow_is_longer_on_a_quick_road(read, km_h, yellow):
    text = RULED.replace(RULES, f"<speedLimit>{km_h / 3.6}</speedLimit>")
    cycle = read(text, junctions="fixed-time").lights[0].cycle
    assert cycle == ((GREEN, 45 - yellow), (YELLOW, yellow), (RED, 45))


@pytest.mark.parametrize(
    ("name", "phases", "lines"),
    [("lab", {2: 1, 3: 4}, 20), ("grid:2x2", {2: 12}, 80), ("merge", {2: 1}, 2)],
)
def test_the_junctions_of_built_in_maps(name, phases, lines):
    road = load_map(load_settings(None, {"map": name, "junctions": "fixed-time"}))
    assert Counter(Counter(own.junction for own in road.lights).values()) == phases
    assert len(road.stop_lines) == lines
    lengths = {round(sum(seconds for _, seconds in own.cycle)) for own in road.lights}
    assert lengths == {90 if name == "merge" else 30}


def test_each_entry_of_a_roundabout_is_a_junction_that_spares_those_who_leave(read):
    road = read(roundabout(), junctions="fixed-time")
    assert Counter(own.junction for own in road.lights) == dict.fromkeys(range(1, 5), 2)
    on_the_ring = [line for line in road.stop_lines if line.onward]
    assert sorted(line.onward for line in on_the_ring) == [(1,), (11,), (21,), (31,)]


@pytest.mark.parametrize(
    "text",
    [
        fork(""),
        text_of(crossing(5)),
        dumbbell(),
        commonroad(
            *two_lanes("dashed", "dashed", "dashed", length=30),
            lanelet(
                9,
                *curve((30 + 0j, 0), (60 + 3.5j, 0), 3.5),
                refs("predecessor", 10) + refs("successor", 22),
            ),
        ),
    ],
    ids=["fork", "overpass", "two-way lane that parts", "lane change"],
)
def test_what_is_no_junction(read, text):
    road = read(text, junctions="all-way-stop")
    assert not road.stop_lines and "has no junction" in road.warnings[0]


def test_no_line_lies_within_a_wide_junction(read):
    north, split = np.pi / 2, -12j
    ways = {2: (-60j, split), 3: (split, 30j), 4: (split, 16 - 1j), 5: (16 - 1j, 16 + 30j)}
    links = {2: refs("successor", 3, 4), 4: refs("successor", 5)}
    lanes = [
        lanelet(n, *curve((a, north), (b, north), 3.5), links.get(n, ""))
        for n, (a, b) in ways.items()
    ]
    road = read(commonroad(straight(1, -60, 60), *lanes), junctions="all-way-stop")
    assert [line.lanelet for line in road.stop_lines] == [1, 2]


def test_the_lines_that_are_found_are_those_that_a_map_draws(public_map, reference_data):
    name = "USA_Peach-4_8_T-1.xml"
    found = load_map(Settings(map=str(reference_data / "maps" / name), junctions="fixed-time"))
    drawn = {line.lanelet: line.ends for line in public_map(name).stop_lines}
    assert sorted(line.lanelet for line in found.stop_lines) == sorted(drawn)
    for line in found.stop_lines:
        assert line.ends == pytest.approx(drawn[line.lanelet], abs=2.5)


def test_a_town_has_as_many_junctions_as_its_file_lists(reference_data):
    path = reference_data / "maps" / "ARG_Carcarana-4_5_T-1.xml"
    road = load_map(Settings(map=str(path), junctions="actuated"))
    assert road.lights[-1].junction == path.read_text().count("<intersection ")


def test_lanelets_that_change_lanes_make_no_junction_and_evade_no_line(reference_data):
    path = reference_data / "maps" / "cpm_lab_2018b_two_problems.xml"
    road = load_map(Settings(map=str(path), junctions="fixed-time"))
    assert road.lights[-1].junction == 5
    ruled = {line.lanelet for line in road.stop_lines}
    into_the_crossing = [x.id for x in road.lanelets.values() if {33, 42} & set(x.successors)]
    assert len(into_the_crossing) == 4 and ruled.issuperset(into_the_crossing)
