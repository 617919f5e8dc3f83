"""One vehicle's planner as a ROS node. It also shows users its pose, its path and its account."""

import os
import signal
from contextlib import suppress

from pdmpc_core.messages import (
    Admission,
    Assignment,
    Bid,
    Choice,
    Clearance,
    Effort,
    Heartbeat,
    Notice,
    Observation,
    Prediction,
    Proposal,
    Report,
    Rerouting,
    Tick,
)
from pdmpc_core.ros import parameters, standard, topics, wire
from pdmpc_core.ros.job import Job, fresh_id
from pdmpc_core.ros.qos import KEPT, LATEST, PROMPT, RELIABLE
from pdmpc_core.ros.shell import Shell
from pdmpc_core.scenario import Scenario
from pdmpc_planner import account
from pdmpc_planner.links import await_the_fleet, likely_to_meet, open_links
from pdmpc_planner.planner import Planner


def main(job: Job) -> int:
    scenario, vehicle = job.scenario, job.vehicle
    wait_its_turn()
    planner, others = Planner(scenario, vehicle, fresh_id()), likely_to_meet(scenario, vehicle)
    with Shell("planner", topics.namespace(vehicle), scenario.settings.network) as shell:
        parameters.declare(shell.node, scenario.settings)
        shell.subscribe(Admission, KEPT)
        observations = shell.subscribe(Observation, LATEST, vehicle)
        inbox = shell.subscribe(Prediction, PROMPT, vehicle)
        shell.subscribe(Clearance, LATEST, vehicle)
        shell.subscribe(Notice, KEPT)
        shell.advertise(Report, KEPT)
        shell.advertise(Rerouting, LATEST)
        shell.advertise(Proposal, KEPT)
        shell.advertise(Heartbeat, LATEST)
        if scenario.settings.levels == "auto":
            shell.advertise(Effort, LATEST)
        if scenario.settings.planning.prioritizer == "explorative":
            shell.subscribe(Choice, LATEST, vehicle)
            shell.advertise(Bid, LATEST)
        display = _Display(scenario, planner, shell)
        shell.stop_on(signal.SIGINT)
        if vehicle not in scenario.missions:
            await_the_fleet(shell, observations)
        open_links(shell, planner, inbox, others)
        while planner.farewell is None and not shell.interrupted:
            for message in shell.exchange(planner):
                if type(message) is Proposal:
                    if planner.round and not planner.round.observation.shared:
                        shell.publish(message, (vehicle,))
                    display.decided(message)
                elif type(message) is Report:
                    display.reported(message)
    return job.leave(planner.farewell)


def wait_its_turn() -> None:
    """Keeps a message from pushing its sender off the processor, where planners share one.

    A planner then finds several messages when it wakes. The middleware's threads inherit this.
    """
    with suppress(OSError):
        if os.sched_getscheduler(0) == os.SCHED_OTHER:
            os.sched_setscheduler(0, os.SCHED_BATCH, os.sched_param(0))


class _Display:
    """Nothing is built for nobody."""

    def __init__(self, scenario: Scenario, planner: Planner, shell: Shell) -> None:
        self._scenario = scenario
        self._planner = planner
        self._shell = shell
        self._poses = shell.publisher(standard.PoseStamped, topics.pose(planner.vehicle), RELIABLE)
        self._paths = shell.publisher(standard.Path, topics.path(planner.vehicle), RELIABLE)
        self._ticks = shell.advertise(Tick, LATEST, planner.vehicle)
        self._assignments = shell.advertise(Assignment, LATEST, planner.vehicle)

    def reported(self, report: Report) -> None:
        planner, current = self._planner, self._planner.round
        if current is None or current.observation.round != report.round:
            return
        observation = current.observation
        if self._poses.get_subscription_count():
            moment = planner.membership.epoch + observation.time
            self._poses.publish(wire.encode(standard.pose_stamped(moment, *observation.pose)))
        if self._ticks.get_subscription_count():
            self._shell.publish(account.tick(observation, planner.neighbours), (planner.vehicle,))

    def decided(self, proposal: Proposal) -> None:
        planner, current = self._planner, self._planner.round
        if self._paths.get_subscription_count():
            plan, step_time = proposal.plan, self._scenario.profile.step_time
            poses = self._scenario.automaton.poses(plan).tolist()
            start = planner.membership.epoch + plan.step * step_time
            self._paths.publish(wire.encode(standard.path(start, step_time, poses)))
        if current and current.clearance and self._assignments.get_subscription_count():
            self._shell.publish(account.assignment(current, planner.neighbours), (planner.vehicle,))
