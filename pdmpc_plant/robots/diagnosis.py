"""Checks of the way from cars that speak ROS to the plant, and back. No command is sent."""

import time
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import pairwise
from statistics import median
from typing import Any

from pdmpc_core.errors import RunError
from pdmpc_core.geometry import Pose
from pdmpc_core.ros import network, topics
from pdmpc_core.ros.installation import require_ros
from pdmpc_core.scenario import Scenario
from pdmpc_core.settings import Settings
from pdmpc_core.text import quoted
from pdmpc_plant.robots.estimator import FUTURE
from pdmpc_plant.robots.naming import check_robots, check_types, drifts, obeyed, topic_of
from pdmpc_plant.robots.packages import require_packages
from pdmpc_plant.tracking.link import MILLISECOND, SECOND
from pdmpc_plant.tracking.placement import Finding, misplaced

SLOWEST = 15  # Hz
ENOUGH = 1.0  # s of poses from every car
LATEST = 150 * MILLISECOND  # that a pose should be old when it comes
MOVED = 0.25  # vehicle lengths
_COMMANDS = {
    "twist": "geometry_msgs/msg/Twist",
    "twist_stamped": "geometry_msgs/msg/TwistStamped",
    "ackermann": "ackermann_msgs/msg/AckermannDriveStamped",
    "none": "trajectory_msgs/msg/MultiDOFJointTrajectory",
}
_POSES = {
    "odometry": "nav_msgs/msg/Odometry",
    "pose_stamped": "geometry_msgs/msg/PoseStamped",
    "pose_with_covariance": "geometry_msgs/msg/PoseWithCovarianceStamped",
}
_TF = "tf2_msgs/msg/TFMessage"


def diagnose(scenario: Scenario, seconds: float, search: Sequence[int]) -> Iterator[Finding]:
    settings = scenario.settings
    check_robots(settings)
    check_types(scenario)
    try:
        require_ros()
        require_packages(settings.ros)
    except RunError as error:
        yield False, str(error)
        return
    yield True, "the packages for plant ros are installed"
    network.check(settings.network)
    from pdmpc_core.ros.shell import Shell
    from pdmpc_plant.robots.sensors import Sensors

    poses: dict[int, Pose] = {}
    with Shell("_doctor", topics.FLEET, settings.network) as shell:
        sensors = Sensors(shell, settings)
        heard = _listen(sensors, list(scenario.missions), seconds)
        stamped = settings.ros.command != "twist"
        clocks = _clocks(shell, settings, scenario.vehicles, seconds) if stamped else {}
        for vehicle, samples in heard.items():
            findings = [_absence(shell.node, settings, vehicle, sensors.source(vehicle))]
            if samples:
                own, readings = scenario.of(vehicle).profile, list(map(sensors.reading, samples))
                flaws = [reading.flaw for reading in readings if reading.flaw]
                findings = [_rate(settings, samples, sensors.source(vehicle))]
                findings += (
                    _frame(settings, samples[-1], readings[-1].flaw),
                    _stamps(samples, sensors.is_dated(samples[0])),
                )
                if flaws:
                    findings.append(
                        (False, f"{len(flaws)} of its poses are no use: one {flaws[0]}")
                    )
                elif own.displacement(readings[0].pose, readings[-1].pose) > MOVED * own.length:
                    findings.append(
                        (False, "its pose moves or jumps, and the start needs it at rest")
                    )
                else:
                    poses[vehicle] = readings[-1].pose
            if vehicle in scenario.vehicles:
                findings.append(_commands(shell.node, settings, vehicle))
                if findings[-1][0] and settings.ros.command != "twist":
                    findings.append(_clock(settings, clocks.get(vehicle)))
            yield from ((fine, f"vehicle {vehicle}: {text}") for fine, text in findings)
    if not any(heard.values()):
        yield False, _elsewhere(settings, list(scenario.missions), seconds, search)
    problems = list(misplaced(scenario, {v: poses[v] for v in scenario.vehicles if v in poses}))
    yield from ((False, f"{why}; see ros.map_origin and ros.frame_offset") for why in problems)
    if not problems and len(poses) == len(heard):
        yield True, "every car stands on the road and is measured"


def _listen(sensors: Any, vehicles: list[int], seconds: float) -> dict[int, list[Any]]:
    heard: dict[int, list[Any]] = {vehicle: [] for vehicle in vehicles}
    for vehicle in vehicles:
        sensors.listen(vehicle)
    end = time.monotonic() + seconds
    while time.monotonic() < end:
        for sample in sensors.samples():
            heard[sample.vehicle].append(sample)
            sensors.reading(sample)  # so that it listens to TF if it has to
        if all(heard.values()):
            end = min(end, time.monotonic() + ENOUGH)
        time.sleep(0.002)
    return heard


def _clocks(
    shell: Any, settings: Settings, vehicles: Sequence[int], seconds: float
) -> dict[int, int]:
    from pdmpc_plant.robots.clocks import CarClocks

    clocks, end = CarClocks(shell, settings), time.monotonic() + min(seconds, ENOUGH * 3)
    while time.monotonic() < end and len(clocks.ahead) < len(vehicles):
        for vehicle in vehicles:
            topic = obeyed(settings, vehicle)[1]
            clocks.review(vehicle, shell.node.get_subscriptions_info_by_topic(topic))
        time.sleep(0.02)
    return clocks.ahead


def _absence(node: Any, settings: Settings, vehicle: int, source: str) -> Finding:
    ros, text = settings.ros, f"no pose has come {source}"
    key, what, kinds = "pose_topic", "poses", {*_POSES.values()}
    why = ", although it has a publisher"
    if ros.pose == "tf":
        key, what, kinds = "tf_topic", "transforms", {_TF}
        why = "; see ros.world_frame, ros.car_frame and ros.tf_topic"
    elif ros.is_carried:
        why = "; see ros.odometry_topic, and that the localizer has its initial pose"
    topic, wanted = topic_of(ros.pattern(key), settings, vehicle), _POSES.get(ros.pose, _TF)
    if types := {entry.topic_type for entry in node.get_publishers_info_by_topic(topic)}:
        if wanted in types:
            return False, text + why
        return False, f"{text}: its type is {types.pop()}, not {wanted}; see ros.pose"
    others = [
        name
        for name, types in node.get_topic_names_and_types()
        if {*types} & kinds and node.count_publishers(name)
    ]
    seen = f"; {what} are on {', '.join(others[:8])}, so see ros.{key}" if others else ""
    return False, f"{text}: nobody publishes it{seen}"


def _rate(settings: Settings, samples: list[Any], source: str) -> Finding:
    gaps = [(b.arrival - a.arrival) / SECOND for a, b in pairwise(samples)]
    rate = len(gaps) / sum(gaps) if any(gaps) else 0.0
    text = f"poses come at {rate:.0f} Hz {source}"
    if rate < SLOWEST:
        return False, f"{text}; the tracker needs {SLOWEST} Hz or more"
    if max(gaps) > settings.ros.stale_after:
        return False, f"{text}, but with a gap of {max(gaps):.2f} s, more than ros.stale_after"
    return True, text


def _frame(settings: Settings, sample: Any, flaw: str) -> Finding:
    frame, world = sample.frame, settings.ros.world
    if sample.flaw:
        return False, f"its pose {sample.flaw}"
    if frame in ("", world):
        return True, f"its poses are in the frame {world}" if frame else "its poses name no frame"
    if not flaw:
        return True, f"its poses are in the frame {quoted(frame)}, which TF places in {world}"
    remedy = f"have a localizer place it in {world} by TF on ros.tf_topic, or see ros.pose"
    if not drifts(frame):
        remedy = "if it is fixed and the same for all cars, make it ros.world_frame"
    return False, f"its poses are in the frame {quoted(frame)}, not in {world}; {remedy}"


def _stamps(samples: list[Any], dated: bool) -> Finding:
    if not dated:
        return True, "its poses count from when they come, and not by their stamps"
    age = median(sample.arrival - sample.stamp for sample in samples)
    text = f"its poses are {abs(age) / MILLISECOND:.0f} ms {'old' if age >= 0 else 'in the future'}"
    if -FUTURE / 5 <= age <= LATEST:
        return True, text
    return False, f"{text}; synchronize the clocks, or set ros.use_stamps to false"


def _clock(settings: Settings, ahead: int | None) -> Finding:
    from pdmpc_plant.robots.clocks import UNHEARD, needs_clock

    if ahead is not None:
        return True, f"its commands are stamped by its own clock, {ahead / SECOND:+.2f} s from ours"
    if needs_clock(settings.ros):
        return False, f"its clock is not heard: {UNHEARD}"
    return True, "its clock is not heard, so it has to time out by when its commands come"


def _commands(node: Any, settings: Settings, vehicle: int) -> Finding:
    wanted, (key, topic) = _COMMANDS[settings.ros.command], obeyed(settings, vehicle)
    types = {entry.topic_type for entry in node.get_subscriptions_info_by_topic(topic)}
    if not types:
        return False, f"nobody subscribes to {topic}; see ros.{key}"
    if wanted not in types:
        return False, f"{topic} takes {types.pop()}, not {wanted}; see ros.command"
    writers = {entry.node_name for entry in node.get_publishers_info_by_topic(topic)}
    if rivals := sorted(writers - {"plant", "guard"}):
        return False, f"the node {quoted(rivals[0])} publishes on {topic} too"
    return True, f"it listens on {topic}"


def _elsewhere(
    settings: Settings, vehicles: list[int], seconds: float, search: Sequence[int]
) -> str:
    from pdmpc_core.ros.shell import Shell, why_unheard
    from pdmpc_plant.robots.sensors import Sensors

    text = f"no car is heard on DDS domain {network.domain_id(settings.network)}"
    for domain in search:
        with Shell("_doctor", topics.FLEET, replace(settings.network, domain=domain)) as shell:
            if any(_listen(Sensors(shell, settings), vehicles, seconds).values()):
                return f"{text}, but some are on {domain}: set network.domain to {domain}"
    return f"{text}. {why_unheard(settings.network, seconds)}"
