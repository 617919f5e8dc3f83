"""A short drive on each kind of map. `benchmarks/maps.py drive` has long ones, of many seeds."""

import pytest
import referee

from pdmpc import simulate
from pdmpc_core.maps import load_map
from pdmpc_core.settings import Settings


def assert_drives_well(name, vehicles, csv):
    """Without lights, at which a vehicle may stand for longer."""
    summary = simulate(map=name, vehicles=vehicles, duration=10, csv=csv, traffic_rules=False)
    size = summary.vehicle_length, summary.vehicle_width
    assert not referee.collisions(csv, *size)
    assert not referee.off_road(csv, load_map(Settings(map=str(name))), *size)
    assert not (summary.off_road or "plan_rejected" in summary.faults)
    assert summary.longest_standstill < 7
    assert summary.mean_speed > summary.vehicle_length / 4


def test_ten_vehicles_in_a_generated_town(tmp_path):
    assert_drives_well("grid:1x1", 10, tmp_path / "run.csv")


@pytest.mark.parametrize(
    "name",
    [
        "cpm_lab_2018b_two_problems.xml",
        "cpm_lab_reduced.osm",
        "DEU_A9-3_1_T-1.xml",
        "USA_Peach-4_8_T-1.xml",
        "ARG_Carcarana-4_5_T-1.xml",
        "lanelet2_mapping_example.osm",
        "autoware_local_only.osm",
    ],
)
def test_four_vehicles_on_a_public_map(reference_data, tmp_path, name):
    assert_drives_well(reference_data / "maps" / name, 4, tmp_path / "run.csv")
