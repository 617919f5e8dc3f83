"""Three cars in three network namespaces, each with its plant and planner, and the coordinator."""

import referee
from computers import HUB, OwnPlants, computers_fixture

computers = computers_fixture(4)

# One of each kind. `benchmarks/links.py` cuts every link in every way.
CUTS = [[(1, 2), (2, 1)], [(3, 2)], [(HUB, 1), (1, HUB)], [(HUB, 2)], [(3, HUB)]]


def test_any_link_may_be_cut_and_the_fleet_drives_on_when_it_is_mended(computers, start, tmp_path):
    fleet = OwnPlants(computers, start, tmp_path)
    for links in CUTS:
        fleet.cut(links, seconds=3)
    summary = fleet.end()
    assert referee.collisions(fleet.csv) == []
    assert (summary["collisions"], summary["off_road"], summary["partial"]) == (0, 0, False)
    assert summary["faults"]["coordinator_silent"] and "plans_overlap" not in summary["faults"]
