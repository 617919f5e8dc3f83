"""One vehicle's planner as a ROS node. It also shows users its pose and its path."""

import os
import signal
import time
from contextlib import suppress

from pdmpc_core.messages import (
    Admission,
    Bid,
    Choice,
    Clearance,
    Heartbeat,
    Message,
    Notice,
    Observation,
    Prediction,
    Proposal,
    Report,
)
from pdmpc_core.ros import parameters, standard, topics, wire
from pdmpc_core.ros.job import Job, fresh_id
from pdmpc_core.ros.qos import KEPT, LATEST, PROMPT, RELIABLE
from pdmpc_core.ros.shell import Shell, wait
from pdmpc_core.scenario import Scenario
from pdmpc_planner.protocol.links import await_the_fleet, likely_to_meet
from pdmpc_planner.protocol.planner import Planner


def main(job: Job) -> int:
    """The planners of one process take turns. Each hears the others over DDS, as it hears all."""
    wait_its_turn()
    network = job.scenario.settings.network
    with Shell("planner", topics.namespace(job.vehicle), network) as host:
        nodes = [PlannerNode(job, job.vehicle, host)]
        for vehicle in job.companions:
            shell = Shell("planner", topics.namespace(vehicle), network, host=host)
            nodes.append(PlannerNode(job, vehicle, shell))
        host.stop_on(signal.SIGINT)
        if job.vehicle not in job.scenario.missions:
            await_the_fleet(host, nodes[0].observations)
        status = 0
        while nodes and not host.interrupted:
            due = min([node.planner.deadline for node in nodes])
            ready = wait([node.shell for node in nodes], due - time.monotonic())
            # A planner whose turn comes late has not seen what has arrived since.
            seen = time.monotonic()
            for node in nodes:
                node.serve(node.shell.collect(ready), seen)
            for node in [node for node in nodes if node.planner.farewell]:
                nodes.remove(node)
                first = node.planner.vehicle == job.vehicle
                status = max(status, job.leave(node.planner.farewell, first))
    return status


class PlannerNode:
    def __init__(self, job: Job, vehicle: int, shell: Shell) -> None:
        scenario = job.scenario
        self.shell = shell
        self.planner = Planner(scenario, vehicle, fresh_id(), job.tools)
        self._unlinked: list[int] | None = likely_to_meet(scenario, vehicle)
        parameters.declare(shell.node, scenario.settings)
        shell.subscribe(Admission, KEPT)
        self.observations = shell.subscribe(Observation, LATEST, vehicle)
        self._inbox = shell.subscribe(Prediction, PROMPT, vehicle)
        shell.subscribe(Clearance, LATEST, vehicle)
        shell.subscribe(Notice, KEPT)
        shell.advertise(Report, KEPT)
        shell.advertise(Proposal, KEPT)
        shell.advertise(Heartbeat, LATEST)
        if scenario.settings.planning.prioritizer.use == "explorative":
            shell.subscribe(Choice, LATEST, vehicle)
            shell.advertise(Bid, LATEST)
        self._display = _Display(scenario.of(vehicle), self.planner, shell)

    def serve(self, messages: list[Message], seen: float) -> None:
        """With all that had come by the time `seen`."""
        planner = self.planner
        for message in messages:
            if self._unlinked is None or self._may_pass(message, self._unlinked):
                self._send(planner.receive(message, time.monotonic()))
        if seen >= planner.deadline:
            self._send(planner.wake(time.monotonic()))

    def _may_pass(self, message: Message, others: list[int]) -> bool:
        """The planner answers no rehearsal until the others' links to it are there too."""
        if not isinstance(message, Observation):
            return isinstance(message, (Admission, Notice))
        if message.instance == self.planner.membership.instance:
            for other in others:
                self.shell.advertise(Prediction, LATEST, other)
            if message.step or self._inbox.publishers >= len(others):
                self._unlinked = None
        return self._unlinked is None

    def _send(self, messages: list[Message]) -> None:
        planner = self.planner
        self.shell.send(messages)
        for message in messages:
            if type(message) is Proposal:
                if planner.round and not planner.round.observation.shared:
                    self.shell.publish(message, (planner.vehicle,))
                self._display.decided(message)
            elif type(message) is Report:
                self._display.reported(message)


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

    def reported(self, report: Report) -> None:
        planner, current = self._planner, self._planner.round
        if current is None or current.observation.round != report.round:
            return
        observation = current.observation
        if self._poses.get_subscription_count():
            moment = planner.membership.epoch + observation.time
            self._poses.publish(wire.encode(standard.pose_stamped(moment, *observation.pose)))

    def decided(self, proposal: Proposal) -> None:
        if self._paths.get_subscription_count():
            plan, step_time = proposal.plan, self._scenario.profile.step_time
            poses = self._scenario.automaton.poses(plan).tolist()
            start = self._planner.membership.epoch + plan.step * step_time
            self._paths.publish(wire.encode(standard.path(start, step_time, poses)))
