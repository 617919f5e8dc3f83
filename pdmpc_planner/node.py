"""One vehicle's planner as a ROS node. It also shows users its pose, its path and its account."""

import os
import signal
from contextlib import suppress

from geometry_msgs.msg import PoseStamped
from nav_msgs.msg import Path

from pdmpc_core.messages import (
    Assignment,
    Clearance,
    Effort,
    Heartbeat,
    Notice,
    Observation,
    Plan,
    Prediction,
    Proposal,
    Report,
    Rerouting,
    Tick,
)
from pdmpc_core.ros.job import Job, fresh_id
from pdmpc_core.ros.shell import KEPT, LATEST, PROMPT, RELIABLE, Shell
from pdmpc_core.ros.standard import pose_stamped
from pdmpc_core.ros.topics import namespace
from pdmpc_core.scenario import Scenario
from pdmpc_planner import account
from pdmpc_planner.links import await_the_fleet, likely_to_meet, open_links
from pdmpc_planner.planner import Planner


def main(job: Job) -> int:
    scenario, vehicle = job.scenario, job.vehicle
    wait_its_turn()
    planner, others = Planner(scenario, vehicle, fresh_id()), likely_to_meet(scenario, vehicle)
    with Shell("planner", namespace(vehicle), scenario.settings.network) as shell:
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
        self._poses = shell.node.create_publisher(PoseStamped, "pose", RELIABLE)
        self._paths = shell.node.create_publisher(Path, "path", RELIABLE)
        self._ticks = shell.advertise(Tick, LATEST, planner.vehicle)
        self._assignments = shell.advertise(Assignment, LATEST, planner.vehicle)

    def reported(self, report: Report) -> None:
        planner, current = self._planner, self._planner.round
        if current is None or current.observation.round != report.round:
            return
        observation = current.observation
        if self._poses.get_subscription_count():
            self._poses.publish(pose_stamped(observation.time, *observation.pose))
        if self._ticks.get_subscription_count():
            self._shell.publish(account.tick(observation, planner.neighbours), (planner.vehicle,))

    def decided(self, proposal: Proposal) -> None:
        planner, current = self._planner, self._planner.round
        if self._paths.get_subscription_count():
            self._paths.publish(self._path(proposal.plan))
        if current and current.clearance and self._assignments.get_subscription_count():
            told = account.assignment(
                current.observation, current.clearance, current.search_seconds, planner.neighbours
            )
            self._shell.publish(told, (planner.vehicle,))

    def _path(self, plan: Plan) -> Path:
        poses = [
            pose_stamped(step * self._scenario.profile.step_time, *pose)
            for step, pose in enumerate(self._scenario.automaton.poses(plan).tolist(), plan.step)
        ]
        return Path(header=poses[0].header, poses=poses)
