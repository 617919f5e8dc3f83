"""Tell a running fleet what to do. The exit status is 2 if it refuses, and 1 after a failure."""

import argparse
import time

from pdmpc.commands import remote
from pdmpc.options import settings_from
from pdmpc_core.errors import CommandError, RunError
from pdmpc_core.messages import Command, CommandState, Receipt
from pdmpc_core.process.terminal import printable
from pdmpc_core.ros import topics
from pdmpc_core.ros.installation import require_ros
from pdmpc_core.ros.job import fresh_id
from pdmpc_core.settings.checker import is_name
from pdmpc_core.settings.commands import KINDS, TO_NAMED_PLACES
from pdmpc_core.settings.network import NetworkSettings
from pdmpc_core.settings.timed import command_from

_HELP = {
    "goal": "send a vehicle to a place, where it waits",
    "cancel": "stop a vehicle, and let it wait",
    "carry_on": "send a vehicle back to its own route",
    "speed": "set the speed that a vehicle aims for, in m/s",
    "priority": "rank a vehicle: the higher goes first, and the default is 0",
    "close": "close lanelets",
    "open": "open lanelets again",
    "add_obstacle": "add a box, or move the one of that name",
    "remove_obstacle": "remove a box that was added",
    "join": "add a vehicle to the fleet",
    "leave": "take a vehicle out of service",
    "confirm": "believe a car's pose again, after it has jumped",
    "light": "hold a traffic light on green or red, or give it its cycle back",
}
_LASTING = ("goal", "join", "leave")
_FIELDS = {name for needed, optional in KINDS.values() for name in (*needed, *optional)}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    kinds = parser.add_subparsers(dest="do", metavar="KIND", required=True)
    for kind, (needed, optional) in KINDS.items():
        sub = kinds.add_parser(
            kind.replace("_", "-"), help=_HELP[kind], description=_HELP[kind], allow_abbrev=False
        )
        for name in (*needed, *optional):
            if name == "place":
                count = "+" if name in needed else "*"
                forms = "X Y, or X Y YAW" + ", or a name" * (kind in TO_NAMED_PLACES)
                sub.add_argument(name, nargs=count, metavar="PLACE", help=forms)
            elif name in needed:
                many = name == "lanelets"
                sub.add_argument(
                    name, nargs="+" if many else None, metavar=name.upper().rstrip("S")
                )
            elif name == "lanelets":
                sub.add_argument(
                    "--lanelet", dest=name, metavar="ID", help="its middle, as the place"
                )
            elif name == "name":
                sub.add_argument("--name", help="of a place, even if it is a number")
            else:
                sub.add_argument(f"--{name}", metavar="M", help="default: a vehicle's")
        if kind in _LASTING:
            sub.add_argument("--wait", action="store_true", help="until it is done or has failed")
        remote.add_arguments(sub)


def execute(arguments: argparse.Namespace) -> int:
    fields = {name: value for name in sorted(_FIELDS) if (value := getattr(arguments, name, None))}
    if (words := fields.get("place")) and is_name(words[0]):
        fields["place"] = " ".join(words)
    command = command_from({"do": arguments.do, **fields})._replace(id=fresh_id())
    settings = settings_from(arguments).network
    require_ros()
    receipt = _give(command, settings, wait=getattr(arguments, "wait", False))
    text = f"{printable(receipt.text)} ({printable(receipt.reason)})"
    if receipt.state == CommandState.REFUSED:
        raise CommandError(receipt.reason, text)
    if receipt.state == CommandState.FAILED:
        raise RunError(text)
    return 0


def _give(command: Command, settings: NetworkSettings, wait: bool) -> Receipt:
    """It is repeated until it is answered, since the first ones are lost to discovery."""
    from pdmpc_core.ros.qos import KEPT, QUEUED
    from pdmpc_core.ros.shell import Shell

    with Shell("_remote", topics.FLEET, settings) as shell:
        inbox = shell.subscribe(Receipt, KEPT)
        shell.advertise(Command, QUEUED)
        accepted, end = False, time.monotonic() + remote.PATIENCE
        while time.monotonic() < end:
            if not accepted:
                shell.send([command])
            elif inbox.publishers:
                end = time.monotonic() + remote.PATIENCE
            for receipt in shell.receive(remote.REPEAT_AFTER):
                if isinstance(receipt, Receipt) and receipt.command.id == command.id:
                    going = receipt.state == CommandState.ACCEPTED
                    if receipt.state <= CommandState.DONE and not (going and accepted):
                        print(printable(receipt.text), flush=True)
                    if not (going and wait):
                        return receipt
                    accepted = True
    raise RunError("the fleet has gone") if accepted else remote.unanswered(settings)
