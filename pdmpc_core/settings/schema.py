"""Every setting, its default and its range. config/fleet.yaml explains them.

`None` leaves a value to the vehicle profile, the automaton's kind or the seed.
"""

from dataclasses import dataclass
from typing import Literal

from pdmpc_core.settings.fields import ranged
from pdmpc_core.settings.lab import LabSettings
from pdmpc_core.settings.limits import (
    MAX_COORDINATE,
    MAX_HORIZON,
    MAX_SIZE,
    MAX_VEHICLE_ID,
    MAX_VEHICLES,
)
from pdmpc_core.settings.network import NetworkSettings
from pdmpc_core.settings.robots import RosSettings

FORMAT_VERSION = 1

Rules = Literal["reservations", "paper", "previous-plan", "none"]
ProgressRules = Literal["all", "route", "none"]
AutomatonKind = Literal["single-speed", "triple-speed", "realistic", "rolling", "road"]

_PROGRESS: dict[Rules, ProgressRules] = {"reservations": "all", "none": "route"}


@dataclass(frozen=True)
class VehicleSettings:
    profile: Literal["auto", "lab-car", "f1tenth", "passenger-car"] = "auto"
    length: float | None = ranged(None, 0.01, 30)
    width: float | None = ranged(None, 0.01, 5)
    wheelbase: float | None = ranged(None, 0.01, 20)
    margin: float | None = ranged(None, 0, 5)
    pivot: float | None = ranged(None, 0, 20)


@dataclass(frozen=True)
class AutomatonSettings:
    kind: AutomatonKind | None = None
    max_speed: float | None = ranged(None, 0.01, 70)
    speed_step: float | None = ranged(None, 0.001, 70)
    max_steering: float | None = ranged(None, 0.01, 1.2)
    steering_step: float | None = ranged(None, 0.001, 1.2)
    reverse_steering: float | None = ranged(None, 0, 1.2)
    max_acceleration: float | None = ranged(None, 0.01, 50)
    max_braking: float | None = ranged(None, 0.01, 50)
    max_lateral_acceleration: float | None = ranged(None, 0.01, 50)


@dataclass(frozen=True)
class PlanningSettings:
    step_time: float | None = ranged(None, 0.02, 2)
    horizon: int | None = ranged(None, 2, MAX_HORIZON)
    budget: int = ranged(20000, 1, 1_000_000)
    prioritizer: str = "time-to-collision"
    weigher: str = "time-to-collision"
    partitioner: str = "greedy"
    constraints: Rules | None = None
    progress: ProgressRules | None = None
    predictions: bool = True
    planner: str = "search"
    samples: int = ranged(250, 0, 1_000_000)
    coupler: str = "reachable-sets"
    sight: float | None = ranged(None, 0, MAX_COORDINATE)
    promises: bool = True
    slices: bool | None = None


@dataclass(frozen=True)
class FleetEntry:
    """What the user fixes about one vehicle."""

    id: int = ranged(0, 1, MAX_VEHICLE_ID)  # required: the default is out of range
    route: tuple[int, ...] = ()
    start: int | tuple[float, ...] | None = None  # a lanelet id, [x, y] or [x, y, yaw]
    goal: int | tuple[float, ...] | None = None  # a lanelet id or [x, y]
    speed: float | None = ranged(None, 0, 70)
    cooperative: bool = True
    reroute: bool | None = None  # None allows it unless a route is listed
    name: str | None = None  # in its topics, with `plant: ros`
    start_speed: float = ranged(0.0, 0, 70)


@dataclass(frozen=True)
class ObstacleEntry:
    """A box that never moves."""

    x: float = ranged(0.0, -MAX_COORDINATE, MAX_COORDINATE)
    y: float = ranged(0.0, -MAX_COORDINATE, MAX_COORDINATE)
    yaw: float = ranged(0.0, -7, 7)
    length: float | None = ranged(None, 0.001, MAX_SIZE)
    width: float | None = ranged(None, 0.001, MAX_SIZE)


@dataclass(frozen=True)
class TimedCommand:
    """A command, to be given after so many seconds of driving."""

    do: str
    at: float = ranged(0.0, 0, 1e7)
    vehicle: int | None = ranged(None, 1, MAX_VEHICLE_ID)
    place: tuple[float, ...] = ()
    lanelets: tuple[int, ...] = ()
    speed: float | None = ranged(None, 0, 70)
    name: str | None = None
    length: float | None = ranged(None, 0.001, MAX_SIZE)
    width: float | None = ranged(None, 0.001, MAX_SIZE)


@dataclass(frozen=True)
class Settings:
    version: int = ranged(FORMAT_VERSION, 1, FORMAT_VERSION)
    vehicles: int | None = ranged(None, 1, MAX_VEHICLES)
    vehicle_ids: tuple[int, ...] = ranged((), 1, MAX_VEHICLE_ID)
    levels: int | Literal["auto"] = ranged(4, 0, MAX_VEHICLES)
    duration: float = ranged(30.0, 0, 1e7)
    seed: int = ranged(1, 0, 2**32 - 1)
    rules: Rules = "reservations"
    map: str = "lab"
    map_coordinates: Literal["auto", "geographic", "local", "metres"] = "auto"
    routes: Literal["auto", "drawn", "problems"] = "auto"
    recorded_traffic: bool = True
    plant: Literal["ideal", "dynamic", "cpm_dds", "cpm_ros", "ros"] = "ideal"
    lockstep: bool = False
    message_loss: float = ranged(0.0, 0, 1)
    message_delay: float = ranged(0.0, 0, 60)
    vehicle: VehicleSettings = VehicleSettings()
    automaton: AutomatonSettings = AutomatonSettings()
    planning: PlanningSettings = PlanningSettings()
    fleet: tuple[FleetEntry, ...] = ()
    obstacles: tuple[ObstacleEntry, ...] = ()
    network: NetworkSettings = NetworkSettings()
    lab: LabSettings = LabSettings()
    drive_on: Literal["right", "left"] = "right"
    map_scale: float | None = ranged(None, 0.001, 1000)
    commands: tuple[TimedCommand, ...] = ()
    ros: RosSettings = RosSettings()
    use_sim_time: bool = False
    speed_limits: bool = True

    @property
    def follows_ros_clock(self) -> bool:
        """Lock-step needs no clock, and the lab has its own."""
        return self.use_sim_time and not self.lockstep and self.plant in ("ideal", "dynamic", "ros")

    @property
    def constraint_rules(self) -> Rules:
        """What a plan avoids. `rules` chooses this and the next together."""
        return self.planning.constraints or self.rules

    @property
    def progress_rules(self) -> ProgressRules:
        """Where a plan may end, and how jams are resolved."""
        return self.planning.progress or _PROGRESS.get(self.rules, "none")
