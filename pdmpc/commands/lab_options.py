"""The options of a run that also describe the lab to `pdmpc lab-sim` and `pdmpc doctor`."""

import argparse
from dataclasses import replace

from pdmpc.launching.listing import LAB_PLANTS
from pdmpc.options import OPTIONS, add_options, settings_from
from pdmpc_core.scenario import Scenario, build_scenario

_NAMES = (
    "config",
    "vehicles",
    "vehicle_ids",
    "seed",
    "map",
    "map_scale",
    "period",
    "namespace",
    "params_file",
    "set",
)


def add_lab_options(parser: argparse.ArgumentParser, plants: tuple[str, ...] = LAB_PLANTS) -> None:
    add_options(parser, [option for option in OPTIONS if option.name in _NAMES])
    parser.add_argument(
        "--plant",
        choices=plants,
        help="the cars' protocol (default: that of the settings, else cpm_dds)",
    )


def lab_scenario(arguments: argparse.Namespace, plants: tuple[str, ...] = LAB_PLANTS) -> Scenario:
    settings = settings_from(arguments)
    if settings.plant not in plants:
        settings = replace(settings, plant="cpm_dds")
    return build_scenario(settings)
