"""Opens either end of the edition that the settings name. Their packages are optional."""

from collections.abc import Collection, Sequence
from importlib.util import find_spec

from pdmpc_core.errors import InputError, RunError
from pdmpc_core.scenario import Scenario
from pdmpc_core.settings import Settings
from pdmpc_plant.tracking.lab_cars import check_types
from pdmpc_plant.tracking.link import MAX_CAR_ID, Bridge, LabEnd

_PACKAGES = {
    "cpm_dds": {"cyclonedds": "install it with `pip install cyclonedds`"},
    "cpm_ros": {
        "rclpy": "source your ROS 2 installation",
        "cpm_lab_lab_msgs": "it comes with the lab's software; source that workspace",
    },
}


def check(scenario: Scenario) -> None:
    """Refuse what no lab can do, and name a package that is missing."""
    settings = scenario.settings
    check_types(scenario)
    if (highest := max(scenario.missions)) > MAX_CAR_ID:
        raise InputError(f"vehicle_ids: the lab's ids end at {MAX_CAR_ID}, so {highest} is none")
    if settings.lab.simulated_time and settings.plant != "cpm_dds":
        raise InputError("lab.simulated_time: only cpm_dds has a simulated clock")
    if settings.lockstep and not settings.lab.simulated_time:
        raise InputError("lockstep: a lab in real time does not wait; see lab.simulated_time")
    for package, remedy in _PACKAGES[settings.plant].items():
        if find_spec(package) is None:
            raise RunError(f"plant {settings.plant} needs the package {package}: {remedy}")


def open_bridge(settings: Settings, vehicle: int = 0) -> Bridge:
    """For one vehicle, or with 0 for all."""
    if settings.plant == "cpm_dds":
        from pdmpc_plant.cpm_lab.dds_edition import DdsBridge

        return DdsBridge(settings.lab)
    from pdmpc_plant.cpm_lab.ros_edition import RosBridge

    return RosBridge(settings, vehicle)


def open_lab_end(
    settings: Settings, vehicles: Collection[int], hosts: Sequence[str] = ()
) -> LabEnd:
    """With `hosts` it serves the middlewares on those, in place of a controller."""
    if settings.plant == "cpm_dds":
        from pdmpc_plant.cpm_lab.dds_edition import DdsLabEnd

        return DdsLabEnd(settings.lab, vehicles, hosts)
    from pdmpc_plant.cpm_lab.ros_edition import RosLabEnd

    return RosLabEnd(settings, vehicles)
