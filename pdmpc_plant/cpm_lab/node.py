"""The plant as a ROS node, with a bridge to the lab in place of simulated cars."""

from contextlib import closing

from pdmpc_core.ros import topics
from pdmpc_core.ros.job import Job, fresh_id
from pdmpc_core.ros.shell import Shell
from pdmpc_core.terminal import tell
from pdmpc_plant.cpm_lab import editions
from pdmpc_plant.cpm_lab.session import LabSession
from pdmpc_plant.node import drive


def main(job: Job) -> int:
    settings = job.scenario.settings
    editions.check(job.scenario)
    with (
        Shell("plant", topics.FLEET, settings.network) as shell,
        closing(editions.open_bridge(settings)) as bridge,
    ):
        session = LabSession(job.scenario, bridge, fresh_id())
        try:
            return drive(job, shell, session.plant, session)
        finally:
            session.leave()
            if bridge.stopped:
                tell("the lab has stopped the run")
