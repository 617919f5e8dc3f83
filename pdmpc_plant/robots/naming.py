"""The cars' topics and frames, from the patterns in the settings."""

import re

from pdmpc_core.errors import InputError
from pdmpc_core.ros import topics
from pdmpc_core.scenario import Scenario
from pdmpc_core.settings import Settings, vehicle_ids
from pdmpc_core.text import quoted

_TOPIC = re.compile(r"(/(?!\w*__)[A-Za-z_]\w*)+", re.ASCII)
_OUTLETS = ("command_topic", "trajectory_topic")
_PLACEMENTS = "[x, y], [x, y, yaw] or [x, y, z, roll, pitch, yaw]"


def named(pattern: str, settings: Settings, vehicle: int) -> str:
    names = (entry.name for entry in settings.fleet if entry.id == vehicle and entry.name)
    name = next(names, f"vehicle_{vehicle}")
    return pattern.replace("{id}", str(vehicle)).replace("{name}", name)


def topic_of(pattern: str, settings: Settings, vehicle: int) -> str:
    return settings.network.full_name(named(pattern, settings, vehicle))


def frame_offset(settings: Settings, vehicle: int) -> tuple[float, ...]:
    own = (entry.frame_offset for entry in settings.fleet if entry.id == vehicle)
    return next(own, ()) or settings.ros.frame_offset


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
    placements = {f"ros.{key}": getattr(ros, key) for key in ("frame_offset", "map_origin")}
    placements |= {f"fleet: vehicle {e.id}: frame_offset": e.frame_offset for e in settings.fleet}
    for key, numbers in placements.items():
        if len(numbers) not in (0, 2, 3, 6):
            raise InputError(f"{key}: expected {_PLACEMENTS}")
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
        tree = _checked_topic("tf_topic", settings, vehicle)
        sources = ["car_frame" if ros.pose == "tf" else "pose_topic"]
        for key in (*sources, *["odometry_topic"] * ros.is_carried, *_OUTLETS):
            if key == "car_frame":
                name = f"{named(ros.pattern(key), settings, vehicle)} on {tree}"
            else:
                name = _checked_topic(key, settings, vehicle)
            if name in owners:
                raise InputError(f"ros.{key}: {name} is taken by {owners[name]}")
            owners[name] = f"{key} of vehicle {vehicle}; write {{name}} or {{id}} in it"


def check_types(scenario: Scenario) -> None:
    if scenario.settings.ros.command == "ackermann" and any(
        each.profile.spins for each in scenario.types
    ):
        raise InputError(
            "ros.command: ackermann cannot tell a robot to turn on the spot, as those of "
            "automaton.kind differential do; twist or twist_stamped would do"
        )


def _checked_topic(key: str, settings: Settings, vehicle: int) -> str:
    name = topic_of(settings.ros.pattern(key), settings, vehicle)
    if not (_TOPIC.fullmatch(name) and len(name) < 200):
        raise InputError(f"ros.{key}: {quoted(name)}, for vehicle {vehicle}, is no topic name")
    return name
