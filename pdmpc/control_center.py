"""Drive the lab's cars as a high-level controller that the lab's control center starts.

It takes the control center's own arguments. All others are those of `pdmpc run`.
"""

import argparse
import re
import sys
from collections.abc import Sequence

from pdmpc import cli

_ON_SEVERAL_COMPUTERS = re.compile(r"(high_level_controller|hlc)_\d.*")
# These describe the cars' domain, to which only the middleware talks.
_UNUSED = (
    "dds_domain",
    "dds_initial_peer",
    "discovery_mode",
    "discovery_server_id",
    "discovery_server_ip",
    "discovery_server_port",
)


def run_arguments(words: Sequence[str]) -> list[str]:
    """The command line of `pdmpc run` for that of the control center."""
    parser = argparse.ArgumentParser(prog="pdmpc_hlc", description=__doc__, allow_abbrev=False)
    parser.add_argument("--vehicle_ids", required=True, metavar="IDS", help="such as 1,2,5")
    parser.add_argument("--simulated_time", choices=("true", "false"))
    parser.add_argument("--middleware_domain", metavar="N", help="sets lab.domain")
    parser.add_argument("--node_id", default="")
    for name in _UNUSED:
        parser.add_argument(f"--{name}", help=argparse.SUPPRESS)
    given, rest = parser.parse_known_args(words)
    if _ON_SEVERAL_COMPUTERS.fullmatch(given.node_id):
        parser.error(
            f"--node_id={given.node_id}: controllers that are started one by one would not know "
            "of each other's plans; deploy one locally for all cars"
        )
    run = ["run", "--plant=cpm_dds", "--duration=0", f"--vehicle-ids={given.vehicle_ids}"]
    settings = {"lab.simulated_time": given.simulated_time, "lab.domain": given.middleware_domain}
    run += [f"--set={key}={value}" for key, value in settings.items() if value is not None]
    return run + rest


def main() -> int:
    return cli.main(run_arguments(sys.argv[1:]))
