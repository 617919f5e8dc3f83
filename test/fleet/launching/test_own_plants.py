"""Two cars in two network namespaces, each with its plant and planner, and the coordinator."""

import time

import referee
from computers import HUB, OwnPlants, computers_fixture

computers = computers_fixture(3)


def test_links_may_be_cut_and_the_fleet_drives_on_when_they_are_mended(computers, start, tmp_path):
    """One of each kind. `benchmarks/links.py` cuts every link in every way."""
    fleet = OwnPlants(computers, start, tmp_path)
    missed = "the coordinator has gone silent"
    fleet.cut([(1, 2), (2, 1), (HUB, 2)], lambda: fleet.hub.until_it_says(missed))
    fleet.cut([(2, 1), (HUB, 1), (1, HUB), (2, HUB)], lambda: time.sleep(3))
    summary = fleet.end()
    assert referee.collisions(fleet.csv) == []
    assert (summary["collisions"], summary["off_road"], summary["partial"]) == (0, 0, False)
    assert "plans_overlap" not in summary["faults"]
