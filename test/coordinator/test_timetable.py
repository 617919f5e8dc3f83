"""The order at a junction, where cars take time to get up to speed."""

from pdmpc_coordinator.graph import CouplingGraph
from pdmpc_coordinator.prioritizers import FirstCome
from pdmpc_coordinator.timetable import Timetable
from pdmpc_core.messages import Encounter, Report


def crossing(other, own_time, other_time):
    meeting = Encounter(other, True, True, 20.0, own_time, other_time, -1.0, -1.0, 0)
    return meeting._replace(own_clear=own_time + 2, other_clear=other_time + 2)


def timetable(arrivals, pairs, waited=0.0):
    reports = {
        v: Report(1, 1, 1, v, 1, 1, 0.0, 3, waited, (), arrival=at) for v, at in arrivals.items()
    }
    encounters = {(a, b): crossing(b, arrivals[a], arrivals[b]) for a, b in pairs}
    return Timetable(reports, encounters, 0.5)


def test_two_that_do_not_hinder_each_other_cross_together_before_a_nearer_one():
    table = timetable({1: 3.0, 2: 3.5, 3: 4.0}, [(1, 2), (2, 3)])
    assert table.soonest_first([1, 2, 3]) == [1, 3, 2]
    assert table.early([1, 3, 2]) == {2}
    assert table.early([1, 2, 3]) == {2, 3}


def test_one_that_comes_when_the_other_has_passed_is_not_early():
    assert timetable({1: 3.0, 2: 5.1}, [(1, 2)]).early([1, 2]) == set()


def test_nor_is_one_that_has_stood_for_long():
    assert timetable({1: 3.0, 2: 3.5}, [(1, 2)], waited=12.5).early([1, 2]) == set()


def test_first_come_is_first_served_whoever_is_nearer():
    prioritizer = FirstCome()

    def ranking(step, *pairs):
        couplings = {(a, b): crossing(b, 3.0, 3.0) for a, b in pairs}
        return prioritizer.prioritize(CouplingGraph(step, 1, 50.0, (1, 2, 3), couplings))

    assert ranking(1, (2, 3)) == [2, 3, 1]
    assert ranking(2, (1, 3), (2, 3)) == [2, 3, 1]
    assert ranking(3, (1, 3)) == [3, 1, 2]
