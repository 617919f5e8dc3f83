from itertools import combinations

import numpy as np
import pytest
import referee
from recordings import facts, state

from pdmpc.evaluation.judge import Judge, Touch
from pdmpc.evaluation.motion import MotionCsv, motion_of
from pdmpc_core.maps import load_map
from pdmpc_core.messages import FIRST_ADDED, Obstacle
from pdmpc_core.settings import Settings

HERE, FAR = (0, 0, 0, 0), (5, 0, 0, 0)


def judged(states, ask_each_step=False, **known):
    judge, touches, distances = Judge(facts(**known)), [], {}
    for item in states:
        judge.add(motion_of(item), item.obstacles)
        if ask_each_step or item is states[-1]:
            verdict = judge.verdict()
            touches += verdict.touches
            distances |= verdict.distances
    return touches, distances


def car(number, x):
    return Obstacle(number, x, 0.0, 0.0, 0.0, 0.22, 0.1)


@pytest.mark.parametrize(("spread", "origin"), [(0.8, 0), (4, 0), (300, 0), (1, 5e6)])
def test_verdicts_equal_shapely_on_scattered_cars(spread, origin):
    random = np.random.default_rng(1)
    low, high = (origin, origin, -7, 0), (origin + spread, origin + spread, 7, 1)
    poses = random.uniform(low, high, (40, 6, 10, 4))
    states = [state(k, dict(enumerate(cars, 1))) for k, cars in enumerate(poses, 1)]
    touches, distances = judged(states, fleet=range(1, 7))

    expected, before, gaps = [], set(), []
    for sample, cars in enumerate(poses.transpose(0, 2, 1, 3).reshape(-1, 6, 4), 1):
        pairs = combinations(enumerate(referee.bodies(cars, 0.22, 0.1), 1), 2)
        apart = {(i, j): a.distance(b) for (i, a), (j, b) in pairs}
        now = {pair for pair, gap in apart.items() if gap == 0}
        expected += [Touch(sample, i, "fleet", j) for i, j in sorted(now - before)]
        before = now
        gaps.append(min(apart.values()))
    assert touches == expected
    smallest = np.reshape(gaps, (-1, 10)).min(axis=1)
    assert [distances[10 * k] for k in range(1, 41)] == pytest.approx(smallest, abs=1e-8)


def test_cars_that_cross_with_no_corner_inside_collide():
    touches, distances = judged([state(0, {1: HERE, 2: (0, 0, np.pi / 2, 0)})])
    assert (touches, distances) == ([Touch(0, 1, "fleet", 2)], {0: 0})


def test_a_touch_between_two_ticks_is_seen():
    passing = [FAR] * 3 + [(0.2, 0, 0, 0)] + [FAR] * 6
    assert judged([state(1, {1: HERE, 2: passing})])[0] == [Touch(4, 1, "fleet", 2)]


@pytest.mark.parametrize("ask_each_step", [False, True])
def test_a_long_contact_counts_once_and_a_new_one_again(ask_each_step):
    states = [state(k, {1: HERE, 2: FAR if k == 400 else HERE}) for k in range(402)]
    assert [touch.sample for touch in judged(states, ask_each_step)[0]] == [0, 4001]


def test_an_obstacle_that_a_command_moves_touches_nothing_on_the_way():
    states = [state(k, {1: HERE}, obstacles=(car(FIRST_ADDED, x),)) for k, x in enumerate((-1, 1))]
    assert judged(states, fleet=[1])[0] == []


def test_traffic_that_passes_through_within_a_step_is_a_contact():
    cars = {1: HERE, 2: FAR}
    states = [state(k, cars, obstacles=(car(-7, x), car(-8, x))) for k, x in enumerate((-1, 1))]
    touches, distances = judged(states)
    assert touches == [Touch(4, 1, "traffic", -8), Touch(4, 1, "traffic", -7)]
    assert distances[10] == pytest.approx(4.78)


def test_an_adrift_car_is_still_fleet_and_does_not_hit_itself():
    adrift = (car(2, 0.1),)
    assert judged([state(0, {1: HERE}, obstacles=adrift)])[0] == [Touch(0, 1, "fleet", 2)]
    assert judged([state(0, {1: FAR, 2: HERE}, obstacles=adrift)])[0] == []


def test_a_car_inside_a_static_obstacle_is_one_contact():
    box = [[-1, -1], [1, -1], [1, 1], [-1, 1]]
    states = [state(k, {1: FAR, 2: HERE}) for k in range(3)]
    assert judged(states, obstacles=[box])[0] == [Touch(0, 2, "obstacle", 1)]


def test_lone_absent_and_unmeasured_cars_have_no_distance():
    states = [state(0, {1: HERE}), state(1, {}), state(2, {1: HERE, 2: (np.nan,) * 4})]
    assert judged(states, ask_each_step=True) == ([], {})


def left_the_road(states):
    judge = Judge(facts(), load_map(Settings()))
    for item in states:
        judge.add(motion_of(item), ())
    return [(t.sample, t.vehicle) for t in judge.verdict().touches if t.kind == "road"]


def test_leaving_the_road_agrees_with_the_referee(tmp_path):
    random = np.random.default_rng(2)
    wander = np.cumsum(random.normal(0, (0.002, 0.004, 0.03, 0), (30, 10, 4)).reshape(-1, 4), 0)
    path = (2.2, 3.86, 0, 0) + 0.04 * np.sin(wander * 20)
    path[:, 1] += 0.06 * np.sin(np.arange(300) / 9)
    states = [state(k + 1, {1: samples}) for k, samples in enumerate(path.reshape(30, 10, 4))]
    csv = MotionCsv(tmp_path / "run.csv")
    for item in states:
        csv.write(motion_of(item))
    csv.close()
    off = {round(time / 0.02) for time, _ in referee.off_road(csv.path, load_map(Settings()))}
    expected = [(sample, 1) for sample in sorted(off) if sample - 1 not in off]
    assert left_the_road(states) == expected and len(expected) > 2


def test_a_start_off_the_map_is_not_leaving_the_road():
    on, off = (2.2, 3.86, 0, 0), (2.2, 4.5, 0, 0)
    assert left_the_road([state(k, {1: at}) for k, at in enumerate([off, off, on, off])]) == [
        (21, 1)
    ]
