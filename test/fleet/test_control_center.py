import argparse

import pytest

from pdmpc.control_center import run_arguments
from pdmpc.options import NODE_OPTIONS, add_options, parse_launch_arguments, settings_from


def settings_for(line):
    command, *words = run_arguments(line.split())
    assert command == "run"
    parser = argparse.ArgumentParser()
    add_options(parser, NODE_OPTIONS)
    return settings_from(parser.parse_args(words))


def test_the_control_centers_arguments_become_settings():
    settings = settings_for(
        "--node_id=high_level_controller --simulated_time=true --vehicle_ids=1,2,7 --dds_domain=21 "
        "--dds_initial_peer=rtps@udpv4://lab:25598 --levels 2"
    )
    assert (settings.plant, settings.duration, settings.levels) == ("cpm_dds", 0, 2)
    assert settings.vehicle_ids == (1, 2, 7)
    assert settings.lab.simulated_time
    assert settings.lab.domain == 1  # not the cars' domain


def test_one_controller_per_car_is_refused(capsys):
    with pytest.raises(SystemExit):
        run_arguments(["--node_id=high_level_controller_3", "--vehicle_ids=3"])
    assert "deploy one locally for all cars" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("text", "ids"), [("[1,2,7]", (1, 2, 7)), ("1,2,7", (1, 2, 7)), ("3", (3,))]
)
def test_the_labs_customary_launch_arguments(text, ids):
    settings = settings_from(parse_launch_arguments({"vehicle_ids": text, "period": "250"}))
    assert (settings.vehicle_ids, settings.lab.period) == (ids, 250)
