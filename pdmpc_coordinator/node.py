"""The coordinator as a ROS node."""

import signal

from pdmpc_coordinator.coordinator import Coordinator
from pdmpc_core.messages import (
    Admission,
    Bid,
    Choice,
    Clearance,
    Heartbeat,
    Notice,
    Report,
    Schedule,
)
from pdmpc_core.ros import parameters
from pdmpc_core.ros.job import Job, fresh_id
from pdmpc_core.ros.qos import KEPT, LATEST, PROMPT
from pdmpc_core.ros.shell import Shell
from pdmpc_core.ros.topics import FLEET


def main(job: Job) -> int:
    settings = job.scenario.settings
    coordinator = Coordinator(job.scenario, fresh_id(), timed=not settings.lockstep)
    with Shell("coordinator", FLEET, settings.network) as shell:
        parameters.declare(shell.node, settings, coordinator.set_levels)
        shell.subscribe(Admission, KEPT)
        shell.subscribe(Report, PROMPT)
        shell.subscribe(Notice, KEPT)
        vehicles = *job.scenario.vehicles, *job.scenario.joiners
        for vehicle in vehicles:
            shell.advertise(Clearance, LATEST, vehicle)
        if settings.planning.prioritizer.use == "explorative":
            shell.subscribe(Bid, PROMPT)
            for vehicle in vehicles:
                shell.advertise(Choice, LATEST, vehicle)
        shell.advertise(Schedule, KEPT)
        shell.advertise(Heartbeat, LATEST)
        shell.stop_on(signal.SIGINT)
        while coordinator.farewell is None and not shell.interrupted:
            shell.exchange(coordinator)
    return job.leave(coordinator.farewell)
