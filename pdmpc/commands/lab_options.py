"""The options of a run that also describe the lab to `pdmpc lab-sim` and `pdmpc doctor`."""

import argparse
from dataclasses import replace

from pdmpc.options import OPTIONS, add_options, settings_from
from pdmpc_core.scenario import Scenario, build_scenario

_NAMES = ("config", "vehicles", "vehicle_ids", "seed", "map", "period", "set")


def add_lab_options(parser: argparse.ArgumentParser) -> None:
    add_options(parser, [option for option in OPTIONS if option.name in _NAMES])
    parser.add_argument(
        "--plant",
        choices=("cpm_dds", "cpm_ros"),
        help="the lab's protocol (default: that of the settings, else cpm_dds)",
    )


def lab_scenario(arguments: argparse.Namespace) -> Scenario:
    settings = settings_from(arguments)
    if settings.plant != "cpm_ros":
        settings = replace(settings, plant="cpm_dds")
    return build_scenario(settings)
