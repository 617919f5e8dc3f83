import itertools
import random

import networkx as nx
import pytest

from pdmpc_coordinator.coordinator import Coordinator
from pdmpc_coordinator.level_limit import AutomaticLimit
from pdmpc_coordinator.right_of_way import RightOfWay, ordered
from pdmpc_coordinator.wishes import acyclic_order, nearest_first
from pdmpc_core.messages import Encounter, Report
from pdmpc_core.scenario import build_scenario
from pdmpc_core.settings import load_settings


def crossing(other, own_time, other_time, own_gap=-1.0, other_gap=-1.0):
    return Encounter(other, True, True, 1.0, own_time, other_time, own_gap, other_gap, 0)


def test_the_vehicle_nearer_to_the_crossing_goes_first():
    assert nearest_first([1, 2], {(1, 2): crossing(2, 1.0, 0.5)}) == [2, 1]


def test_a_vehicle_that_will_rest_on_the_way_goes_first_however_far_it_is():
    assert nearest_first([1, 2], {(1, 2): crossing(2, 0.1, 1.5, own_gap=0.4)}) == [2, 1]


def test_only_the_weakest_wish_of_a_cycle_is_overruled():
    draw = random.Random(1)
    for _ in range(300):
        wishes = nx.DiGraph()
        wishes.add_nodes_from(range(9))
        for pair in itertools.combinations(range(9), 2):
            if draw.random() < 0.4:
                wishes.add_edge(*draw.sample(pair, 2), strength=draw.random())
        order = acyclic_order(
            {v: {u: e["strength"] for u, e in wishes.pred[v].items()} for v in wishes}
        )
        assert sorted(order) == list(range(9))
        for first, second, strength in wishes.edges(data="strength"):
            if order.index(first) > order.index(second):
                stronger = nx.DiGraph(
                    [e[:2] for e in wishes.edges(data="strength") if e[2] >= strength]
                )
                assert nx.has_path(stronger, second, first)


def test_each_vehicle_comes_after_all_that_it_waits_for_and_as_early_as_that_allows():
    draw = random.Random(1)
    for _ in range(300):
        waits = nx.gnp_random_graph(8, draw.uniform(0.05, 0.3), draw, directed=True)
        ranking = draw.sample(range(8), 8)
        places = ordered(ranking, {v: {u: draw.random() for u in waits[v]} for v in waits}).places
        ahead = {v: nx.descendants(waits, v) for v in waits}
        assert sorted(places) == list(range(8))
        assert all(places[u] < places[v] for v in waits for u in ahead[v] if v not in ahead[u])
        assert {u for u in waits if places[u] < places[ranking[0]]} <= ahead[ranking[0]]


def test_a_ring_begins_with_the_vehicle_that_has_the_most_room():
    order = ordered([9, 1, 2, 3], {1: {2: 0.1}, 2: {3: 0.5}, 3: {1: 0.2}, 9: {2: 0.9}})
    assert list(order.places) == [2, 1, 3, 9] and order.rings == [[2, 3, 1]]


def test_it_does_so_where_the_ways_of_a_queue_reach_over_several_vehicles():
    gaps = {1: {2: 0.1, 3: 0.4}, 2: {3: 0.1, 4: 0.4}, 3: {4: 0.1}, 4: {1: 0.6}}
    assert list(ordered([1, 2, 3, 4], gaps).places) == [4, 3, 2, 1]


@pytest.mark.parametrize(
    ("meets", "waited", "pair"), [(True, 0, (1, 3)), (False, 0, (3, 1)), (True, 9, (3, 1))]
)
def test_a_ring_that_turns_does_not_begin_where_a_few_could_close_their_own(meets, waited, pair):
    """Each waits for the next. If 1 got onto the way of 3, they and 2 would lock a crossing."""
    ring = range(1, 7)
    reports = {v: Report(0, 1, 1, v, 0, 0, 0.0, 0, waited, ()) for v in ring}
    meetings = {(v, v % 6 + 1): crossing(v % 6 + 1, 0, 0, 0.9 if v == 1 else 0.5) for v in ring}
    meetings[1, 3] = crossing(3, 0, 0)._replace(meets=meets)
    order = RightOfWay(0.2).settle(ring, reports, meetings)
    assert pair in order.give_way and pair[::-1] not in order.give_way


def test_nobody_takes_the_way_of_one_that_it_may_be_waiting_for_through_an_unheard_vehicle():
    """Vehicle 4 went before 1, and may have got onto its way. Now 3's way has grown up to 2."""

    def settle(step, ranking, gaps, unheard=None):
        reports = {v: Report(0, step, step, v, 0, 0, 0.0, 0, 0.0, ()) for v in ranking}
        meetings = {
            (a, b): Encounter(b, True, True, 0.0, 0.0, 0.0, gap, -1.0, 0, b != unheard)
            for (a, b), gap in gaps.items()
        }
        return right_of_way.settle(ranking, reports, meetings).give_way

    right_of_way, meetings = RightOfWay(0.2), {(1, 4): -1, (3, 4): -1, (2, 1): 0.1, (3, 1): -1}
    assert set(settle(1, [3, 4, 1, 2], meetings)) == {(1, 4), (4, 3), (2, 1), (1, 3)}
    assert {(3, 1), (1, 3)} <= set(settle(2, [3, 1, 2], meetings | {(3, 2): 0.5}, unheard=4))


def test_the_automatic_limit_follows_the_time_that_levels_take():
    automatic, steps = AutomaticLimit(), itertools.count()
    assert automatic.limit(0.16, 20) == 1
    for seconds, expected in (0.019, 8), (0.05, 3), (1.0, 1), (0.001, 20):
        for step in itertools.islice(steps, 30):
            automatic.observe(step, seconds)
        assert automatic.limit(0.16, 20) == expected


@pytest.mark.parametrize(
    ("settings", "steps"),
    [
        ({}, 10),
        ({"planning.turn_after": 3}, 3),
        ({"map": "junction"}, 30),
    ],
)
def test_standing_for_turn_after_ranks_a_vehicle_first(settings, steps):
    scenario = build_scenario(load_settings(None, settings))
    for stood, first in (steps - 0.5, 1), (steps + 0.5, 2):
        waited = {1: 0, 2: stood * scenario.profile.step_time}
        reports = {v: Report(0, 1, 1, v, 0, 0, 0.0, 0, waited[v], ()) for v in waited}
        order = Coordinator(scenario, 1, timed=False)._right_of_way.settle([1, 2], reports, {})
        assert next(iter(order.places)) == first
