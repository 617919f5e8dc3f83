import itertools
import random

import networkx as nx

from pdmpc_coordinator.deadlock import waiting_cycles, who_shunts
from pdmpc_coordinator.level_limit import AutomaticLimit
from pdmpc_coordinator.right_of_way import acyclic_order, right_of_way
from pdmpc_core.messages import Encounter


def crossing(other, own_time, other_time, own_gap=-1.0, other_gap=-1.0):
    return Encounter(other, True, True, 1.0, own_time, other_time, own_gap, other_gap, 0)


def test_the_vehicle_nearer_to_the_crossing_goes_first():
    assert right_of_way([1, 2], {(1, 2): crossing(2, 1.0, 0.5)}, {}) == [2, 1]


def test_a_vehicle_that_will_rest_on_the_way_goes_first_however_far_it_is():
    assert right_of_way([1, 2], {(1, 2): crossing(2, 0.1, 1.5, own_gap=0.4)}, {}) == [2, 1]


def test_a_waiting_vehicle_gets_its_turn():
    assert right_of_way([1, 2], {(1, 2): crossing(2, 1.0, 0.5)}, {1: 4.0}) == [1, 2]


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


def test_a_queue_is_no_cycle_and_each_member_of_a_cycle_gets_asked_to_shunt():
    stuck = {1: (2,), 2: (3,), 3: (1, 9), 4: (1,), 5: (5,), 6: (0,)}
    assert waiting_cycles(stuck) == [[1, 2, 3]]
    assert {who_shunts([1, 2, 3], step) for step in range(15)} == {1, 2, 3}


def test_the_automatic_limit_follows_the_time_that_levels_take():
    automatic, steps = AutomaticLimit(), itertools.count()
    assert automatic.limit(0.16, 20) == 1
    for seconds, expected in (0.019, 8), (0.05, 3), (1.0, 1), (0.001, 20):
        for step in itertools.islice(steps, 30):
            automatic.observe(step, seconds)
        assert automatic.limit(0.16, 20) == expected
