"""The lab middleware's DDS types, for the `cyclonedds` package.

Their names carry no module, they are final, and they travel as XCDR1. A keyed and an unkeyed
endpoint exchange nothing, so both variants can be had.
"""

from functools import cache
from types import SimpleNamespace
from typing import Any

from cyclonedds.idl import make_idl_struct
from cyclonedds.idl.types import float64, int32, sequence, uint8, uint64

STOP = 2**64 - 1  # as the time of a system trigger

READINGS = (
    "odometer_distance",
    "imu_acceleration_forward",
    "imu_acceleration_left",
    "imu_acceleration_up",
    "imu_yaw",
    "imu_yaw_rate",
    "speed",
    "battery_voltage",
    "motor_current",
    "motor_throttle",
    "steering_servo",
)


@cache
def lab_types(keyed: bool) -> SimpleNamespace:
    """The types by name. Fields are given in wire order."""
    types = SimpleNamespace()

    def define(name: str, **fields: Any) -> Any:
        keys = {"vehicle_id": {"key": True}} if keyed and "vehicle_id" in fields else {}
        setattr(types, name, make_idl_struct(name, name, fields, field_annotations=keys))
        return getattr(types, name)

    def reals(*names: str) -> dict[str, Any]:
        return dict.fromkeys(names, float64)

    stamp = define("TimeStamp", nanoseconds=uint64)
    header = define("Header", create_stamp=stamp, valid_after_stamp=stamp)
    pose = define("Pose2D", **reals("x", "y", "yaw"))
    point = define("TrajectoryPoint", t=stamp, **reals("px", "py", "vx", "vy"))
    of_vehicle = {"vehicle_id": uint8, "header": header}
    state = define(
        "VehicleState",
        **of_vehicle,
        pose=pose,
        IPS_update_age_nanoseconds=uint64,
        **reals(*READINGS),
        is_real=bool,
    )
    observation = define("VehicleObservation", **of_vehicle, pose=pose)
    define(
        "VehicleStateList",
        t_now=uint64,
        period_ms=uint64,
        state_list=sequence[state],
        vehicle_observation_list=sequence[observation],
        active_vehicle_ids=sequence[int32],
    )
    define("VehicleCommandTrajectory", **of_vehicle, trajectory_points=sequence[point])
    define("VehicleCommandSpeedCurvature", **of_vehicle, **reals("speed", "curvature"))
    define("ReadyStatus", source_id=str, next_start_stamp=stamp)
    define("SystemTrigger", next_start=stamp)
    return types
