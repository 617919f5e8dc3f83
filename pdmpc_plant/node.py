"""A plant as a ROS node, with /clock and the services that hold and release the fleet."""

import time
from collections.abc import Callable
from functools import partial

from rosgraph_msgs.msg import Clock
from std_srvs.srv import Trigger

from pdmpc_core.messages import (
    FleetState,
    Heartbeat,
    Machine,
    Notice,
    Observation,
    PartialState,
    Proposal,
    Rerouting,
    Schedule,
    Survey,
)
from pdmpc_core.ros import topics
from pdmpc_core.ros.job import Job, fresh_id, stop_signals
from pdmpc_core.ros.shell import KEPT, LATEST, PROMPT, RELIABLE, Shell
from pdmpc_core.ros.standard import stamp
from pdmpc_core.terminal import tell
from pdmpc_plant.plant import Plant
from pdmpc_plant.simulator.factory import make_cars

REMIND_EVERY = 10.0  # s between words on what holds up the start
LAST_WORDS = 2.0  # s for the last state and the notice to arrive


def main(job: Job) -> int:
    scenario = job.scenario
    plant = Plant(
        scenario,
        make_cars(scenario, (job.vehicle,) if job.vehicle else scenario.vehicles),
        fresh_id(),
        lockstep=scenario.settings.lockstep,
        monitored=True,
        wall_clock=time.time() - time.monotonic(),
    )
    with Shell("plant", topics.namespace(job.vehicle), scenario.settings.network) as shell:
        return drive(job, shell, plant, plant)


def drive(job: Job, shell: Shell, plant: Plant, machine: Machine) -> int:
    """Run to the end. `machine` is the plant, or something that stands between it and the clock."""
    shell.subscribe(Rerouting, PROMPT)
    if plant.peers.alone:
        shell.subscribe(Proposal, PROMPT)
        shell.advertise(FleetState, KEPT)
    else:
        shell.subscribe(Proposal, PROMPT, job.vehicle)
        shell.subscribe(Survey, PROMPT, wakes=False)
        shell.subscribe(Notice, KEPT)
        shell.advertise(Survey, LATEST)
        shell.advertise(PartialState, KEPT)
    shell.subscribe(Schedule, PROMPT, wakes=False)
    shell.subscribe(Heartbeat, PROMPT, wakes=False)
    for vehicle in plant.plans.states:
        shell.advertise(Observation, LATEST, vehicle)
    shell.advertise(Notice, KEPT)
    clock = (
        shell.node.create_publisher(Clock, topics.CLOCK, RELIABLE) if plant.peers.leads else None
    )

    def obey(order: Callable[[], None], what: str) -> Trigger.Response:
        order()
        return Trigger.Response(success=True, message=f"{what} at {plant.time:g} s of driving")

    shell.serve(Trigger, topics.PAUSE, partial(obey, plant.pause, "paused"))
    shell.serve(Trigger, topics.RESUME, partial(obey, plant.resume, "resumed"))
    shell.serve(Trigger, topics.EMERGENCY_STOP, partial(obey, plant.emergency_stop, "stopped"))
    shell.stop_on(*stop_signals())

    remind_at = time.monotonic() + REMIND_EVERY
    while machine.farewell is None and not shell.interrupted:
        for message in shell.exchange(machine):
            if clock and isinstance(message, (FleetState, PartialState)):
                clock.publish(Clock(clock=stamp(plant.time)))
        if plant.start.waiting_for and time.monotonic() > remind_at:
            remind_at = time.monotonic() + REMIND_EVERY
            tell(f"waiting for {plant.start.waiting_for}")
    shell.send(plant.finish())
    status = job.leave(machine.farewell)
    if status and not plant.started:
        time.sleep(LAST_WORDS)  # a node that was heard may not hear the plant yet
    shell.flush(LAST_WORDS)
    return status
