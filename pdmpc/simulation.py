"""A run in one process that goes on step by step, and takes commands in between."""

import math
import os
from dataclasses import dataclass, replace
from typing import NamedTuple

from pdmpc.api import observer_for
from pdmpc.copying import copied
from pdmpc.evaluation.motion import motion_of
from pdmpc.evaluation.summary import Summary
from pdmpc.monitoring.observer import Observer
from pdmpc.outputs import Outputs
from pdmpc.runner import Runner
from pdmpc_coordinator.graph import CouplingGraph
from pdmpc_core.errors import CommandError, InputError
from pdmpc_core.messages import SAMPLE_TIME, CommandState, FleetState, Message, Receipt, Status
from pdmpc_core.scenario import Scenario, build_scenario
from pdmpc_core.settings import load_settings
from pdmpc_core.settings.parameters import changed
from pdmpc_core.settings.timed import command_from


class Vehicle(NamedTuple):
    x: float
    y: float
    yaw: float
    speed: float
    status: str  # driving, silent, adrift or parked


@dataclass
class Ticket:
    """What has become of a command so far. It changes as the simulation goes on."""

    state: str = "accepted"  # or done, or failed
    reason: str = ""  # of a failure
    text: str = ""


class Simulation:
    """It takes the arguments of `simulate`, and has no `duration` unless one is set."""

    def __init__(
        self,
        config: str | os.PathLike[str] | None = None,
        *,
        csv: str | os.PathLike[str] | None = None,
        record: str | os.PathLike[str] | None = None,
        solution: str | os.PathLike[str] | None = None,
        progress: bool = False,
        **settings: object,
    ) -> None:
        scenario = build_scenario(load_settings(config, settings, defaults={"duration": 0}))
        self.step_time = scenario.profile.step_time
        self._begin(scenario, observer_for(scenario, config, csv, record, solution, progress))

    def _begin(self, scenario: Scenario, observer: Observer) -> None:
        self._scenario, self._observer = scenario, observer
        self._commands = len(scenario.settings.commands)
        self._tickets: dict[int, Ticket] = {}
        self._state: FleetState
        self._summary: Summary | None = None
        self._runner = Runner(scenario, self._receive)
        self._runner.run(until=0.0)

    def __enter__(self) -> "Simulation":
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    @property
    def time(self) -> float:
        return self._state.time

    @property
    def finished(self) -> bool:
        return self._runner.plant.farewell is not None

    @property
    def vehicles(self) -> dict[int, Vehicle]:
        """Those on the road, by id."""
        motion = motion_of(self._state)
        statuses = {state.plan.vehicle: Status(state.status) for state in self._state.vehicles}
        rows = zip(motion.vehicles, motion.samples[:, -1].tolist(), strict=True)
        return {
            v: Vehicle(x, y, math.remainder(yaw, math.tau), speed, statuses[v].name.lower())
            for v, (x, y, yaw, speed) in sorted(rows)
            if statuses[v] != Status.GONE
        }

    @property
    def top_speeds(self) -> dict[int, float]:
        """By id, of the vehicles that the run starts with or that its demand may bring."""
        scenario = self._scenario
        return {vehicle: scenario.of(vehicle).automaton.top_speed for vehicle in scenario.vehicles}

    @property
    def graph(self) -> CouplingGraph | None:
        """The last that the strategies were given."""
        return self._runner.coordinator.graph

    def step(self, seconds: float | None = None) -> None:
        """Drive for one step, or for so many seconds in whole steps, unless the run ends first."""
        seconds = self.step_time if seconds is None else seconds
        if not 0 <= seconds < math.inf:
            raise InputError(f"step: expected a number of seconds from 0 on, not {seconds!r}")
        if not self.finished:
            self._runner.run(until=self.time + seconds - SAMPLE_TIME / 100)

    def command(self, do: str, **fields: object) -> Ticket:
        """The fields are those of a timed command. Raises `CommandError` if it is refused."""
        command = command_from({"do": do, **fields})._replace(id=self._commands + 1)
        self._commands += 1
        self._require_running()
        ticket = self._tickets[command.id] = Ticket()
        self._runner.command(command)
        if ticket.state == "refused":
            raise CommandError(ticket.reason, ticket.text)
        return ticket

    def pause(self) -> None:
        """Each vehicle stops where its plan ends. The time goes on with each `step`."""
        self._require_running()
        self._runner.plant.pause()

    def emergency_stop(self) -> None:
        self._require_running()
        self._runner.emergency_stop()

    def resume(self) -> None:
        self._require_running()
        self._runner.plant.resume()

    def copy(self) -> "Simulation":
        """It goes on exactly as this one would, but writes no outputs."""
        if self._scenario.settings.drivers == "sumo":
            raise InputError("a run with drivers: sumo cannot be copied")
        twin = copied(self, self._observer.writers)
        twin._observer.branch_off(self._scenario)
        return twin

    def __copy__(self) -> "Simulation":
        return self.copy()

    def __deepcopy__(self, _: object) -> "Simulation":
        return self.copy()

    def reset(self, seed: int | None = None) -> None:
        """Close this run and begin another without outputs, by default with the same seed."""
        scenario = self._scenario
        if seed is not None and seed != scenario.settings.seed:
            seed = changed(scenario.settings, "seed", seed).seed
            scenario = build_scenario(replace(scenario.settings, seed=seed), scenario.road)
        self.close()
        self._begin(scenario, Observer(scenario, Outputs()))

    def close(self) -> Summary:
        """End the run with one last step, and complete the outputs."""
        if self._summary is None:
            try:
                self._runner.finish()
            finally:
                self._summary = self._observer.close()
        return self._summary

    def _require_running(self) -> None:
        if self.finished:
            raise CommandError("run_ended", "the run is over")

    def _receive(self, message: Message) -> None:
        self._observer.receive(message)
        if isinstance(message, FleetState):
            self._state = message
        elif isinstance(message, Receipt) and (ticket := self._tickets.get(message.command.id)):
            ticket.state = CommandState(message.state).name.lower()
            ticket.reason, ticket.text = message.reason, message.text
            if message.state != CommandState.ACCEPTED:
                del self._tickets[message.command.id]
