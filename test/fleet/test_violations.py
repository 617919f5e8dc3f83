"""The judge of traffic rules, on motion that is made up."""

import pickle
from dataclasses import replace

import numpy as np
import pytest
from benchmark_files import goal, problem, rectangle
from map_files import commonroad, curve, lanelet, straight
from overpass_maps import lane, text_of
from recordings import state
from rule_maps import fork, light, marked, refs, regulated, regulation, sign, stop_line, two_lanes

import pdmpc
from pdmpc.evaluation.facts import Facts
from pdmpc.evaluation.statistics import RunStatistics
from pdmpc_core.maps import load_map
from pdmpc_core.messages import Status
from pdmpc_core.messages.traffic import Colour, Signal
from pdmpc_core.road.rules import StopLine
from pdmpc_core.settings import Settings

_, GREEN, YELLOW, RED = Colour
FACTS = Facts(4.0, 1.8, 0.2, 14.0, [1], [], [])
LIT = refs("trafficLightRef", 7)
STOP = refs("trafficSignRef", 5)


@pytest.fixture
def read(tmp_path):
    def from_text(text):
        (tmp_path / "map").write_text(text)
        return load_map(Settings(map=str(tmp_path / "map")))

    return from_text


def driving(*points, speed=10.0):
    """Samples along these points."""
    line = np.array(points, dtype=float) @ (1, 1j)
    along = np.r_[0, np.abs(np.diff(line)).cumsum()]
    places = np.interp(np.arange(0, along[-1], 0.02 * speed), along, line)
    yaws = np.angle(np.gradient(places))
    return np.c_[places.real, places.imag, yaws, np.full(len(places), speed)]


def states(samples, colours=(), first=0):
    """`colours` are of light 7, each with the time at which it begins."""
    for k in range(1 + (len(samples) - 1) // 10):
        time = 0.2 * (first + k)
        shown = [Signal(7, c, time - since, 0, 0, 0) for since, c in colours if since <= time]
        own = samples[max(0, 10 * k - 9) : 10 * k + 1]
        yield state(first + k, {1: own}, signals=tuple(s for s in shown[-1:] if s.colour))


def judged(road, all_states, facts=FACTS):
    statistics = RunStatistics(facts, road)
    for each in all_states:
        statistics.add_state(each)
    statistics = pickle.loads(pickle.dumps(statistics))  # as a monitor that is restarted
    texts = [event.text for _, event in statistics.news().events if event.kind == "violation"]
    assert statistics.summary().violations == len(texts)
    return texts


EAST = driving((-23.1, 0), (30, 0))  # its nose is at x = 0 after 2.11 s, within a step


@pytest.mark.parametrize(
    ("colours", "count"),
    [
        ([(0, RED)], 1),
        ([(0, GREEN)], 0),
        ([(0, YELLOW)], 0),
        ([], 0),
        ([(0, YELLOW), (2.105, RED)], 1),
        ([(0, YELLOW), (2.115, RED)], 0),
        ([(0, RED), (2.105, GREEN)], 0),
        ([(0, RED), (2.115, GREEN)], 1),
    ],
)
def test_the_colour_counts_at_the_moment_of_the_nose(read, colours, count):
    texts = judged(read(fork(LIT, light(7))), states(EAST, colours))
    assert (
        texts == ["vehicle 1 passes light 7 on red on lanelet 1 at (0.00, 0.00), at 2.11 s"] * count
    )


@pytest.mark.parametrize(
    "points",
    [[(20, 0), (-20, 0)], [(-20, 3.5), (20, 3.5)], [(-3, -15), (3, 15)], [(-20, 0), (-2, 0)]],
    ids=["oncoming", "beside it", "across it", "up to it"],
)
def test_a_line_is_only_for_those_who_pass_it_in_its_direction(read, points):
    assert not judged(read(fork(LIT, light(7))), states(driving(*points), [(0, RED)]))


@pytest.mark.parametrize("taken", [2, 3, 4])
@pytest.mark.parametrize("x", [-20, 0, 2], ids=["before the fork", "at it", "after it"])
def test_a_light_for_one_turn_binds_those_who_take_it(read, x, taken):
    road = read(fork(stop_line(x, LIT), light(7, more="<direction>left</direction>")))
    samples = driving((-40, 0), *road.lanelets[taken].centre)
    assert len(judged(road, states(samples, [(0, RED)]))) == (taken == 2)


@pytest.mark.parametrize("taken", [1, 2])
def test_a_line_where_lanes_merge_binds_those_of_its_own(read, taken):
    ramp = lanelet(2, *curve((-15 - 15j, 1.57), (0j, 0), 3.5), refs("successor", 3) + LIT)
    road = read(
        commonroad(straight(1, -40, 0, refs("successor", 3)), ramp, straight(3, 0, 40), light(7))
    )
    samples = driving(*road.lanelets[taken].centre, (30, 0))
    assert len(judged(road, states(samples, [(0, RED)]))) == (taken == 2)


@pytest.mark.parametrize(("height", "count"), [(0.0, 2), (5.0, 0)])
def test_the_rules_of_a_road_below_do_not_count(read, height, count):
    road = read(
        text_of({1: lane((-60, 0, 0), (60, 0, 0)), 2: lane((-60, 0, 5), (60, 0, 5), width=12)})
    )
    lanelets = {**road.lanelets, 1: replace(road.lanelets[1], left_solid=True)}
    road = replace(
        road, lanelets=lanelets, stop_lines=(StopLine(1, np.array([[0, -2], [0, 2]]), 7),)
    )
    samples, facts = (
        driving((-20, 0), (10, 0), (30, 2.2)),
        replace(FACTS, start_heights=[(1, height)]),
    )
    assert len(judged(road, states(samples, [(0, RED)]), facts)) == count


def halting(x, speed=0.0):
    """As EAST, but its nose stays at x for a while."""
    k = int(np.searchsorted(EAST[:, 0], x - 2))
    return np.vstack([EAST[:k], np.tile([*EAST[k - 1, :3], speed], (3, 1)), EAST[k:]])


@pytest.mark.parametrize(
    ("samples", "count"),
    [
        (EAST, 1),
        (halting(-0.3), 0),
        (halting(-4), 0),
        (halting(-6), 1),
        (halting(0.5), 1),
        (halting(-1, 0.2), 1),
    ],
    ids=["never", "at it", "a length before", "second in line", "beyond", "rolling"],
)
def test_a_stop_sign_asks_for_a_stand_just_before_its_line(read, samples, count):
    texts = judged(read(fork(STOP, sign(5, "206"))), states(samples))
    assert ["stop sign" in text for text in texts] == [True] * count


def test_a_sign_holds_only_while_its_light_is_off_and_give_way_asks_no_stand(read):
    road = read(fork(STOP + LIT, sign(5, "206"), light(7)))
    assert judged(road, states(EAST)) and not judged(road, states(EAST, [(0, GREEN)]))
    assert not judged(read(fork(STOP, sign(5, "205"))), states(EAST))


def test_an_id_that_is_used_again_starts_afresh(read):
    road = read(fork(STOP, sign(5, "206")))
    stands = [state(0, {1: (-2.5, 0, 0, 0)}), state(1, {1: (-2.5, 0, 0, 0)}, {1: Status.GONE})]
    assert len(judged(road, [*stands, *states(driving((-2.4, 0), (9, 0)), first=2)])) == 1
    assert not judged(road, [*stands, *states(driving((-1.5, 0), (9, 0)), first=2)])


def test_motion_that_is_missing_convicts_nobody(read):
    kept = [each for each in states(halting(-4)) if each.step != 9]
    assert not judged(read(fork(STOP, sign(5, "206"))), kept)


@pytest.mark.parametrize(
    ("marking", "ys", "count"),
    [
        ("solid", (0, 3.5), 1),
        ("solid", (3.5, 0), 1),
        ("solid", (0, 1.7), 0),
        ("dashed", (0, 3.5), 0),
        ("solid_dashed", (0, 3.5), 0),
        ("solid_dashed", (3.5, 0), 1),
    ],
)
def test_the_centre_may_not_cross_a_solid_marking(read, marking, ys, count):
    samples = driving((10, ys[0]), (50, ys[1]), (60, ys[1]))
    texts = judged(read(commonroad(*two_lanes(marking))), states(samples))
    assert ["solid marking" in text and "(30.00, 1.75)" in text for text in texts] == [True] * count


def test_a_marking_does_not_count_within_another_lane(read):
    road = read(marked(fork(""), "solid", "solid"))
    for taken in (2, 3, 4):
        assert not judged(road, states(driving((-9, 0), *road.lanelets[taken].centre)))


def test_nor_does_it_for_one_who_crosses_on_the_line_between_two_lanes(read):
    north = lanelet(1, *curve((50 - 30j, np.pi / 2), (50 + 30j, np.pi / 2), 3.5))
    road = read(commonroad(*two_lanes("dashed"), marked(north, "solid", "solid")))
    assert not judged(road, states(driving((30, 1.75), (70, 1.75))))
    assert judged(road, states(driving((30, 15), (70, 15))))


def test_a_problem_lists_its_violations_beside_the_verdict_and_so_does_its_bag(tmp_path):
    task = problem(goal(rectangle(10, 2, at=(80, 3.5))))
    (tmp_path / "map.xml").write_text(commonroad(*two_lanes("solid", "solid"), task))
    summary = pdmpc.simulate(map=tmp_path / "map.xml", duration=10, record=tmp_path / "bag")
    [result] = summary.problems
    assert result.solved and summary.violations == len(result.violations) == 1
    assert "(it crosses a solid marking on lanelet 10" in str(summary)
    assert pdmpc.load_bag(tmp_path / "bag").summary == summary and summary.exit_status == 0


def test_a_run_names_the_lights_that_have_no_cycle(tmp_path, command):
    lanes = {1: ([(0, 3.5), (90, 3.5)], [(0, 0), (90, 0)], {})}
    (tmp_path / "a.osm").write_text(regulated(lanes, {1: [7]}, regulation(7, "traffic_light")))
    words = "simulate", "--map", tmp_path / "a.osm", "--vehicles", 1, "--duration", 0.5
    assert command(*words)[2].count("no cycle for light 7, so those junctions are unsig") == 1
    assert "no cycle" not in command(*words, "--set", "lights=[{id: 7, green: 5, red: 5}]")[2]
