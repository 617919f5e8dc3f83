"""One vehicle's planner as a ROS node. It also shows its pose and path as standard messages."""

import signal

from geometry_msgs.msg import PoseStamped
from nav_msgs.msg import Path

from pdmpc_core.messages import Assignment, Heartbeat, Notice, Plan, Proposal, Report, Tick
from pdmpc_core.ros.job import Job, fresh_id
from pdmpc_core.ros.shell import KEPT, LATEST, RELIABLE, Shell
from pdmpc_core.ros.standard import pose_stamped
from pdmpc_core.ros.topics import namespace
from pdmpc_core.scenario import Scenario
from pdmpc_planner.planner import Planner


def main(job: Job) -> int:
    planner = Planner(job.scenario, job.vehicle, fresh_id())
    with Shell("planner", namespace(job.vehicle), job.scenario.settings.network) as shell:
        shell.subscribe(Tick, LATEST, job.vehicle)
        shell.subscribe(Assignment, LATEST, job.vehicle)
        shell.subscribe(Notice, KEPT)
        shell.advertise(Report, KEPT)
        shell.advertise(Proposal, KEPT)
        shell.advertise(Heartbeat, LATEST)
        poses = shell.node.create_publisher(PoseStamped, "pose", RELIABLE)
        paths = shell.node.create_publisher(Path, "path", RELIABLE)
        shell.stop_on(signal.SIGINT)
        while planner.farewell is None and not shell.interrupted:
            for message in shell.exchange(planner):
                if type(message) is Tick and poses.get_subscription_count():
                    poses.publish(pose_stamped(message.time, message.x, message.y, message.yaw))
                elif type(message) is Proposal and paths.get_subscription_count():
                    paths.publish(_path(job.scenario, message.plan))
    return job.leave(planner.farewell)


def _path(scenario: Scenario, plan: Plan) -> Path:
    poses = [
        pose_stamped(step * scenario.profile.step_time, *pose)
        for step, pose in enumerate(scenario.automaton.poses(plan).tolist(), plan.step)
    ]
    return Path(header=poses[0].header, poses=poses)
