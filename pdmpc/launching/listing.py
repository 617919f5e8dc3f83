"""The one list of nodes that `pdmpc run` and the launch files start."""

import os
import re
from dataclasses import dataclass, replace
from typing import Literal

from pdmpc_core.errors import InputError
from pdmpc_core.ros import security
from pdmpc_core.ros.installation import require_ros
from pdmpc_core.ros.reach import PARTICIPANTS
from pdmpc_core.scenario import Scenario
from pdmpc_core.scenario.habits import drivers_react
from pdmpc_core.settings import Settings
from pdmpc_core.settings.limits import MAX_VEHICLE_ID
from pdmpc_core.settings.schema import is_foreign

LAB_PLANTS = ("cpm_dds", "cpm_ros")
REAL_PLANTS = (*LAB_PLANTS, "ros")
_PLANTS = dict.fromkeys(LAB_PLANTS, "pdmpc_plant.cpm_lab.node") | {"ros": "pdmpc_plant.robots.node"}
MAX_PROCESSES = PARTICIPANTS - 10  # on one computer, which leaves room for tools
PROCESSES_PER_CORE = 4  # of planners; with more, switching costs more than the planning does


@dataclass(frozen=True)
class NodeSpec:
    role: Literal["plant", "monitor", "coordinator", "planner"]
    module: str  # has `main(job)`
    vehicle: int = 0  # 0 for a node of the whole fleet
    companions: tuple[int, ...] = ()  # further vehicles whose planners share its process

    @property
    def name(self) -> str:
        """Also that of its process."""
        if self.role == "planner":
            return f"vehicle_{self.vehicle}" + f"+{len(self.companions)}" * bool(self.companions)
        return f"{self.role}_{self.vehicle}" if self.vehicle else self.role

    @property
    def has_last_words(self) -> bool:
        """Whether it has something to finish when it is told to stop."""
        return self.role in ("plant", "monitor")

    def __str__(self) -> str:
        if self.companions:
            vehicles = ", ".join(map(str, (self.vehicle, *self.companions)))
            return f"the process with the planners of vehicles {vehicles}"
        return f"the {self.role}{f' of vehicle {self.vehicle}' if self.vehicle else ''}"


def planner_of(vehicle: int) -> NodeSpec:
    return NodeSpec("planner", "pdmpc_planner.protocol.node", vehicle)


def list_nodes(scenario: Scenario, wanted: str | None) -> list[NodeSpec]:
    """The nodes for this computer. `wanted` is the `nodes` option, such as `coordinator,1-5,8`."""
    plant = _PLANTS.get(scenario.settings.plant, "pdmpc_plant.protocol.node")
    nodes = [
        *(NodeSpec("plant", plant, vehicle) for vehicle in (0, *scenario.vehicles)),
        NodeSpec("monitor", "pdmpc.monitoring.node"),
        NodeSpec("coordinator", "pdmpc_coordinator.node"),
        *map(planner_of, (*scenario.vehicles, *scenario.joiners)),
    ]
    words = ["all"] if wanted is None else re.findall(r"[^\s,\[\]]+", wanted) or [wanted]
    for word in words:
        if (late := re.fullmatch(r"joining:(\d{1,5})", word)) and 0 < int(
            late[1]
        ) <= MAX_VEHICLE_ID:
            nodes += {planner_of(int(late[1]))}.difference(nodes)
    chosen = {node for word in words for node in _named(word, nodes)}
    nodes = [node for node in nodes if node in chosen]
    if own_plants := [node for node in nodes if node.role == "plant" and node.vehicle]:
        _check_own_plants(scenario, mixed=own_plants[0] != nodes[0])
    return nodes


def contained(scenario: Scenario, nodes: list[NodeSpec]) -> list[NodeSpec]:
    """One for each process. Planners that start near each other share one, if any do."""
    planners = [n for n in nodes if n.role == "planner" and n.vehicle in scenario.first_vehicles]
    room = MAX_PROCESSES - len(nodes) + len(planners)
    count = _planner_processes(scenario.settings, len(planners), room)
    if count < len(planners):
        nodes = [node for node in nodes if node not in planners]
        planners.sort(key=lambda node: scenario.missions[node.vehicle].start)
        for k in range(count):
            part = planners[k * len(planners) // count : (k + 1) * len(planners) // count]
            first, *others = sorted(node.vehicle for node in part)
            nodes.append(replace(planner_of(first), companions=tuple(others)))
    if len(nodes) > MAX_PROCESSES:
        raise InputError(
            f"vehicles: one computer can run {MAX_PROCESSES} processes, not {len(nodes)}; lower "
            "network.processes, share the nodes out with the `nodes` option, or use "
            "`pdmpc simulate`"
        )
    return nodes


def _planner_processes(settings: Settings, planners: int, room: int) -> int:
    wanted, planning = settings.network.processes, settings.planning
    if wanted is not None:
        if 0 < wanted < planners and security.has_own_enclaves():
            raise InputError(
                "network.processes: a process has one enclave, so planners can share one only "
                "with ROS_SECURITY_ENCLAVE_OVERRIDE"
            )
        return wanted or planners
    # A user's strategy may keep state in its module, or wait for something.
    foreign = any(is_foreign(key, getattr(planning, key).use) for key in ("planner", "coupler"))
    if foreign or security.has_own_enclaves():
        return planners
    require_ros()  # and so Linux, which alone has the next call
    cores = len(os.sched_getaffinity(0))
    return (
        planners if planners <= min(PROCESSES_PER_CORE * cores, room) else max(min(cores, room), 1)
    )


def is_restarted(node: NodeSpec, settings: Settings) -> bool:
    """Only a bridge saves its state, and a simulated clock waits for a lost answer."""
    return node.role != "plant" or (
        settings.plant in LAB_PLANTS and not settings.lab.simulated_time
    )


def _named(word: str, nodes: list[NodeSpec]) -> list[NodeSpec]:
    if word == "all":
        return [node for node in nodes if node.role != "plant" or not node.vehicle]
    if word in ("planners", "plants"):
        return [node for node in nodes if node.vehicle and f"{node.role}s" == word]
    if ids := re.fullmatch(r"(plant:|joining:)?(\d{1,9})(?:-(\d{1,9}))?", word):
        role = "plant" if ids[1] == "plant:" else "planner"
        first, last = int(ids[2]), int(ids[3] or ids[2])
        found = [n for n in nodes if n.role == role and n.vehicle and first <= n.vehicle <= last]
        if not found:
            raise InputError(
                f"nodes: the fleet has no {role} for vehicle {word.rpartition(':')[2]}"
            )
        return found
    found = [node for node in nodes if node.name == word]
    if not found:
        raise InputError(
            f"nodes: {word!r} is not all, plant, coordinator, monitor, planners, plants, "
            "a vehicle id, a range such as 1-5, a vehicle's own plant such as plant:3, "
            "or the planner of a new vehicle such as joining:21"
        )
    return found


def _check_own_plants(scenario: Scenario, mixed: bool) -> None:
    settings = scenario.settings
    if mixed:
        raise InputError("nodes: there is one plant for all cars or one for each, not both")
    for wrong, what in (
        (settings.lockstep, "lockstep"),
        (settings.follows_ros_clock, "use_sim_time"),
        (bool(scenario.joiners), "a new vehicle that joins"),
        (bool(scenario.streams), "a demand"),
        (drivers_react(scenario), f"`drivers: {settings.drivers}`, unlike `blind`,"),
        (settings.junctions == "actuated", "an actuated light"),
        (settings.constraint_rules == "paper", "the joint fallback of the paper's rules"),
        (settings.plant in LAB_PLANTS and settings.lab.simulated_time, "lab.simulated_time"),
    ):
        if wrong:
            raise InputError(f"nodes: {what} needs one plant for all cars")


def describe(nodes: list[NodeSpec]) -> str:
    parts = []
    for role in dict.fromkeys(node.role for node in nodes):
        alike = [node for node in nodes if node.role == role]
        parts.append(f"{len(alike)} {role}s" if alike[1:] else str(alike[0]))
    return " and ".join(filter(None, [", ".join(parts[:-1]), parts[-1]]))
