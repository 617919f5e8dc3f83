"""The names of the topics and services."""

from pdmpc_core.messages import (
    Assignment,
    FleetState,
    Heartbeat,
    Notice,
    Proposal,
    Report,
    RunInfo,
    Schedule,
    Tick,
)

FLEET = "/fleet"  # the namespace of every node that is not a planner

CLOCK = "/clock"
DIAGNOSTICS = "/diagnostics"
MARKERS = f"{FLEET}/markers"
ROAD = f"{FLEET}/road"
TF = "/tf"

PAUSE = f"{FLEET}/pause"
RESUME = f"{FLEET}/resume"
EMERGENCY_STOP = f"{FLEET}/emergency_stop"

_PER_VEHICLE: dict[type, str] = {Tick: "tick", Assignment: "assignment"}
_SHARED: dict[type, str] = {
    Report: "reports",
    Proposal: "proposals",
    Schedule: "schedule",
    Heartbeat: "heartbeats",
    Notice: "notices",
    FleetState: "state",
    RunInfo: "info",
}


def namespace(vehicle: int) -> str:
    return f"/vehicle_{vehicle}"


def topic(kind: type, vehicle: int = 0) -> str:
    """Where messages of a type travel. `vehicle` matters for ticks and assignments only."""
    if kind in _PER_VEHICLE:
        return f"{namespace(vehicle)}/{_PER_VEHICLE[kind]}"
    return f"{FLEET}/{_SHARED[kind]}"
