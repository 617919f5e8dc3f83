import json
import random

import numpy as np
import pytest
from recordings import facts, schedule, state

from pdmpc.evaluation.statistics import RunStatistics
from pdmpc.evaluation.timeline import Timeline
from pdmpc_core.messages import Event, Phase, Schedule, Status

MOVING = {1: (0, 0, 0, 0.8), 2: (1, 0, 0, 0.4)}
ONE_STANDS = {1: (0, 0, 0, 0.8), 2: (1, 0, 0, 0)}


def summed(messages, **known):
    statistics = RunStatistics(facts(**known))
    for message in messages:
        (statistics.add_schedule if isinstance(message, Schedule) else statistics.add_state)(
            message
        )
    return statistics.summary()


def test_only_rounds_that_counted_give_levels_in_any_order():
    states = [state(0, MOVING), state(1, MOVING, round=3), state(2, MOVING, round=5)]
    rehearsed, repeated, foreign = schedule(1, 9), schedule(4, 8), schedule(3, 7, run=2)
    for seed in range(20):
        messages, draw = list(states), random.Random(seed)
        for item in (rehearsed, repeated, foreign, schedule(3, 2), schedule(5, 3)):
            messages.insert(draw.randint(0, len(messages)), item)
        assert summed(messages).max_levels == 3


def yielding(number, pairs, overruled, run=1):
    fields = {"yielding": (2,) * pairs, "yielded_to": (1,) * pairs, "overruled": overruled}
    return schedule(number, 2, run)._replace(**fields)


def test_each_round_that_counted_adds_its_overruled_pairs_once_in_any_order():
    states = [state(k, MOVING, round=number) for k, number in enumerate((0, 3, 5, 5))]
    rehearsed, stalled, foreign = yielding(1, 9, 9), yielding(4, 9, 9), yielding(3, 9, 9, run=2)
    counted = yielding(3, 2, 1), yielding(3, 2, 1), yielding(5, 6, 0)
    for seed in range(20):
        messages, draw = list(states), random.Random(seed)
        for item in (rehearsed, stalled, foreign, *counted):
            messages.insert(draw.randint(0, len(messages)), item)
        assert summed(messages).overruled == 1 / 8
    assert "overruled           12.5 %" in str(summed(messages))


@pytest.mark.parametrize(
    ("pairs", "overruled", "share"), [(0, 0, None), (2, -1, None), (2, 3, None), (2, 0, 0)]
)
def test_nobody_overruled_is_told_apart_from_nothing_known(pairs, overruled, share):
    summary = summed([state(0, MOVING), yielding(1, pairs, overruled), state(1, MOVING)])
    assert json.loads(summary.to_json())["overruled"] == share
    assert ("overruled" in str(summary)) == (share is not None)


def test_a_step_waits_for_its_late_schedule():
    timeline = Timeline(facts(), None, lag=1)
    messages = [state(0, MOVING), state(1, MOVING), schedule(1, 2), state(2, MOVING)]
    steps = [step for message in messages for step in timeline.add(message)] + timeline.drain()
    assert [step.levels() for step in steps] == [{}, {1: 1, 2: 2}, {}]
    assert [step.distance for step in steps] == pytest.approx([0.78] * 3)


def test_repeated_foreign_and_malformed_states_change_nothing():
    good = [state(0, MOVING), state(1, MOVING, missed=True), state(2, MOVING, phase=Phase.FINISHED)]
    bad = [
        good[1],
        state(2, ONE_STANDS, run=9),
        state(2, MOVING, motion=np.zeros(7)),
        state(2, MOVING, time=np.nan),
        state(2, MOVING, phase=77),
        state(2, MOVING, {2: 77}),
    ]
    assert summed([*good[:2], *bad, good[2]]) == summed(good)
    assert not summed(good).partial


@pytest.mark.parametrize("steps", [(1, 2, 3), (0, 1, 3), (0, 1, 2)])
def test_a_run_without_its_start_middle_or_end_is_partial(steps):
    assert summed([state(k, MOVING, phase=Phase.FINISHED * (k == 3)) for k in steps]).partial


def test_a_standstill_is_measured_to_the_sample_across_steps():
    stopping = [(1, 0, 0, 0.4)] * 7 + [(1, 0, 0, 0)] * 3
    cars = [MOVING, MOVING | {2: stopping}, ONE_STANDS, MOVING, ONE_STANDS]
    assert summed([state(k, c) for k, c in enumerate(cars)]).longest_standstill == 0.26


def test_paused_parked_and_idle_vehicles_do_not_stand_in_traffic():
    paused = [state(k, ONE_STANDS, phase=Phase.PAUSED) for k in range(9)]
    assert summed([*paused, state(9, ONE_STANDS)]).longest_standstill == 0.2
    parked = summed([state(k, ONE_STANDS, {2: Status.PARKED}) for k in range(9)])
    assert (parked.longest_standstill, parked.mean_speed, parked.arrived) == (0, 0.8, 1)
    idle = summed([state(k, ONE_STANDS) for k in range(9)], idle=[2])
    assert (idle.longest_standstill, idle.mean_speed, idle.arrived) == (0, 0.8, 0)


def test_a_vehicle_that_has_left_the_road_has_arrived():
    summary = summed([state(0, MOVING), state(1, {1: MOVING[1]}, {2: Status.GONE})])
    assert (summary.vehicles, summary.arrived) == (2, 1)


def test_step_times_leave_out_steps_without_a_plan():
    seconds = [-1, *(k / 1000 for k in range(1, 201))]
    summary = summed([state(k, MOVING, step_seconds=s) for k, s in enumerate(seconds)])
    assert summary.step_ms == {"median": 100, "p99": 198, "max": 200}


def test_faults_are_counted_by_kind():
    events = Event("late", 1, ""), Event("late", 2, ""), Event("paused", 0, "", fault=False)
    assert summed([state(0, MOVING, events=events)]).faults == {"late": 2}


def test_a_summary_of_nothing_or_of_nan_is_valid_json():
    assert json.loads(summed([]).to_json())["min_distance"] is None
    blind = state(0, MOVING | {2: (np.nan,) * 4}, tracking_error=np.nan, step_seconds=np.inf)
    assert json.loads(summed([blind]).to_json())["mean_speed"] == 0.8
