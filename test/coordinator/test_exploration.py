import math
import random

import pytest

from pdmpc_coordinator.exploration import Auction, latin_square
from pdmpc_core.messages import Bid, Edge, Schedule

# Two pairs that plan in sequence, with a parallel edge between them, and one vehicle alone.
EDGES = (Edge(1, 2, 1.0, True), Edge(2, 3, 0.1, False), Edge(3, 4, 1.0, True))
SCHEDULE = Schedule(7, 9, 9, 2, (1, 2, 3, 4, 5), (1, 2, 1, 2, 1), EDGES, (), (), 0)


def bid(vehicle, *costs, kept=5.0):
    return Bid(7, 9, vehicle, 11, costs, kept)


def rows(choices):
    return {choice.vehicle: choice.row for choice in choices}


@pytest.mark.parametrize("size", range(1, 13))
def test_each_class_plans_once_on_each_level_and_once_in_each_order(size):
    square, rising = latin_square(size, random.Random(size)), list(range(1, size + 1))
    assert square[0] == rising and len(square) == size
    assert all(sorted(line) == rising for line in (*square, *zip(*square, strict=True)))


def test_each_group_takes_its_cheapest_order_and_parallel_edges_stay():
    auction = Auction(SCHEDULE, 11, seed=1, joint=False)
    assert auction.take(bid(1, 1, 2)) == [] and auction.take(bid(3, 1, 2)) == []
    assert rows(auction.take(bid(2, 3, 1))) == {1: 1, 2: 1} and not auction.over
    assert rows(auction.take(bid(4, 2, 1 - 1e-10))) == {3: 0, 4: 0}  # a tie
    schedule = auction.schedule()
    assert [edge[:2] for edge in schedule.edges] == [(2, 1), (2, 3), (3, 4)]
    assert dict(zip(schedule.vehicles, schedule.levels, strict=True)) == {
        5: 1,
        2: 1,
        3: 1,
        1: 2,
        4: 2,
    }


def test_a_group_chooses_once_even_if_a_bid_is_late():
    auction = Auction(SCHEDULE, 11, seed=1, joint=False)
    auction.take(bid(1, 2, 1))
    assert rows(auction.close()) == {1: 1} and auction.over
    assert rows(auction.take(bid(2, 0, 100))) == {2: 1}


@pytest.mark.parametrize(("joint", "row"), [(True, 0), (False, 1)])
def test_a_fallback_costs_what_the_plans_that_are_kept_do(joint, row):
    auction = Auction(SCHEDULE, 11, seed=1, joint=joint)
    auction.take(bid(1, 3, math.inf, kept=4))
    assert rows(auction.take(bid(2, 3, 0, kept=4))) == {1: row, 2: row}


@pytest.mark.parametrize(
    "wrong",
    [bid(5, 1, 1), bid(1, 1), bid(1, 1, math.nan), bid(1, -1, 1), bid(1, 1, 1, kept=math.inf)],
)
def test_a_malformed_bid_is_told_from_a_sound_one(wrong):
    auction = Auction(SCHEDULE, 11, seed=1, joint=False)
    assert auction.is_sound(bid(1, 1, math.inf)) and not auction.is_sound(wrong)
