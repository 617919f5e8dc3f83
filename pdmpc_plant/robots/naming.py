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
    owners: dict[str, str] = {}
    for vehicle in vehicle_ids(settings, problems=1):
        published = map(settings.network.full_name, (topics.pose(vehicle), topics.path(vehicle)))
        owners |= dict.fromkeys(published, "what the planner publishes")
        owners[settings.network.full_name(topics.goal_pose(vehicle))] = "the vehicle's goal"
        for key in ("car_frame", *_TOPICS[1:]) if ros.pose == "tf" else _TOPICS:
            name = (topic_of if key in _TOPICS else named)(getattr(ros, key), settings, vehicle)
            if key in _TOPICS and not (_TOPIC.fullmatch(name) and len(name) < 200):
                raise InputError(
                    f"ros.{key}: {quoted(name)}, for vehicle {vehicle}, is no topic name"
                )
            if name in owners:
                raise InputError(f"ros.{key}: {name} is taken by {owners[name]}")
            owners[name] = f"{key} of vehicle {vehicle}; write {{name}} or {{id}} in it"
