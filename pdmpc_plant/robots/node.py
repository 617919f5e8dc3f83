"""The plant as a ROS node, for cars that speak only standard messages."""

import math
import time
from collections.abc import Iterable
from contextlib import closing

from pdmpc_core.ros import parameters, topics
from pdmpc_core.ros.job import Job, fresh_id
from pdmpc_core.ros.shell import Shell
from pdmpc_core.scenario import Scenario
from pdmpc_plant.protocol.clock import SimulatedClock, await_clock
from pdmpc_plant.protocol.node import drive
from pdmpc_plant.robots.drives import Drives
from pdmpc_plant.robots.guard import Guard
from pdmpc_plant.robots.port import Drive, Reading
from pdmpc_plant.robots.sensors import Sensors
from pdmpc_plant.robots.session import RobotSession
from pdmpc_plant.tracking.course import Course

_NAP = 0.002  # s


def main(job: Job) -> int:
    scenario = job.scenario
    with (
        closing(Guard(job)) as guard,
        Shell("plant", topics.namespace(job.vehicle), scenario.settings.network) as shell,
    ):
        parameters.declare(shell.node, scenario.settings)
        clock = await_clock(shell, scenario.settings)
        port = _RosPort(shell, scenario, guard, clock)
        real_time, seconds = (time.monotonic, clock.seconds) if clock else (None, time.monotonic)
        session = RobotSession(scenario, job.vehicles, port, fresh_id(), True, real_time)

        def wind_down() -> None:
            rest, due = session.cars.wind_down(together=session.plant.peers.alone), -math.inf
            while port.now() < rest and not (clock and (clock.stands or clock.jump)):
                if seconds() >= due:
                    due = session.cycle(seconds())
                time.sleep(_NAP)
            port.drives.stop()

        try:
            return drive(job, shell, session.plant, session, clock, wind_down=wind_down)
        finally:
            port.drives.stop()


class _RosPort:
    def __init__(
        self, shell: Shell, scenario: Scenario, guard: Guard, clock: SimulatedClock | None
    ) -> None:
        simulated = clock.now if clock else None
        self.drives = Drives(shell, scenario, simulated)
        self._sensors = Sensors(shell, scenario.settings, simulated)
        self._clock = clock
        self._guard = guard
        self._wall_clock = time.time_ns() - time.monotonic_ns()
        self.listen, self.source = self._sensors.listen, self._sensors.source

    def now(self) -> int:
        """The wall clock as it was at the start, so that a leap of that upsets no plan."""
        return self._clock.now() if self._clock else time.monotonic_ns() + self._wall_clock

    def connect(self, vehicle: int) -> None:
        self.drives.connect(vehicle)
        self._guard.add(vehicle)

    def unheeded(self, vehicle: int) -> str:
        return self.drives.unheeded(vehicle) or ("" if self._guard.ready else "the guard")

    def readings(self) -> Iterable[Reading]:
        self._guard.beat()
        self.drives.review()
        leap = 0 if self._clock else time.time_ns() - self.now()
        readings = map(self._sensors.reading, self._sensors.samples())
        return [reading._replace(stamp=reading.stamp - leap) for reading in readings]

    def drive(self, vehicle: int, drive: Drive) -> None:
        self.drives.drive(vehicle, drive)

    def announce(self, vehicle: int, course: Course) -> None:
        self.drives.announce(vehicle, course, self.now())
