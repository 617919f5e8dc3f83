"""The cars' topics and frames, from the patterns in the settings."""

import re

from pdmpc_core.errors import InputError
from pdmpc_core.ros import topics
from pdmpc_core.settings import Settings, vehicle_ids
from pdmpc_core.text import quoted

_TOPIC = re.compile(r"(/(?!\w*__)[A-Za-z_]\w*)+", re.ASCII)
_TOPICS = ("pose_topic", "command_topic", "trajectory_topic")
_PLACEMENTS = "[x, y], [x, y, yaw] or [x, y, z, roll, pitch, yaw]"


def named(pattern: str, settings: Settings, vehicle: int) -> str:
    names = (entry.name for entry in settings.fleet if entry.id == vehicle and entry.name)
    name = next(names, f"vehicle_{vehicle}")
    return pattern.replace("{id}", str(vehicle)).replace("{name}", name)


def topic_of(pattern: str, settings: Settings, vehicle: int) -> str:
    return settings.network.full_name(named(pattern, settings, vehicle))


def obeyed(settings: Settings, vehicle: int) -> tuple[str, str]:
    """The setting that names the topic which the car obeys, and that topic."""
    key = "trajectory_topic" if settings.ros.command == "none" else "command_topic"
    return key, topic_of(getattr(settings.ros, key), settings, vehicle)


def drifts(frame: str) -> bool:
    """By REP 105, which gives the frames of mobile robots their names."""
    return frame.rpartition("/")[2] == "odom"


def check_robots(settings: Settings) -> None:
    """Refuse what cannot work with any car."""
    ros = settings.ros
    if settings.lockstep:
        raise InputError("lockstep: cars that drive in real time do not wait")
    for key in ("frame_offset", "map_origin"):
        if len(getattr(ros, key)) not in (0, 2, 3, 6):
            raise InputError(f"ros.{key}: expected {_PLACEMENTS}")
    if ros.world == "map" and any(ros.map_origin):
        raise InputError("ros.world_frame: with a map_origin it cannot be `map`, the map's own")
    if drifts(ros.world):
        raise InputError(
            f"ros.world_frame: {quoted(ros.world)} is ROS's name for a car's own frame, which "
            "drifts. Name a fixed frame, and have a localizer place odom in it by TF"
        )
    owners: dict[str, str] = {}
    for vehicle in vehicle_ids(settings, problems=1):
        published = map(settings.network.full_name, (topics.pose(vehicle), topics.path(vehicle)))
        owners |= dict.fromkeys(published, "what the planner publishes")
        owners[settings.network.full_name(topics.goal_pose(vehicle))] = "the vehicle's goal"
        if ros.clock_topic:  # which cars on one computer may share
            _checked_topic("clock_topic", settings, vehicle)
        for key in ("car_frame", *_TOPICS[1:]) if ros.pose == "tf" else _TOPICS:
            if key in _TOPICS:
                name = _checked_topic(key, settings, vehicle)
            else:
                name = named(ros.car_frame, settings, vehicle)
            if name in owners:
                raise InputError(f"ros.{key}: {name} is taken by {owners[name]}")
            owners[name] = f"{key} of vehicle {vehicle}; write {{name}} or {{id}} in it"


def _checked_topic(key: str, settings: Settings, vehicle: int) -> str:
    name = topic_of(getattr(settings.ros, key), settings, vehicle)
    if not (_TOPIC.fullmatch(name) and len(name) < 200):
        raise InputError(f"ros.{key}: {quoted(name)}, for vehicle {vehicle}, is no topic name")
    return name
