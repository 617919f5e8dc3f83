"""One computer's part of a run.

It checks all input and builds the scenario before any node starts, and decides what an exit means.
"""

import argparse
import hashlib
import os
import signal
import socket
import tempfile
import time
from collections.abc import Callable, Sequence
from contextlib import ExitStack
from enum import Enum, auto
from functools import partial
from importlib import import_module
from typing import IO

from pdmpc.evaluation.summary import Summary
from pdmpc.joint.planner import refuse_as_nodes
from pdmpc.launching import process
from pdmpc.launching.listing import (
    MAX_PROCESSES,
    REAL_PLANTS,
    NodeSpec,
    contained,
    describe,
    is_restarted,
    list_nodes,
    planner_of,
)
from pdmpc.options import settings_from
from pdmpc.outputs import OUTPUT_OPTIONS, Outputs, check_outputs, check_solution, outputs_from
from pdmpc_coordinator.strategies import Strategies
from pdmpc_core.errors import InputError, RunError
from pdmpc_core.process import progress
from pdmpc_core.process.checkpoints import Checkpoints
from pdmpc_core.process.terminal import tell
from pdmpc_core.ros import network, security
from pdmpc_core.ros.installation import require_ros
from pdmpc_core.ros.job import Job
from pdmpc_core.ros.topics import namespace
from pdmpc_core.scenario import build_scenario
from pdmpc_core.settings import Settings
from pdmpc_planner.method.strategies import PlannerStrategies
from pdmpc_planner.protocol.tools import PlanningTools
from pdmpc_plant.robots.naming import check_robots, check_types
from pdmpc_plant.robots.packages import require_packages

MAX_CRASHES, CRASH_MEMORY = 5, 60.0  # so many of one node within so many seconds are too many


class Reaction(Enum):
    CARRY_ON = auto()
    RESTART = auto()  # the node that ended
    STOP = auto()  # all the others


class Session:
    def __init__(self, arguments: argparse.Namespace, ros_arguments: Sequence[str] = ()) -> None:
        self.ros_arguments = ["--ros-args", *ros_arguments] if ros_arguments else []
        self.stopping = False
        self.exit_status = 0
        with progress.shown("starting"):
            self._prepare(arguments)

    def _prepare(self, arguments: argparse.Namespace) -> None:
        settings = settings_from(arguments)
        _check(settings)
        self.startup_timeout = settings.network.startup_timeout
        self._outputs = outputs = outputs_from(arguments, settings)
        scenario = build_scenario(settings)
        check_solution(outputs, scenario)
        if settings.plant == "ros":
            check_types(scenario)
        nodes = list_nodes(scenario, arguments.nodes)
        self.nodes = contained(scenario, nodes)  # one for each process
        self._scenario = scenario
        self._runs_all_planners = set(map(planner_of, scenario.vehicles)) <= set(nodes)
        self._crashes: dict[NodeSpec, list[float]] = {node: [] for node in self.nodes}
        names = [node.role for node in self.nodes]
        for option in OUTPUT_OPTIONS if "monitor" not in names else ():
            value = getattr(outputs, option)
            if value is not None and value is not False:
                raise InputError(f"{option} needs the monitor among this computer's nodes")
        if "coordinator" in names:
            process.check_apart(partial(_load, partial(Strategies, settings.planning), outputs))
        if "planner" in names:
            process.check_apart(partial(_load, partial(PlannerStrategies, scenario), outputs))
        refuse_as_nodes(settings.planning)
        require_ros()
        if settings.plant == "ros" and "plant" in names:
            require_packages(settings.ros)

        _try_ros(self.nodes[0], settings, self.ros_arguments)

        where = network.whereabouts(settings.network)
        with ExitStack() as held:
            self._locks = held.enter_context(ExitStack())
            for node in self.nodes:
                if node.role == "plant":
                    leads = node.vehicle in (0, scenario.vehicles[0])
                    lock = self._locks.enter_context(socket.socket(socket.AF_UNIX))
                    _claim(lock, where, 0 if leads else node.vehicle)
            self._tools = PlanningTools(scenario)
            self._tools.prepare(node.vehicle for node in nodes if node.role == "planner")
            _ = scenario.fingerprint
            _load_ros(self.nodes)
            self._checkpoints = {
                node: tuple(_path(held.enter_context(tempfile.TemporaryFile())) for _ in range(2))
                for node in self.nodes
                if node.has_last_words and is_restarted(node, settings)
            }
            self._recruits = held.enter_context(tempfile.TemporaryFile())
            self._recruits_path = _path(self._recruits)
            self._held = held.pop_all()
        waiting = "" if "plant" in names else ", to wait for the plant"
        tell(f"starting {describe(nodes)} {where}{waiting}")

    def close(self) -> None:
        self._held.close()

    def run_node(self, node: NodeSpec) -> int:
        """In a fork. Returns its exit status."""
        self._locks.close()  # so that they end with the launcher
        job = Job(
            scenario=self._scenario,
            vehicle=node.vehicle,
            companions=node.companions,
            speaks=node == self.nodes[0],
            outputs=self._outputs,
            tools=self._tools,
            checkpoints=self._checkpoints.get(node, ()),
            recruits=self._recruits_path,
        )
        status: int = import_module(node.module).main(job)
        return status

    def recruits(self) -> list[NodeSpec]:
        """Planners to start for vehicles that join. Where planners run elsewhere, the user does."""
        started = []
        for node in map(planner_of, map(int, self._recruits.read().split())):
            if node in self.nodes or node.vehicle in self._scenario.vehicles or self.stopping:
                continue
            if len(self.nodes) < MAX_PROCESSES and self._runs_all_planners:
                self.nodes.append(node)
                self._crashes[node] = []
                started.append(node)
            else:
                tell(f"start {node} with the fleet's settings and nodes joining:{node.vehicle}")
        return started

    def ended(self, node: NodeSpec, status: int, frozen: str = "") -> Reaction:
        """`status` is negative where a signal ended the node, as it has one that was `frozen`."""
        crashed = status < 0 or status == process.CRASHED
        if not crashed:
            self.exit_status = max(self.exit_status, status)
            # A planner may be sent away on its own. When any other node leaves, the run is over.
            if node.has_last_words or (status and node.role == "coordinator"):
                return self._stop()
            return Reaction.CARRY_ON
        if self.stopping and (node.role != "plant" or status in (-signal.SIGINT, -signal.SIGTERM)):
            return Reaction.CARRY_ON
        cause = f"was killed ({signal.strsignal(-status)})" if status < 0 else "crashed"
        cause, now = frozen or cause, time.monotonic()
        recent = [when for when in self._crashes[node] if now - when < CRASH_MEMORY]
        self._crashes[node] = [*recent, now]
        again = is_restarted(node, self._scenario.settings) and not self.stopping
        if again and len(self._crashes[node]) < MAX_CRASHES:
            tell(f"{node} {cause}; restarting it")
            return Reaction.RESTART
        self.exit_status = max(self.exit_status, RunError.exit_status)
        if node.role == "monitor":
            tell(f"{node} {cause} yet again; the fleet drives on, but its outputs end here")
            return Reaction.CARRY_ON
        tell(f"{node} {cause}{' yet again' if recent else ''}; the run cannot go on")
        return self._stop()

    def wind_up(self, interrupted: bool) -> None:
        """Once all nodes have ended, take the monitor's verdict, or do what it did not live to."""
        monitor = next((node for node in self.nodes if node.role == "monitor"), None)
        if monitor is None:
            return
        saved = Checkpoints(self._checkpoints[monitor]).load()
        if saved is not None and not isinstance(saved, Summary):
            saved.resume(self._scenario, view=False)
            saved = saved.close()
        if saved is not None:
            self.exit_status = max(self.exit_status, saved.exit_status)
        elif not self.exit_status and (self._crashes[monitor] or not interrupted):
            tell("the monitor has seen no step of the run, so none was judged")
            self.exit_status = RunError.exit_status

    def _stop(self) -> Reaction:
        stopped, self.stopping = self.stopping, True
        return Reaction.CARRY_ON if stopped else Reaction.STOP


def _check(settings: Settings) -> None:
    for key in ("message_loss", "message_delay"):
        if getattr(settings, key):
            raise InputError(f"{key} is for `pdmpc simulate`; nodes have the real network's faults")
    if settings.plant in REAL_PLANTS and settings.constraint_rules != "reservations":
        key = "planning.constraints" if settings.planning.constraints else "rules"
        raise InputError(
            f"{key}: {settings.constraint_rules} is for comparison and may not drive real cars"
        )
    if settings.plant == "ros":
        check_robots(settings)
    if settings.use_sim_time and not settings.follows_ros_clock:
        why = "lockstep needs no clock" if settings.lockstep else "see lab.simulated_time"
        tell(f"warning: use_sim_time has no effect; {why}")


def _load(strategies: Callable[[], object], outputs: Outputs) -> None:
    strategies()
    check_outputs(outputs)  # against their modules


def _try_ros(node: NodeSpec, settings: Settings, arguments: list[str]) -> None:
    security.check_environment()
    network.check(settings.network)
    if arguments or security.is_enabled():
        from pdmpc_core.ros.trial import try_out

        name, where = node.role, namespace(node.vehicle)
        process.check_apart(partial(try_out, name, where, settings.network, arguments))


def _load_ros(nodes: list[NodeSpec]) -> None:
    """Once, so that no fork has to."""
    from pdmpc_core.ros.shell import load_types

    progress.note("loading ROS")
    for node in nodes:
        import_module(node.module)
    load_types()


def _path(file: IO[bytes]) -> str:
    return f"/proc/{os.getpid()}/fd/{file.fileno()}"


def _claim(lock: socket.socket, where: str, vehicle: int) -> None:
    """Two fleets in one place would vie for the same nodes. The kernel frees this name with us."""
    try:
        lock.bind(f"\0pdmpc-plant-{hashlib.sha256(where.encode()).hexdigest()}-{vehicle}")
    except OSError:
        raise RunError(
            f"another fleet is running {where} of this computer; give this one a namespace of "
            "its own, or a domain with ROS_DOMAIN_ID or the setting network.domain"
        ) from None
