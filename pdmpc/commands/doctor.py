"""Listen to the lab or the cars, and tell why no data arrives or the cars would not start.

It sends no commands and does not report ready. The exit status is 1 if it finds a problem.
"""

import argparse

from pdmpc.commands.lab_options import add_lab_options, lab_scenario
from pdmpc.launching.listing import REAL_PLANTS
from pdmpc_core.errors import InputError
from pdmpc_core.process.terminal import printable
from pdmpc_core.settings.network import MAX_DOMAIN
from pdmpc_plant.cpm_lab import diagnosis as lab
from pdmpc_plant.robots import diagnosis as robots


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_lab_options(parser, REAL_PLANTS)
    parser.add_argument(
        "--listen", type=float, default=5.0, metavar="S", help="for at most so long (default: 5)"
    )
    parser.add_argument(
        "--search",
        type=int,
        nargs="+",
        default=[],
        metavar="DOMAIN",
        help="look on these DDS domains too if nothing is heard",
    )


def execute(arguments: argparse.Namespace) -> int:
    if not 0 < arguments.listen <= 3600:
        raise InputError(f"--listen: {arguments.listen:g} is not from 0 to 3600 s")
    if strange := [domain for domain in arguments.search if not 0 <= domain <= MAX_DOMAIN]:
        raise InputError(f"--search: {strange[0]} is not a domain from 0 to {MAX_DOMAIN}")
    healthy = True
    scenario = lab_scenario(arguments, REAL_PLANTS)
    diagnose = robots.diagnose if scenario.settings.plant == "ros" else lab.diagnose
    for fine, text in diagnose(scenario, arguments.listen, arguments.search):
        print(f"{'ok' if fine else 'PROBLEM':<9}{printable(text)}", flush=True)
        healthy &= fine
    return 0 if healthy else 1
