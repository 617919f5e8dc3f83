"""Two cars in two network namespaces, each with its plant and planner, and the coordinator."""

import time

import referee
from computers import HUB, OwnPlants, computers_fixture

computers = computers_fixture(3)


def test_the_fleet_recovers_from_packet_loss_cut_links_and_a_partition(computers, start, tmp_path):
    """`benchmarks/links.py` cuts every link in every way."""
    for computer in computers:
        computer.drop("numgen random mod 100 < 10")
    fleet = OwnPlants(computers, start, tmp_path)
    # Behind a lost state that the hub cannot ask for again, it would hear no more of that car.
    fleet.mend(range(len(computers)))
    missed = "the coordinator has gone silent"
    fleet.cut([(1, 2), (HUB, 2)], lambda: fleet.hub.until_it_says(missed))
    fleet.cut([(2, 1), (HUB, 1), (1, 2), (1, HUB)], lambda: time.sleep(3))
    summary = fleet.end()
    assert referee.collisions(fleet.csv) == []
    assert (summary["collisions"], summary["off_road"], summary["partial"]) == (0, 0, False)
    assert "plans_overlap" not in summary["faults"]
