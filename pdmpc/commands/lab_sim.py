"""Play the CPM Lab's side of cpm_dds or cpm_ros with simulated cars, to rehearse at a desk.

It counts every command that the lab would object to or brake on, and judges the true bodies.
The exit status is 3 after a collision and 1 after such a command.
"""

import argparse
import json
import signal
from contextlib import closing
from dataclasses import replace

import numpy as np

from pdmpc.commands.lab_options import add_lab_options, lab_scenario
from pdmpc.evaluation.facts import Facts, facts_of
from pdmpc.evaluation.judge import Judge
from pdmpc.evaluation.motion import Motion
from pdmpc.evaluation.summary import COLLISION_STATUS
from pdmpc_core.errors import InputError
from pdmpc_core.geometry import Array
from pdmpc_core.messages import SAMPLE_TIME
from pdmpc_core.process.terminal import tell
from pdmpc_core.ros.reach import LOOPBACK, reach_of
from pdmpc_core.settings import Settings
from pdmpc_core.settings.lab import LabSettings
from pdmpc_core.settings.network import MAX_DOMAIN
from pdmpc_plant.cpm_lab import editions
from pdmpc_plant.cpm_lab.stand_in import Script, StandIn
from pdmpc_plant.simulator.mishaps import Mishap
from pdmpc_plant.simulator.testbed import Testbed

_LONGEST = 1e6  # s, or m for a push
_MISHAPS = {
    "silence": ("SECONDS", "cut a car's radio, AT seconds after the start"),
    "pick_up": ("SECONDS", "lift a car, then put it down on a free spot of its route"),
    "push": ("METRES", "shift a car to its left, or with a negative value to its right"),
}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_lab_options(parser)
    parser.add_argument("--json", action="store_true", help="print the result as one JSON object")
    parser.add_argument(
        "--stop-after",
        type=float,
        default=0.0,
        metavar="S",
        help="press stop so long after the start (default: once the controller has left)",
    )
    parser.add_argument(
        "--edition",
        choices=("2023", "2025"),
        default="2025",
        help="cpm_dds: states flow from the start signal (2023) or at once (2025, default)",
    )
    parser.add_argument(
        "--floor",
        type=int,
        metavar="DOMAIN",
        help="cpm_dds: the cars' DDS domain, on which middlewares on network.peers reach them",
    )
    parser.add_argument(
        "--middleware", metavar="IDS", help="play only the middleware for these cars of --floor"
    )
    for kind, (amount, text) in _MISHAPS.items():
        parser.add_argument(
            "--" + kind.replace("_", "-"),
            nargs=3,
            type=float,
            action="append",
            default=[],
            metavar=("ID", "AT", amount),
            help=text,
        )


def execute(arguments: argparse.Namespace) -> int:
    scenario = lab_scenario(arguments)
    settings, vehicles = scenario.settings, tuple(sorted(scenario.missions))
    if not 0 <= arguments.stop_after <= _LONGEST:
        raise InputError(f"--stop-after: {arguments.stop_after:g} is not from 0 to {_LONGEST:g} s")
    early = arguments.edition == "2025" and settings.plant == "cpm_dds"
    script = Script(arguments.stop_after, _mishaps(arguments, vehicles), early)
    hosts = _hosts(arguments, settings)
    editions.check(scenario)
    if arguments.middleware is not None:
        return _relay(arguments, settings.lab, vehicles, hosts)
    if hosts:
        settings = replace(settings, lab=replace(settings.lab, domain=arguments.floor))
    referee = _Referee(facts_of(scenario), vehicles)
    with closing(editions.open_lab_end(settings, scenario.missions, hosts)) as end:
        lab = StandIn(scenario, end, script, referee.witness)
        _interrupt_on_signal(lab)
        cars = ", ".join(map(str, scenario.vehicles))
        tell(f"{settings.plant} lab on domain {settings.lab.domain} awaits a controller for {cars}")
        if not lab.await_controller():
            return 128 + signal.SIGINT
        tell("the lab has started")
        lab.run()
    result = referee.result(lab.testbed)
    rows = [f"{key.replace('_', ' '):<14}{value}" for key, value in result.items()]
    print(json.dumps(result) if arguments.json else "\n".join(rows))
    return (
        COLLISION_STATUS
        if result["collisions"]
        else int(bool(result["rejected"] or result["braked"]))
    )


def _hosts(arguments: argparse.Namespace, settings: Settings) -> list[str]:
    """Those of the floor and its middlewares, or none where the lab is one process."""
    if arguments.floor is None:
        if arguments.middleware is not None:
            raise InputError("--middleware needs --floor, the domain on which the cars are")
        return []
    if settings.plant != "cpm_dds" or settings.lab.simulated_time:
        raise InputError("--floor: only cpm_dds in real time has a middleware on each computer")
    if not 0 <= arguments.floor <= MAX_DOMAIN or arguments.floor == settings.lab.domain:
        raise InputError(f"--floor: give a domain from 0 to {MAX_DOMAIN} other than lab.domain")
    return list(reach_of(settings.network).peers) or [LOOPBACK]


def _relay(
    arguments: argparse.Namespace, lab: LabSettings, vehicles: tuple[int, ...], hosts: list[str]
) -> int:
    from pdmpc_plant.cpm_lab.middleware import Middleware

    words = arguments.middleware.split(",")
    if strangers := [word for word in words if word not in map(str, vehicles)]:
        raise InputError(f"--middleware: there is no vehicle {strangers[0]!r}")
    middleware = Middleware(lab, list(map(int, words)), arguments.floor, hosts)
    _interrupt_on_signal(middleware)
    tell(f"middleware on domain {lab.domain} awaits a controller for {', '.join(words)}")
    middleware.run()
    return 0


def _interrupt_on_signal(part: object) -> None:
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, lambda *_: setattr(part, "interrupted", True))


def _mishaps(arguments: argparse.Namespace, vehicles: tuple[int, ...]) -> list[Mishap]:
    mishaps = []
    for kind in _MISHAPS:
        flag = "--" + kind.replace("_", "-")
        for vehicle, at, amount in getattr(arguments, kind):
            if vehicle not in vehicles:
                raise InputError(f"{flag}: there is no vehicle {vehicle:g}")
            if not all(0 <= n <= _LONGEST for n in (at, abs(amount) if kind == "push" else amount)):
                raise InputError(f"{flag}: {at:g} and {amount:g} must be from 0 to {_LONGEST:g}")
            mishaps.append(Mishap._make((kind, int(vehicle), at, amount)))
    return mishaps


class _Referee:
    """Judges the true motion. A car in the air has no pose."""

    def __init__(self, facts: Facts, vehicles: tuple[int, ...]) -> None:
        self._vehicles = vehicles
        self._judge = Judge(facts)
        self._samples = 0
        self._distance = 0.0

    def witness(self, states: Array) -> None:
        self._judge.add(Motion(self._vehicles, self._samples, states[:, None]), ())
        self._samples += 1
        self._distance += SAMPLE_TIME * float(np.nansum(np.abs(states[:, 3])))

    def result(self, testbed: Testbed) -> dict[str, object]:
        verdict = self._judge.verdict()
        nearest = min(verdict.distances.values(), default=None)
        return {
            "vehicles": len(self._vehicles),
            "duration": round(self._samples * SAMPLE_TIME, 2),
            "distance": round(self._distance, 2),
            "commands": testbed.commands,
            "rejected": dict(testbed.rejected),
            "braked": dict(testbed.braked),
            "collisions": len(verdict.touches),
            "min_distance": nearest and round(nearest, 4),
            "still_moving": testbed.moving(),
        }
