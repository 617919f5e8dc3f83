"""Drive the lab's cars as a high-level controller that the lab's control center starts.

It takes the control center's own arguments. All others are those of `pdmpc run`. One that is
started for some of the cars learns the whole fleet from its settings file.
"""

import argparse
import os
import re
import sys
from collections.abc import Sequence
from pathlib import Path

from pdmpc import cli
from pdmpc.launching.process import ENVIRONMENT
from pdmpc_core.errors import InputError
from pdmpc_core.process.terminal import tell

# The control center passes the operator's arguments to no other computer, but copies this folder.
SETTINGS_FILE = "pdmpc.yaml"

_FOR_SOME_CARS = re.compile(r"(high_level_controller|hlc)_\d.*")
# These describe the cars' domain, to which only the middleware talks.
_UNUSED = (
    "dds_domain",
    "dds_initial_peer",
    "discovery_mode",
    "discovery_server_id",
    "discovery_server_ip",
    "discovery_server_port",
)


def run_arguments(words: Sequence[str], folder: Path) -> list[str]:
    """The command line of `pdmpc run` for that of the control center, which started us there."""
    from pdmpc_core.settings import load_settings

    parser = argparse.ArgumentParser(prog="pdmpc_hlc", description=__doc__, allow_abbrev=False)
    parser.add_argument("--vehicle_ids", required=True, metavar="IDS", help="such as 1,2,5")
    parser.add_argument("--simulated_time", choices=("true", "false"))
    parser.add_argument("--middleware_domain", metavar="N", help="sets lab.domain")
    parser.add_argument("--node_id", default="", help="hlc_IDS if others drive the other cars")
    parser.add_argument("--config", metavar="FILE", help=f"default: {SETTINGS_FILE} beside us")
    for name in _UNUSED:
        parser.add_argument(f"--{name}", help=argparse.SUPPRESS)
    given, rest = parser.parse_known_args(words)
    options, beside = ["--plant=cpm_dds", "--duration=0"], folder / SETTINGS_FILE
    if given.config is not None or beside.exists():
        options.append(f"--config={beside if given.config is None else given.config}")
    settings = {"lab.simulated_time": given.simulated_time, "lab.domain": given.middleware_domain}
    options += [f"--set={key}={value}" for key, value in settings.items() if value is not None]
    if not _FOR_SOME_CARS.fullmatch(given.node_id):
        return ["run", *options, f"--vehicle-ids={given.vehicle_ids}", *rest]
    own = load_settings(None, {"vehicle_ids": given.vehicle_ids}).vehicle_ids
    return ["run", *_share(options + rest, own, given.config or beside)]


def _share(options: list[str], own: Sequence[int], file: str | Path) -> list[str]:
    """Whoever has the fleet's lowest id also runs the coordinator and the monitor."""
    from pdmpc.options import NODE_OPTIONS, add_options, settings_from
    from pdmpc.outputs import OUTPUT_OPTIONS
    from pdmpc_core.settings import vehicle_ids

    parser = argparse.ArgumentParser(prog="pdmpc_hlc", allow_abbrev=False)
    add_options(parser, NODE_OPTIONS)
    arguments = parser.parse_args(options)
    settings = settings_from(arguments)
    if not (settings.vehicle_ids or settings.vehicles or settings.fleet):
        raise InputError(
            f"a controller for some cars must know all: list the fleet's vehicle_ids in {file}, "
            "and its computers as network.peers"
        )
    by_hand = {entry.id for entry in settings.fleet if not entry.cooperative}
    fleet = [vehicle for vehicle in vehicle_ids(settings) if vehicle not in by_hand]
    if strangers := [vehicle for vehicle in own if vehicle not in fleet]:
        raise InputError(f"--vehicle_ids: the fleet of {file} drives no vehicle {strangers[0]}")
    if arguments.nodes is not None or len(own) == len(fleet):
        return options
    nodes = ",".join(f"plant:{vehicle},{vehicle}" for vehicle in own)
    if fleet[0] in own:
        return [*options, f"--nodes={nodes},coordinator,monitor"]
    outputs = argparse.ArgumentParser(add_help=False, allow_abbrev=False)
    add_options(outputs, [option for option in NODE_OPTIONS if option.name in OUTPUT_OPTIONS])
    return [*outputs.parse_known_args(options)[1], f"--nodes={nodes}"]


def main() -> int:
    os.environ.update(ENVIRONMENT)  # before numpy, which is why the settings are imported late
    try:
        words = run_arguments(sys.argv[1:], Path(sys.argv[0]).parent)
    except InputError as error:
        tell(str(error))
        return error.exit_status
    return cli.main(words)
