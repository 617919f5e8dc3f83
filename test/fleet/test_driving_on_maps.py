import pytest
import referee

from pdmpc import simulate
from pdmpc_core.maps import load_map
from pdmpc_core.settings import Settings


def assert_drives_well(name, duration, csv):
    summary = simulate(map=name, vehicles=10, duration=duration, csv=csv)
    size = summary.vehicle_length, summary.vehicle_width
    assert not referee.collisions(csv, *size)
    assert not referee.off_road(csv, load_map(Settings(map=str(name))), *size)
    assert not (summary.deadlocked or summary.off_road or "plan_rejected" in summary.faults)
    assert summary.mean_speed > summary.vehicle_length / 4


def test_ten_vehicles_in_a_generated_town(tmp_path):
    assert_drives_well("grid:1x1", 12, tmp_path / "run.csv")


@pytest.mark.parametrize(
    ("name", "duration"),
    [
        ("cpm_lab_2018b_two_problems.xml", 15),
        ("cpm_lab_reduced.osm", 15),
        ("DEU_A9-3_1_T-1.xml", 20),
        ("USA_Peach-4_8_T-1.xml", 60),
        ("ARG_Carcarana-4_5_T-1.xml", 30),
        ("lanelet2_mapping_example.osm", 60),
        ("autoware_local_only.osm", 60),
    ],
)
def test_ten_vehicles_on_a_public_map(reference_data, tmp_path, name, duration):
    assert_drives_well(reference_data / "maps" / name, duration, tmp_path / "run.csv")
