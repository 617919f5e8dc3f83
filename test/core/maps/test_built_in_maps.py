import json
import math

import networkx as nx
import pytest
import shapely

from pdmpc_core.errors import InputError
from pdmpc_core.maps import load_map
from pdmpc_core.routing.places import pose_on
from pdmpc_core.settings import Settings


def test_the_lab_map_lies_within_a_centimetre_of_the_labs_file(public_map):
    road, original = load_map(Settings()), public_map("cpm_lab_2020a.xml")
    assert set(road.lanelets) == set(original.lanelets)
    for number, theirs in original.lanelets.items():
        own = road.lanelets[number]
        assert (own.successors, own.neighbours) == (theirs.successors, theirs.neighbours)
        for bounds in ((own.left, theirs.left), (own.right, theirs.right)):
            assert shapely.hausdorff_distance(*map(shapely.LineString, bounds), densify=0.1) < 0.01


def test_the_lab_has_the_papers_loops_and_starts(reference_data):
    road = load_map(Settings())
    paper = json.loads((reference_data / "reference" / "routes.json").read_text())
    assert list(map(list, road.loops)) == list(paper["loops"].values())
    assert len(road.starts) == 40
    for number, (loop, lanelet) in enumerate(road.starts, 1):
        path = paper["paths"][str(number)]
        assert (loop + 1, lanelet) == (path["loop"], path["start_lanelet"])
        assert math.dist(pose_on(road.lanelets[lanelet], 0)[:2], path["start_pose"][:2]) < 0.001


@pytest.mark.parametrize(("rows", "columns"), [(1, 1), (1, 4), (3, 2)])
def test_in_a_grid_every_lane_leads_to_every_other(rows, columns):
    road = load_map(Settings(map=f"grid:{rows}x{columns}"))
    links = {number: own.successors + own.neighbours for number, own in road.lanelets.items()}
    assert all(own.successors for own in road.lanelets.values())
    assert nx.is_strongly_connected(nx.DiGraph(links))
    assert road.bounds == pytest.approx((0, 0, 3.4 * columns + 4, 3.4 * rows + 4), abs=1e-3)


@pytest.mark.parametrize("name", ["grid:", "grid:0x2", "grid:2", "grid:-1x2", "grid:9999x9999"])
def test_a_grid_needs_a_sensible_size(name):
    with pytest.raises(InputError, match=r"map: .*grid:"):
        load_map(Settings(map=name))
