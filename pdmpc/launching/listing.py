"""The one list of nodes that `pdmpc run` and the launch files start."""

import re
from dataclasses import dataclass

from pdmpc_core.errors import InputError
from pdmpc_core.ros.network import PARTICIPANTS
from pdmpc_core.scenario import Scenario

LAB_PLANTS = ("cpm_dds", "cpm_ros")
MAX_NODES = PARTICIPANTS - 10  # on one computer, which leaves room for tools


@dataclass(frozen=True)
class NodeSpec:
    name: str  # plant, coordinator, monitor or vehicle_N
    module: str  # has `main(job)`
    vehicle: int = 0

    @property
    def replaceable(self) -> bool:
        """Whether a run outlives this node's crash. The plant and the monitor hold its state."""
        return self.name not in ("plant", "monitor")

    def __str__(self) -> str:
        return f"the planner of vehicle {self.vehicle}" if self.vehicle else f"the {self.name}"


def list_nodes(scenario: Scenario, wanted: str | None) -> list[NodeSpec]:
    """The nodes for this computer. `wanted` is the `nodes` option, such as `coordinator,1-5,8`."""
    lab = scenario.settings.plant in LAB_PLANTS
    nodes = [
        NodeSpec("plant", "pdmpc_plant.cpm_lab.node" if lab else "pdmpc_plant.node"),
        NodeSpec("monitor", "pdmpc.monitoring.node"),
        NodeSpec("coordinator", "pdmpc_coordinator.node"),
        *(NodeSpec(f"vehicle_{v}", "pdmpc_planner.node", v) for v in scenario.vehicles),
    ]
    if wanted is not None:
        words = re.findall(r"[^\s,\[\]]+", wanted) or [wanted]
        chosen = {node for word in words for node in _named(word, nodes)}
        nodes = [node for node in nodes if node in chosen]
    if len(nodes) > MAX_NODES:
        raise InputError(
            f"vehicles: one computer can run {MAX_NODES} nodes, not {len(nodes)}; "
            "share them out with the `nodes` option, or use `pdmpc simulate`"
        )
    return nodes


def _named(word: str, nodes: list[NodeSpec]) -> list[NodeSpec]:
    if word == "all":
        return nodes
    if word == "planners":
        return [node for node in nodes if node.vehicle]
    if ids := re.fullmatch(r"(\d{1,9})(?:-(\d{1,9}))?", word):
        first, last = int(ids[1]), int(ids[2] or ids[1])
        found = [node for node in nodes if node.vehicle and first <= node.vehicle <= last]
        if not found:
            raise InputError(f"nodes: the fleet has no planner for vehicle {word}")
        return found
    found = [node for node in nodes if node.name == word]
    if not found:
        raise InputError(
            f"nodes: {word!r} is not all, plant, coordinator, monitor, planners, "
            "a vehicle id or a range such as 1-5"
        )
    return found


def describe(nodes: list[NodeSpec]) -> str:
    planners = [node for node in nodes if node.vehicle]
    parts = [str(node) for node in nodes if not node.vehicle or len(planners) == 1]
    if len(planners) > 1:
        parts.append(f"{len(planners)} planners")
    return " and ".join(filter(None, [", ".join(parts[:-1]), parts[-1]]))
