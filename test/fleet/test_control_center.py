import argparse

import pytest

from pdmpc.control_center import run_arguments
from pdmpc.options import NODE_OPTIONS, add_options, parse_launch_arguments, settings_from
from pdmpc_core.errors import InputError


def parsed(line, folder):
    command, *words = run_arguments(line.split(), folder)
    assert command == "run"
    parser = argparse.ArgumentParser()
    add_options(parser, NODE_OPTIONS)
    return parser.parse_args(words)


def test_the_control_centers_arguments_become_settings(tmp_path):
    line = (
        "--node_id=high_level_controller --simulated_time=true --vehicle_ids=1,2,7 --dds_domain=21 "
        "--dds_initial_peer=rtps@udpv4://lab:25598 --levels 2"
    )
    settings = settings_from(parsed(line, tmp_path))
    assert (settings.plant, settings.duration, settings.levels) == ("cpm_dds", 0, 2)
    assert settings.vehicle_ids == (1, 2, 7)
    assert settings.lab.simulated_time
    assert settings.lab.domain == 1  # not the cars' domain


@pytest.mark.parametrize(
    ("node_id", "nodes"),
    [
        ("hlc_2", "plant:2,2,coordinator,monitor"),
        ("hlc_3,5", "plant:3,3,plant:5,5"),
        ("high_level_controller_5", "plant:5,5"),
        ("hlc_2,3,5", None),
    ],
)
def test_each_runs_its_cars_and_the_lowest_id_the_rest(tmp_path, node_id, nodes):
    fleet = "vehicle_ids: [5, 1, 2, 3]\nfleet: [{id: 1, cooperative: false}]"
    (tmp_path / "pdmpc.yaml").write_text(fleet)
    ids = node_id.rpartition("_")[2]
    arguments = parsed(f"--node_id={node_id} --vehicle_ids={ids} --record bag --seed 4", tmp_path)
    assert arguments.nodes == nodes and bool(arguments.record) == ("2" in ids)
    settings = settings_from(arguments)
    assert (sorted(settings.vehicle_ids), settings.seed) == ([1, 2, 3, 5], 4)


@pytest.mark.parametrize(
    ("content", "ids", "complaint"),
    [
        (None, "3", r"list the fleet's vehicle_ids in .*pdmpc\.yaml"),
        ("vehicle_ids: [1, 2]", "3", r"pdmpc\.yaml drives no vehicle 3"),
        ("vehicle_ids: [1, 2]", "one", "vehicle_ids"),
        ("vehicle_id: [1, 2]", "1", r"pdmpc\.yaml.*vehicle_id"),
    ],
)
def test_a_controller_that_does_not_know_its_fleet_says_so(tmp_path, content, ids, complaint):
    if content:
        (tmp_path / "pdmpc.yaml").write_text(content)
    with pytest.raises(InputError, match=complaint):
        parsed(f"--node_id=hlc_3 --vehicle_ids={ids}", tmp_path)


@pytest.mark.parametrize(
    ("text", "ids"), [("[1,2,7]", (1, 2, 7)), ("1,2,7", (1, 2, 7)), ("3", (3,))]
)
def test_the_labs_customary_launch_arguments(text, ids):
    settings = settings_from(parse_launch_arguments({"vehicle_ids": text, "period": "250"}))
    assert (settings.vehicle_ids, settings.lab.period) == (ids, 250)
